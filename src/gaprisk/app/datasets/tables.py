"""Datasets and their versions."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, String
from sqlalchemy.orm import Mapped, mapped_column

from gaprisk.app.core.database import Base, Record, now
from gaprisk.app.datasets.readers.options import Kind


class Dataset(Record):
    """A transaction that adds a version locks this row first."""

    __tablename__ = "datasets"

    name: Mapped[str | None] = mapped_column(index=True)
    kind: Mapped[Kind] = mapped_column(String)
    newest_version: Mapped[int]


class Version(Base):
    """Every observation that the dataset had at one time. A row never changes."""

    __tablename__ = "dataset_versions"

    dataset_id: Mapped[str] = mapped_column(ForeignKey(Dataset.id, ondelete="CASCADE"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    created_at: Mapped[datetime] = mapped_column(default=now)
    summary: Mapped[dict[str, Any]]
    """A `Summary`, so that lists need not unpack the content."""
    content: Mapped[bytes] = mapped_column(deferred=True)
    """NumPy arrays in an npz archive."""
