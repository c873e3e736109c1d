"""The routes that every kind of job has."""

import re
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Header, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.openapi.models import Example
from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import defer

from gaprisk.app.core.fields import EXAMPLE_ID
from gaprisk.app.core.lists import Page, PageRequest, Paging
from gaprisk.app.core.problems import DATABASE_ERRORS, documented
from gaprisk.app.core.references import delete_unused
from gaprisk.app.jobs import store
from gaprisk.app.jobs.kinds import JobKind, JobRequest
from gaprisk.app.jobs.schemas import JobEnvelope, brief_envelope, documented_envelope, envelope
from gaprisk.app.jobs.tables import Job, Status
from gaprisk.app.jobs.waiting import MAX_WAIT, seconds_to_wait
from gaprisk.app.service import CurrentService, Service

JobId = Annotated[str, Path(description="The job's id.", examples=[EXAMPLE_ID])]
Prefer = Annotated[
    str | None,
    Header(
        description=f"`wait=N` waits up to N seconds for the end, {MAX_WAIT} at most.", examples=["wait=30"]
    ),
]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        max_length=255,
        pattern="^[ -~]*$",
        description="Your own unique text. Sending it again returns the first job and starts no other.",
    ),
]
StatusFilter = Annotated[Literal[Status, ""], Query(description="Only jobs with this status.")]
LabelFilter = Annotated[str, Query(max_length=200, description="Only jobs with exactly this label.")]
LabelSearch = Annotated[
    str, Query(max_length=200, description="Only jobs whose label holds this text, in upper or lower case.")
]
MISSING = documented({404: "There is no such job."})


def job_router(kind: JobKind[Any]) -> APIRouter:
    """Submit, read, list, cancel and delete, and the kind's own routes."""
    router = APIRouter(prefix=f"/v1/{kind.path}", tags=[kind.path])
    if kind.router:
        router.include_router(kind.router)
    schema, noun = documented_envelope(kind), kind.name.replace("_", " ")
    examples = {title: Example(summary=title, value=value) for title, value in kind.examples.items()}

    def named(verb: str, summary: str) -> dict[str, Any]:
        return {"name": f"{verb}_{kind.name}", "summary": summary}

    @router.post(
        "",
        **named("submit", f"Submit a {noun}"),
        description=kind.description,
        status_code=202,
        response_model=schema,
        response_description="Accepted. `Location` is the job's address.",
        responses={
            200: {"model": schema, "description": "The job ended within the wait."},
            **documented({429: "The queue is full. Try again after `Retry-After` seconds."}),
        },
    )
    async def submit(
        body: Annotated[kind.request, Body(openapi_examples=examples or None)],  # type: ignore[name-defined]
        request: Request,
        service: CurrentService,
        prefer: Prefer = None,
        key: IdempotencyKey = None,
    ) -> Response:
        idempotency = store.Idempotency.of(key, await request.body()) if key else None
        job = await run_in_threadpool(_submit, service, kind, body, idempotency)
        job = await _after_wait(service, job, prefer)
        response = as_json(envelope(job), 200 if job.has_ended and seconds_to_wait(prefer) else 202)
        response.headers["Location"] = f"{request.scope.get('root_path', '')}{router.prefix}/{job.id}"
        return response

    @router.get("", **named("list", f"List {kind.path}"), response_model=Page[JobEnvelope])
    def list_(
        service: CurrentService,
        paging: Paging,
        status: StatusFilter = "",
        label: LabelFilter = "",
        label_contains: LabelSearch = "",
    ) -> Response:
        return list_jobs(service, paging, label_contains, kind=kind.name, status=status, label=label)

    @router.get("/{id}", **named("read", f"Read a {noun}"), response_model=schema, responses=MISSING)
    async def read(id: JobId, service: CurrentService, prefer: Prefer = None) -> Response:
        return await read_job(service, kind.name, id, prefer)

    @router.post(
        "/{id}/cancel", **named("cancel", f"Stop a {noun}"), response_model=schema, responses=MISSING
    )
    def cancel(id: JobId, service: CurrentService) -> Response:
        """A job that has already ended is returned as it is."""
        with service.database.write() as session:
            job = store.cancel(session, kind.name, id)
        return as_json(envelope(job))

    @router.delete(
        "/{id}",
        **named("delete", f"Remove a {noun}"),
        status_code=204,
        responses=MISSING | documented({409: "Something else refers to this job."}),
    )
    def delete(id: JobId, service: CurrentService) -> None:
        """A job that has not ended is stopped."""
        with service.database.write() as session:
            delete_unused(session, store.find(session, kind.name, id), noun)

    return router


def as_json(body: BaseModel, status: int = 200) -> Response:
    return Response(body.model_dump_json(), status, media_type="application/json")


def list_jobs(service: Service, paging: PageRequest, label_contains: str, **filters: str) -> Response:
    """A page of jobs. An empty filter lets all through."""
    query = select(Job).filter_by(**{name: value for name, value in filters.items() if value})
    if label_contains:
        query = query.where(Job.label.regexp_match(_in_any_case(label_contains)))
    with service.database.read() as session:
        query = query.options(defer(Job.request), defer(Job.result))
        return as_json(paging.fetch(session, Job, query, brief_envelope))


def _in_any_case(text: str) -> str:
    """A pattern for this text. SQLite, and PostgreSQL in some locales, know the case of ASCII alone."""
    spellings = (sorted({letter, letter.lower(), letter.upper()}) for letter in text)
    return "".join(f"(?:{'|'.join(map(re.escape, each))})" for each in spellings)


async def read_job(service: Service, kind: str | None, id: str, prefer: str | None) -> Response:
    job = await run_in_threadpool(_find, service, kind, id)
    return as_json(envelope(await _after_wait(service, job, prefer)))


def _find(service: Service, kind: str | None, id: str) -> Job:
    with service.database.read() as session:
        return store.find(session, kind, id)


def _submit(service: Service, kind: JobKind[Any], request: JobRequest, key: store.Idempotency | None) -> Job:
    try:
        with service.database.write() as session:
            first = store.first_with(session, kind.name, key) if key else None
            return first or service.submit(session, kind, request, key)
    except IntegrityError:
        # Another request with the same key has just committed.
        with service.database.read() as session:
            if key and (first := store.first_with(session, kind.name, key)):
                return first
        raise


async def _after_wait(service: Service, job: Job, prefer: str | None) -> Job:
    seconds = seconds_to_wait(prefer)
    if job.has_ended or not seconds:
        return job
    await service.watcher.wait(job.id, seconds)
    try:
        return await run_in_threadpool(_find, service, job.kind, job.id)
    except DATABASE_ERRORS:
        # The job is stored, and a refusal now would make the client send it again.
        return job
