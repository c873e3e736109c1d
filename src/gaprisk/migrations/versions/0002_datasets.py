"""Datasets and their versions."""

import sqlalchemy as sql
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "datasets",
        sql.Column("id", sql.String(36), nullable=False),
        sql.Column("created_at", sql.DateTime(timezone=True), nullable=False),
        sql.Column("name", sql.String),
        sql.Column("kind", sql.String, nullable=False),
        sql.Column("newest_version", sql.Integer, nullable=False),
        sql.PrimaryKeyConstraint("id", name="pk_datasets"),
    )
    op.create_index("ix_datasets_name", "datasets", ["name"])
    op.create_table(
        "dataset_versions",
        sql.Column("dataset_id", sql.String(36), nullable=False),
        sql.Column("number", sql.Integer, nullable=False),
        sql.Column("created_at", sql.DateTime(timezone=True), nullable=False),
        sql.Column("summary", sql.Text, nullable=False),
        sql.Column("content", sql.LargeBinary, nullable=False),
        sql.PrimaryKeyConstraint("dataset_id", "number", name="pk_dataset_versions"),
        sql.ForeignKeyConstraint(
            ["dataset_id"], ["datasets.id"], name="fk_dataset_versions_dataset_id", ondelete="CASCADE"
        ),
    )
