"""Adding, finding and ending jobs, inside the caller's transaction."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any, Self

from sqlalchemy import bindparam, delete, func, select
from sqlalchemy.orm import Session, defer

from gaprisk.app.core.database import Json, new_id, now
from gaprisk.app.core.problems import Problem, not_found
from gaprisk.app.core.references import link
from gaprisk.app.jobs.inputs import Inputs
from gaprisk.app.jobs.kinds import JobKind, JobRequest
from gaprisk.app.jobs.queues import WHOLE, Ticket
from gaprisk.app.jobs.tables import Job, Status, Task
from gaprisk.engine.core.errors import InputError

WITHOUT_BULK = (defer(Job.request), defer(Job.result))
"""Options of a query, with which these two are read only if they are used."""
_COUNT_QUEUED = select(func.count()).where(Job.status == "queued")
_DELETE_TASKS = (
    delete(Task).where(Task.job_id == bindparam("id")).execution_options(synchronize_session=False)
)


@dataclass(frozen=True)
class Idempotency:
    """A client's key, and a digest of the body that came with it."""

    key: str
    fingerprint: str

    @classmethod
    def of(cls, key: str, body: bytes) -> Self:
        """Spacing, the order of fields and the spelling of numbers do not count."""
        canonical = json.dumps(json.loads(body, parse_int=float), sort_keys=True)
        return cls(key, hashlib.sha256(canonical.encode()).hexdigest())


def add(
    session: Session, kind: JobKind[Any], request: JobRequest, max_queued: int, key: Idempotency | None
) -> Job:
    """Freeze a request and queue it. Features call `Service.submit`, which also tells the workers."""
    inputs = Inputs(session, hold=True)
    frozen = kind.freeze(request, inputs).model_dump(mode="json", by_alias=True)
    if (session.scalar(_COUNT_QUEUED) or 0) >= max_queued:
        detail = f"The queue is full, with {max_queued:,} jobs. Try again later, or cancel some."
        raise Problem(429, detail, headers={"Retry-After": "5"})
    job = Job(
        id=new_id(),
        kind=kind.name,
        label=request.label,
        idempotency_key=key and key.key,
        fingerprint=key and key.fingerprint,
        request=frozen,
        summary=kind.summarise(frozen, None),
        size=len(Json.of(frozen)),
    )
    session.add(job)
    session.flush()
    session.add(Task(job_id=job.id, part=WHOLE))
    link(session, kind.name, job.id, inputs.references)
    return job


def waiting_tasks(session: Session) -> list[Ticket]:
    """In the order in which they should run."""
    query = select(Task.job_id, Task.part, Task.queue).where(Task.status == "queued")
    return [Ticket(*row) for row in session.execute(query.order_by(Task.part, Task.job_id))]


def first_with(session: Session, kind: str, key: Idempotency) -> Job | None:
    """The job that this key has already made."""
    job = session.scalar(select(Job).options(*WITHOUT_BULK).filter_by(kind=kind, idempotency_key=key.key))
    if job and job.fingerprint != key.fingerprint:
        raise InputError(
            "/Idempotency-Key", f"This key made {kind} {job.id} from another body. Use a new key."
        )
    return job


def find(session: Session, kind: str | None, id: str, *, lock: bool = False) -> Job:
    """The job, or a 404. With no kind, any will do."""
    job = session.get(Job, id, options=WITHOUT_BULK, with_for_update={"key_share": True} if lock else None)
    if job is None or kind not in (None, job.kind):
        raise not_found(kind or "job", id)
    return job


def result_of(session: Session, kind: str, id: str) -> dict[str, Any]:
    """A job's result, for a route that serves it in another form: 404 with no job, 409 with no result."""
    job = find(session, kind, id)
    if job.result is None:
        raise Problem(409, f"This {kind} has no result: its status is {job.status}.")
    return job.result


def end(session: Session, job: Job, status: Status) -> None:
    """Give a locked job its final status. A worker that still has one of its tasks will drop it."""
    job.status, job.finished_at = status, now()
    session.execute(_DELETE_TASKS, {"id": job.id})


def cancel(session: Session, kind: str, id: str) -> Job:
    """Stop a job. One that has ended stays as it is."""
    job = find(session, kind, id, lock=True)
    if not job.has_ended:
        end(session, job, "cancelled")
    return job
