"""Idempotency keys of uploads, and version numbers that stay used after a withdrawal."""

import sqlalchemy as sql
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    for table in ("datasets", "books"):
        op.add_column(table, sql.Column("highest_withdrawn", sql.Integer))
    op.create_table(
        "upload_keys",
        sql.Column("address", sql.String, nullable=False),
        sql.Column("key", sql.String, nullable=False),
        sql.Column("fingerprint", sql.String, nullable=False),
        sql.Column("record_id", sql.String(36), nullable=False),
        sql.Column("number", sql.Integer, nullable=False),
        sql.Column("is_new", sql.Boolean, nullable=False),
        sql.PrimaryKeyConstraint("address", "key", name="pk_upload_keys"),
    )
    op.create_index("ix_upload_keys_record_id", "upload_keys", ["record_id"])
