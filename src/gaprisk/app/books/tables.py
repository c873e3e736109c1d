"""Books and their versions."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from gaprisk.app.core.database import Base, Record, now


class Book(Record):
    """A transaction that adds a version locks this row first."""

    __tablename__ = "books"

    name: Mapped[str | None] = mapped_column(index=True)
    newest_version: Mapped[int]


class Edition(Base):
    """A book at one version. A row never changes."""

    __tablename__ = "book_versions"

    book_id: Mapped[str] = mapped_column(ForeignKey(Book.id, ondelete="CASCADE"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    created_at: Mapped[datetime] = mapped_column(default=now)
    summary: Mapped[dict[str, Any]]
    """A `BookSummary`, so that lists need not unpack the content."""
    content: Mapped[bytes] = mapped_column(deferred=True)
    """The contracts as a JSON list, compressed with zlib."""
