"""Jobs, the tasks that workers claim, and the workers that are alive."""

from datetime import datetime
from typing import Any, Literal

from sqlalchemy import BigInteger, ForeignKey, Index, String, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from gaprisk.app.core.database import Base, Record
from gaprisk.app.jobs.queues import NEW

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED = ("queued", "running")


class Job(Record):
    """A request and what became of it. A transaction locks this row before it touches the job's tasks."""

    __tablename__ = "jobs"
    __table_args__ = (
        UniqueConstraint("kind", "idempotency_key"),
        Index(None, "kind", "id"),
        Index(None, "status", "id"),
        Index(None, "kind", "status", "id"),
        Index(None, "label", "kind", "id"),
    )

    kind: Mapped[str]
    label: Mapped[str | None]
    status: Mapped[Status] = mapped_column(String, default="queued")
    progress: Mapped[float] = mapped_column(default=0.0)
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None] = mapped_column(index=True)
    idempotency_key: Mapped[str | None]
    fingerprint: Mapped[str | None]
    part_count: Mapped[int | None]
    """Set once the job has been split, together with the version that split it."""
    engine_version: Mapped[str | None]
    error: Mapped[dict[str, Any] | None]
    summary: Mapped[dict[str, Any]]
    """The request and the result without their bulky parts, for lists."""
    request: Mapped[dict[str, Any]]
    result: Mapped[dict[str, Any] | None]
    size: Mapped[int | None] = mapped_column(BigInteger, deferred=True)
    """At least the length of the request and the result as JSON. Null where that is not known."""

    @property
    def has_ended(self) -> bool:
        return self.status not in UNFINISHED


class Task(Base):
    """What one worker claims: a whole job, or one part of it. Tasks go when their job ends."""

    __tablename__ = "tasks"
    __table_args__ = (Index(None, "status", "part", "job_id"),)

    job_id: Mapped[str] = mapped_column(ForeignKey(Job.id, ondelete="CASCADE"), primary_key=True)
    part: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    status: Mapped[Literal["queued", "running", "waiting", "done"]] = mapped_column(String, default="queued")
    progress: Mapped[float] = mapped_column(default=0.0)
    crashes: Mapped[int] = mapped_column(default=0)
    attempt: Mapped[str | None] = mapped_column(String(36))
    """Drawn at each claim. Only the worker that holds it may write."""
    leased_until: Mapped[datetime | None]
    queue: Mapped[str] = mapped_column(default=NEW, server_default=NEW)
    tally: Mapped[bytes | None] = mapped_column(deferred=True)


class Heartbeat(Base):
    """When a worker was last known to be alive."""

    __tablename__ = "workers"

    id: Mapped[str] = mapped_column(String(36), primary_key=True)
    host: Mapped[str]
    seen_at: Mapped[datetime]
