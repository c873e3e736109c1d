"""The audit log's entries."""

from typing import Any

from sqlalchemy import Index, String
from sqlalchemy.orm import Mapped, mapped_column

from gaprisk.app.core.database import Record


class Entry(Record):
    """A row is never changed or deleted. It has no foreign key, so that it outlives what it speaks of."""

    __tablename__ = "audit_entries"
    __table_args__ = (Index(None, "key", "id"), Index(None, "record_id", "id"))

    key: Mapped[str | None]
    key_id: Mapped[str | None] = mapped_column(String(36))
    action: Mapped[str]
    record_id: Mapped[str | None]
    details: Mapped[dict[str, Any]]
    """The other fields of an `AuditEntry`."""
