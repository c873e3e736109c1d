"""Schedules and their runs."""

import sqlalchemy as sql
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "schedules",
        sql.Column("id", sql.String(36), nullable=False),
        sql.Column("created_at", sql.DateTime(timezone=True), nullable=False),
        sql.Column("name", sql.String),
        sql.Column("definition", sql.Text, nullable=False),
        sql.Column("next_due_at", sql.DateTime(timezone=True)),
        sql.PrimaryKeyConstraint("id", name="pk_schedules"),
    )
    op.create_table(
        "schedule_runs",
        sql.Column("id", sql.String(36), nullable=False),
        sql.Column("created_at", sql.DateTime(timezone=True), nullable=False),
        sql.Column("schedule_id", sql.String(36), nullable=False),
        sql.Column("trigger", sql.String, nullable=False),
        sql.Column("due_at", sql.DateTime(timezone=True)),
        sql.Column("as_of", sql.Date, nullable=False),
        sql.Column("status", sql.String, nullable=False),
        sql.Column("finished_at", sql.DateTime(timezone=True)),
        sql.Column("calibration_id", sql.String(36)),
        sql.Column("job_id", sql.String(36)),
        sql.Column("definition", sql.Text, nullable=False),
        sql.Column("report", sql.Text, nullable=False),
        sql.PrimaryKeyConstraint("id", name="pk_schedule_runs"),
        sql.UniqueConstraint("schedule_id", "due_at", name="uq_schedule_runs_schedule_id_due_at"),
        sql.ForeignKeyConstraint(
            ["schedule_id"], ["schedules.id"], name="fk_schedule_runs_schedule_id", ondelete="CASCADE"
        ),
    )
    for table, *columns in (
        ("schedules", "name"),
        ("schedules", "next_due_at"),
        ("schedule_runs", "status"),
        ("schedule_runs", "schedule_id", "id"),
        ("schedule_runs", "schedule_id", "status", "id"),
    ):
        op.create_index("_".join(["ix", table, *columns]), table, columns)
