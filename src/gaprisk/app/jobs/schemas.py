"""The envelope that every kind of job shares."""

from datetime import datetime
from typing import Any, Literal

from pydantic import create_model

from gaprisk.app.core.bodies import JsonBody
from gaprisk.app.core.fields import EXAMPLE_ID
from gaprisk.app.core.pointers import FieldError
from gaprisk.app.jobs.kinds import JobKind
from gaprisk.app.jobs.stored import StoredJob
from gaprisk.app.jobs.tables import Job, Status
from gaprisk.engine.core.results import Result
from gaprisk.engine.core.spec import field


class JobError(Result):
    """Why a job failed."""

    code: Literal["invalid_input", "numerical_error", "out_of_memory", "worker_lost", "internal_error"] = (
        field("The kind of failure.", "numerical_error")
    )
    detail: str = field("The cause, and what to change.", "The fund's value overflowed. Cap the exposure.")
    errors: list[FieldError] = field("The request's fields at fault, if any.", [], default=[])


class JobEnvelope(Result):
    """A job. In a list, the bulky parts of its request and result are null."""

    id: str = field("The job's id.", EXAMPLE_ID)
    kind: str = field("The kind of job.", "simulation")
    label: str | None = field("The request's label.", "Fund A")
    status: Status = field("The last three are final.", "succeeded")
    progress: float = field("The share done, from 0 to 1.", 1)
    created_at: datetime = field("When it was accepted, in UTC.", "2026-01-05T18:00:00Z")
    started_at: datetime | None = field("When a worker first took it, in UTC.", "2026-01-05T18:00:00Z")
    finished_at: datetime | None = field("When it ended, in UTC.", "2026-01-05T18:00:02Z")
    request: dict[str, Any] = field("With every default filled in. Posting it again repeats the run.", {})
    result: dict[str, Any] | None = field("Null unless the job has succeeded.", None)
    error: JobError | None = field("Null unless the job has failed.", None)


def brief_envelope(job: Job) -> JobEnvelope:
    """The job as lists show it."""
    state = {name: getattr(job, name) for name in JobEnvelope.model_fields if name not in job.summary}
    return JobEnvelope(**state, **job.summary)


def full_envelope(stored: StoredJob) -> JsonBody:
    """The request and the result go in as the text that is stored."""
    envelope = brief_envelope(stored.job)
    head = envelope.model_dump_json(exclude={"request", "result", "error"}).removesuffix("}")
    tail = envelope.model_dump_json(include={"error"}).removeprefix("{")
    request, result = stored.request or "null", stored.result or "null"
    return JsonBody(head, ',"request":', request, ',"result":', result, ",", tail)


def documented_envelope(kind: JobKind[Any]) -> type[JobEnvelope]:
    """The envelope with one kind's types, for OpenAPI alone: what is stored is served as it is."""
    fields = JobEnvelope.model_fields
    result: Any = kind.result | None
    return create_model(
        f"{kind.name.title().replace('_', '')}Job",
        __base__=JobEnvelope,
        __doc__=f"A {kind.name.replace('_', ' ')}, and what became of it.",
        request=(kind.request, field(fields["request"].description or "", {})),
        result=(result, field(fields["result"].description or "", None)),
    )
