"""Schedules and their runs."""

from datetime import date, datetime
from typing import Any, Literal

from sqlalchemy import ForeignKey, Index, String, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from gaprisk.app.core.database import Record

RunStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Trigger = Literal["schedule", "catch_up", "manual"]


class Schedule(Record):
    """A transaction locks this row before it makes or changes one of its runs."""

    __tablename__ = "schedules"

    name: Mapped[str | None] = mapped_column(index=True)
    definition: Mapped[dict[str, Any]]
    """A `ScheduleRequest`."""
    next_due_at: Mapped[datetime | None] = mapped_column(index=True)
    """None while it is paused."""


class Run(Record):
    """One run. It holds its own figures, so a history is read without opening any job."""

    __tablename__ = "schedule_runs"
    __table_args__ = (
        UniqueConstraint("schedule_id", "due_at"),
        Index(None, "schedule_id", "id"),
        Index(None, "schedule_id", "status", "id"),
        Index(None, "schedule_id", "as_of", "id"),
    )

    schedule_id: Mapped[str] = mapped_column(ForeignKey(Schedule.id, ondelete="CASCADE"))
    trigger: Mapped[Trigger] = mapped_column(String)
    due_at: Mapped[datetime | None]
    as_of: Mapped[date]
    status: Mapped[RunStatus] = mapped_column(String, default="queued", index=True)
    finished_at: Mapped[datetime | None]
    resume_at: Mapped[datetime | None]
    """Set while it waits for data, or for its next attempt."""
    calibration_id: Mapped[str | None] = mapped_column(String(36))
    job_id: Mapped[str | None] = mapped_column(String(36))
    definition: Mapped[dict[str, Any]] = mapped_column(deferred=True)
    """The schedule's when the run began."""
    report: Mapped[dict[str, Any]]
    """A `Report`."""
