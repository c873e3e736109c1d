"""Books and their versions."""

import sqlalchemy as sql
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "books",
        sql.Column("id", sql.String(36), nullable=False),
        sql.Column("created_at", sql.DateTime(timezone=True), nullable=False),
        sql.Column("name", sql.String),
        sql.Column("newest_version", sql.Integer, nullable=False),
        sql.PrimaryKeyConstraint("id", name="pk_books"),
    )
    op.create_index("ix_books_name", "books", ["name"])
    op.create_table(
        "book_versions",
        sql.Column("book_id", sql.String(36), nullable=False),
        sql.Column("number", sql.Integer, nullable=False),
        sql.Column("created_at", sql.DateTime(timezone=True), nullable=False),
        sql.Column("summary", sql.Text, nullable=False),
        sql.Column("content", sql.LargeBinary, nullable=False),
        sql.PrimaryKeyConstraint("book_id", "number", name="pk_book_versions"),
        sql.ForeignKeyConstraint(
            ["book_id"], ["books.id"], name="fk_book_versions_book_id", ondelete="CASCADE"
        ),
    )
