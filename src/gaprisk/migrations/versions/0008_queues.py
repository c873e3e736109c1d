"""The queue that each task waits in, the size of a job, and the table that readiness checks write to."""

import sqlalchemy as sql
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("tasks", sql.Column("queue", sql.String, nullable=False, server_default="gaprisk"))
    op.execute(
        "UPDATE tasks SET queue = 'gaprisk.medium' "
        "WHERE crashes > 0 OR job_id IN (SELECT job_id FROM tasks WHERE part >= 0)"
    )
    op.add_column("jobs", sql.Column("size", sql.BigInteger))
    op.create_table(
        "probes",
        sql.Column("id", sql.String(36), nullable=False),
        sql.Column("padding", sql.LargeBinary, nullable=False),
        sql.PrimaryKeyConstraint("id", name="pk_probes"),
    )
