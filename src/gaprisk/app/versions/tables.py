"""The bases of a versioned record's two tables, and the keys of uploads."""

from datetime import datetime
from typing import Any

from sqlalchemy import String
from sqlalchemy.orm import Mapped, mapped_column

from gaprisk.app.core.database import Base, Record, now


class Versioned(Record):
    """A transaction that adds a version locks this row first."""

    __abstract__ = True

    name: Mapped[str | None] = mapped_column(index=True)
    newest_version: Mapped[int] = mapped_column(default=0)
    highest_withdrawn: Mapped[int | None]
    """Kept so that no number ever names two contents."""


class Version(Base):
    """All that a record held at one time. A row never changes."""

    __abstract__ = True

    record_id: Mapped[str]
    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False, sort_order=1)
    created_at: Mapped[datetime] = mapped_column(default=now)
    summary: Mapped[dict[str, Any]]
    """What the API shows, so that lists need not unpack the content."""
    content: Mapped[bytes] = mapped_column(deferred=True)


class UploadKey(Base):
    """The version with which an upload under an Idempotency-Key was answered."""

    __tablename__ = "upload_keys"

    address: Mapped[str] = mapped_column(primary_key=True)
    key: Mapped[str] = mapped_column(primary_key=True)
    fingerprint: Mapped[str]
    record_id: Mapped[str] = mapped_column(String(36), index=True)
    number: Mapped[int]
    is_new: Mapped[bool]
