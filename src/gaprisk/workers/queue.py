"""The queue in the database: claiming a task, keeping it, and handing in what came of it.

Each write checks that the attempt is still its own. A worker that was frozen past its lease, or whose
job was cancelled, therefore changes nothing.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from sqlalchemy import delete, func, insert, select
from sqlalchemy.orm import Session, load_only

from gaprisk.app.core.database import Database, new_id, now
from gaprisk.app.jobs import store
from gaprisk.app.jobs.schemas import JobError
from gaprisk.app.jobs.tables import WHOLE, Job, Task
from gaprisk.engine.core.results import ENGINE_VERSION

MAX_CRASHES = 3


class Dropped(BaseException):
    """The task is no longer this worker's. No `except Exception` inside a job can swallow this."""


@dataclass(eq=False)
class Claim:
    """One attempt at one task."""

    job_id: str
    part: int
    attempt: str
    kind: str
    started_at: datetime
    part_count: int | None
    engine_version: str | None
    progress: float = 0.0
    dropped: bool = False

    def report(self, progress: float) -> None:
        """The job's progress callback, and the place where it is stopped."""
        if self.dropped:
            raise Dropped
        if progress >= 0:
            self.progress = min(float(progress), 1.0)


class Queue:
    def __init__(self, database: Database, lease_seconds: float) -> None:
        self._database = database
        self._lease = timedelta(seconds=lease_seconds)
        self._write = partial(database.write, idle_seconds=max(lease_seconds, 2))

    def claim(self, *, new_only: bool = False) -> Claim | None:
        """Take the next task. With `new_only`, take no part, and nothing that has outlived a worker.

        Lower parts come first, whatever their job, so a small job overtakes a large one.
        """
        query = select(Task.job_id, Task.part).where(Task.status == "queued")
        if new_only:
            query = query.where(Task.part == WHOLE, Task.crashes == 0)
        while True:
            with self._database.read() as session:
                next_task = session.execute(query.order_by(Task.part, Task.job_id).limit(1)).first()
            if next_task is None:
                return None
            with self._write() as session:
                job, task = _locked(session, *next_task)
                if job is None or task is None or task.status != "queued":
                    continue
                task.status, task.attempt, task.leased_until = "running", new_id(), now() + self._lease
                job.status, job.started_at = "running", job.started_at or now()
                split = job.part_count, job.engine_version
                return Claim(job.id, task.part, task.attempt, job.kind, job.started_at, *split)

    def renew(self, claim: Claim) -> None:
        """Extend the lease, and publish the progress."""
        with self._owned(claim) as (session, job, task):
            task.leased_until, task.progress = now() + self._lease, claim.progress
            _add_up_progress(session, job)

    def release(self, claim: Claim) -> None:
        """Give a task back, with no blame on it."""
        with self._owned(claim) as (_, job, task):
            _requeue(job, task)

    def split(self, claim: Claim, part_count: int) -> None:
        """Queue a job's parts. Its whole task waits until they are done."""
        with self._owned(claim) as (session, job, task):
            job.part_count, job.engine_version = part_count, ENGINE_VERSION
            task.status, task.attempt, task.crashes = "waiting", None, 0
            session.execute(insert(Task), [{"job_id": job.id, "part": part} for part in range(part_count)])

    def start_again(self, claim: Claim) -> None:
        """Throw a job's parts away."""
        with self._owned(claim) as (session, job, _):
            job.part_count, job.progress = None, 0.0
            session.execute(delete(Task).where(Task.job_id == job.id))
            session.execute(insert(Task), [{"job_id": job.id, "part": WHOLE}])

    def store_part(self, claim: Claim, tally: bytes) -> None:
        """Keep a finished part. After the last, the whole task is queued again, to add them up."""
        with self._owned(claim) as (session, job, task):
            task.status, task.attempt, task.progress, task.tally = "done", None, 1.0, tally
            _add_up_progress(session, job)
            done = select(func.count()).where(Task.job_id == job.id, Task.status == "done")
            if session.scalar(done) == job.part_count:
                session.get_one(Task, (job.id, WHOLE)).status = "queued"

    def tallies(self, claim: Claim) -> Iterator[bytes]:
        """A job's stored parts, in order, one in memory at a time."""
        for part in range(claim.part_count or 0):
            with self._database.read() as session:
                tally = session.scalar(select(Task.tally).filter_by(job_id=claim.job_id, part=part))
            if tally is None:
                raise Dropped
            yield tally

    def succeed(self, claim: Claim, result: dict[str, Any], summary: dict[str, Any]) -> None:
        with self._owned(claim) as (session, job, _):
            job.result, job.summary, job.progress = result, summary, 1.0
            store.end(session, job, "succeeded")

    def fail(self, claim: Claim, error: JobError) -> None:
        with self._owned(claim) as (session, job, _):
            _fail(session, job, error)

    def recover(self) -> list[str]:
        """Queue again the tasks whose lease has run out, and return their jobs' ids."""
        expired = select(Task.job_id, Task.part, Task.attempt).where(
            Task.status == "running", Task.leased_until < now()
        )
        with self._database.read() as session:
            overdue = session.execute(expired).all()
        recovered = []
        for job_id, part, attempt in overdue:
            with self._write() as session:
                job, task = _locked(session, job_id, part)
                if not job or not task or task.attempt != attempt or (task.leased_until or now()) > now():
                    continue
                recovered.append(job_id)
                task.crashes += 1
                if task.crashes < MAX_CRASHES:
                    _requeue(job, task)
                    continue
                detail = (
                    f"A worker died or froze {MAX_CRASHES} times while it ran this job. "
                    "The job may need more memory than a worker has."
                )
                _fail(session, job, JobError(code="worker_lost", detail=detail))
        return recovered

    @contextmanager
    def _owned(self, claim: Claim) -> Iterator[tuple[Session, Job, Task]]:
        with self._write() as session:
            job, task = _locked(session, claim.job_id, claim.part)
            if job is None or task is None or task.attempt != claim.attempt:
                raise Dropped
            yield session, job, task


def _locked(session: Session, job_id: str, part: int) -> tuple[Job | None, Task | None]:
    state = load_only(Job.kind, Job.status, Job.progress, Job.started_at, Job.part_count, Job.engine_version)
    job = session.get(Job, job_id, options=[state], with_for_update={"key_share": True})
    return job, session.get(Task, (job_id, part))


def _requeue(job: Job, task: Task) -> None:
    task.status, task.attempt, task.progress = "queued", None, 0.0
    if job.part_count is None:
        job.status = "queued"


def _fail(session: Session, job: Job, error: JobError) -> None:
    job.error = error.model_dump(mode="json")
    store.end(session, job, "failed")


def _add_up_progress(session: Session, job: Job) -> None:
    query = select(func.sum(Task.progress)).where(Task.job_id == job.id)
    done = session.scalar(query.where(Task.part != WHOLE) if job.part_count else query) or 0.0
    # It never goes back, and reaches 1 only with the result.
    job.progress = max(job.progress, min(done / (job.part_count or 1), 0.999))
