"""The queue in the database: claiming a task, keeping it, and handing in what came of it.

Each write checks that the attempt is still its own. A worker that was frozen past its lease, or whose
job was cancelled, therefore changes nothing.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any, cast

from sqlalchemy import bindparam, delete, func, insert, select
from sqlalchemy.orm import Session, load_only

from gaprisk.app.core.database import Json, after_commit, new_id, now
from gaprisk.app.jobs import store
from gaprisk.app.jobs.queues import MEDIUM, NEW, QUEUES, WHOLE, Ticket, queue_of_parts
from gaprisk.app.jobs.schemas import JobError
from gaprisk.app.jobs.tables import Job, Task
from gaprisk.app.service import Service
from gaprisk.engine.core.results import ENGINE_VERSION

MAX_CRASHES = 3

# Building a statement costs more than running it, so those that every task needs are built once.
_LOCK_JOB = (
    select(Job)
    .options(
        load_only(Job.kind, Job.status, Job.progress, Job.started_at, Job.part_count, Job.engine_version)
    )
    .where(Job.id == bindparam("id"))
    .with_for_update(key_share=True)
)
_TASK = select(Task).where(Task.job_id == bindparam("id"), Task.part == bindparam("part"))
_NEXT = (
    select(Task.job_id, Task.part)
    .where(Task.status == "queued", Task.queue.in_(bindparam("queues", expanding=True)))
    .order_by(Task.part, Task.job_id)
    .limit(1)
)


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
    """Workers are notified of each task that a method queues, once its transaction has committed."""

    def __init__(self, service: Service, lease_seconds: float) -> None:
        self._service, self._database = service, service.database
        self._lease = timedelta(seconds=lease_seconds)
        self._write = partial(self._database.write, idle_seconds=max(lease_seconds, 2))

    def claim(self, job_id: str, part: int) -> Claim | None:
        """Take this task, unless it no longer waits."""
        with self._write() as session:
            job, task = _locked(session, job_id, part)
            if job is None or task is None or task.status != "queued":
                return None
            task.status, task.attempt, task.leased_until = "running", new_id(), now() + self._lease
            job.status, job.started_at = "running", job.started_at or now()
            return Claim(
                job.id, part, task.attempt, job.kind, job.started_at, job.part_count, job.engine_version
            )

    def claim_next(self, queues: Sequence[str] = QUEUES) -> Claim | None:
        """Take a task of these queues. Lower parts come first, so a small job overtakes a large one."""
        while True:
            with self._database.read() as session:
                next_task = session.execute(_NEXT, {"queues": list(queues)}).first()
            if next_task is None:
                return None
            if claim := self.claim(*next_task):
                return claim

    def renew(self, claim: Claim) -> None:
        """Extend the lease, and publish the progress."""
        with self._owned(claim) as (session, job, task):
            task.leased_until, task.progress = now() + self._lease, claim.progress
            _add_up_progress(session, job)

    def release(self, claim: Claim) -> None:
        """Give a task back, with no blame on it."""
        with self._owned(claim) as (session, job, task):
            self._requeue(session, job, task)

    def split(self, claim: Claim, part_count: int) -> None:
        """Queue a job's parts. Its whole task waits until they are done."""
        with self._owned(claim) as (session, job, task):
            job.part_count, job.engine_version = part_count, ENGINE_VERSION
            task.status, task.attempt, task.crashes, task.queue = "waiting", None, 0, MEDIUM
            self._add(
                session, [Ticket(job.id, part, queue_of_parts(part_count)) for part in range(part_count)]
            )

    def start_again(self, claim: Claim) -> None:
        """Throw a job's parts away."""
        with self._owned(claim) as (session, job, _):
            job.part_count, job.progress = None, 0.0
            session.execute(delete(Task).where(Task.job_id == job.id))
            self._add(session, [Ticket(job.id, WHOLE, NEW)])

    def store_part(self, claim: Claim, packed: bytes) -> None:
        """Keep a finished part. After the last, the whole task is queued again, to add them up."""
        with self._owned(claim) as (session, job, task):
            task.status, task.attempt, task.progress, task.tally = "done", None, 1.0, packed
            _add_up_progress(session, job)
            done = select(func.count()).where(Task.job_id == job.id, Task.status == "done")
            if session.scalar(done) == job.part_count:
                self._requeue(session, job, session.get_one(Task, (job.id, WHOLE)))

    def stored_parts(self, claim: Claim) -> Iterator[bytes]:
        """In order, one in memory at a time."""
        for part in range(claim.part_count or 0):
            with self._database.read() as session:
                packed = session.scalar(select(Task.tally).filter_by(job_id=claim.job_id, part=part))
            if packed is None:
                raise Dropped
            yield packed

    def compute_again(self, claim: Claim, parts: Sequence[int]) -> None:
        """Queue stored parts again that cannot be read. A job whose parts never can be fails in the end."""
        with self._owned(claim) as (session, job, task):
            task.status, task.attempt, task.crashes = "waiting", None, task.crashes + 1
            if task.crashes >= MAX_CRASHES:
                detail = "The job's parts cannot be read back. Check that all workers run one version."
                return _fail(session, job, JobError(code="internal_error", detail=detail))
            for part in parts:
                self._requeue(session, job, session.get_one(Task, (job.id, part)))
            return None

    def succeed(self, claim: Claim, result: Json, summary: dict[str, Any], size: int) -> None:
        with self._owned(claim) as (session, job, _):
            job.result, job.summary, job.size, job.progress = cast(Any, result), summary, size, 1.0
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
                    # A worker runs one such task at a time. If two jobs died together, they do not meet
                    # again, and only the one at fault fails.
                    task.queue = MEDIUM if task.queue == NEW else task.queue
                    self._requeue(session, job, task)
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

    def _add(self, session: Session, tickets: list[Ticket]) -> None:
        session.execute(insert(Task), [ticket._asdict() for ticket in tickets])
        after_commit(session, partial(self._service.notifier.notify, tickets))

    def _requeue(self, session: Session, job: Job, task: Task) -> None:
        task.status, task.attempt, task.progress = "queued", None, 0.0
        if job.part_count is None:
            job.status = "queued"
        after_commit(session, partial(self._service.notifier.notify, [Ticket(job.id, task.part, task.queue)]))


def _locked(session: Session, job_id: str, part: int) -> tuple[Job | None, Task | None]:
    job = session.scalar(_LOCK_JOB, {"id": job_id})
    return job, session.scalar(_TASK, {"id": job_id, "part": part})


def _fail(session: Session, job: Job, error: JobError) -> None:
    job.error = error.model_dump(mode="json")
    store.end(session, job, "failed")


def _add_up_progress(session: Session, job: Job) -> None:
    query = select(func.sum(Task.progress)).where(Task.job_id == job.id)
    done = session.scalar(query.where(Task.part != WHOLE) if job.part_count else query) or 0.0
    # It never goes back, and reaches 1 only with the result.
    job.progress = max(job.progress, min(done / (job.part_count or 1), 0.999))
