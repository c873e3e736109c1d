"""The audit log."""

import sqlalchemy as sql
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "audit_entries",
        sql.Column("id", sql.String(36), nullable=False),
        sql.Column("created_at", sql.DateTime(timezone=True), nullable=False),
        sql.Column("key", sql.String),
        sql.Column("key_id", sql.String(36)),
        sql.Column("action", sql.String, nullable=False),
        sql.Column("record_id", sql.String),
        sql.Column("details", sql.Text, nullable=False),
        sql.PrimaryKeyConstraint("id", name="pk_audit_entries"),
    )
    for column in "key", "record_id":
        op.create_index(f"ix_audit_entries_{column}_id", "audit_entries", [column, "id"])
