"""The routes that every kind of job has."""

import re
from contextlib import suppress
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Header, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.openapi.models import Example
from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.exc import IntegrityError

from gaprisk.app.core.bodies import NOT_MODIFIED, IfNoneMatch, JsonBody
from gaprisk.app.core.database import Json
from gaprisk.app.core.fields import EXAMPLE_ID
from gaprisk.app.core.lists import Page, PageRequest, Paging
from gaprisk.app.core.problems import DATABASE_ERRORS, documented
from gaprisk.app.core.references import delete_unused
from gaprisk.app.jobs import store
from gaprisk.app.jobs.kinds import JobKind, JobRequest
from gaprisk.app.jobs.schemas import JobEnvelope, brief_envelope, documented_envelope, full_envelope
from gaprisk.app.jobs.stored import LARGE, StoredJob, load, with_texts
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
Bulk = Annotated[
    bool, Query(description="With false, bulky parts such as a valuation's contracts are null, as in a list.")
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
        bulk: Bulk = True,
    ) -> Response:
        idempotency = store.Idempotency.of(key, await request.body()) if key else None
        accepted = await run_in_threadpool(_submit, service, kind, body, idempotency)
        job, answer = await _answer(service, accepted, prefer, bulk)
        response = answer.response(status=200 if job.has_ended and seconds_to_wait(prefer) else 202)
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

    @router.get(
        "/{id}", **named("read", f"Read a {noun}"), response_model=schema, responses=MISSING | NOT_MODIFIED
    )
    async def read(
        id: JobId, service: CurrentService, prefer: Prefer = None, bulk: Bulk = True, etag: IfNoneMatch = None
    ) -> Response:
        return (await read_job(service, kind.name, id, prefer, bulk)).response(etag)

    @router.post(
        "/{id}/cancel", **named("cancel", f"Stop a {noun}"), response_model=schema, responses=MISSING
    )
    async def cancel(id: JobId, service: CurrentService, bulk: Bulk = True) -> Response:
        """A job that has already ended is returned as it is."""
        stored = await run_in_threadpool(_cancel, service, kind.name, id)
        return (await _body(service, stored, bulk)).response()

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
        query = query.options(*store.WITHOUT_BULK)
        return as_json(paging.fetch(session, Job, query, brief_envelope))


def _in_any_case(text: str) -> str:
    """A pattern for this text. SQLite, and PostgreSQL in some locales, know the case of ASCII alone."""
    spellings = (sorted({letter, letter.lower(), letter.upper()}) for letter in text)
    return "".join(f"(?:{'|'.join(map(re.escape, each))})" for each in spellings)


async def read_job(service: Service, kind: str | None, id: str, prefer: str | None, bulk: bool) -> JsonBody:
    stored = await run_in_threadpool(load, service.database, kind, id)
    return (await _answer(service, stored, prefer, bulk))[1]


async def _body(service: Service, stored: StoredJob, bulk: bool) -> JsonBody:
    if not bulk:
        return JsonBody(brief_envelope(stored.job).model_dump_json())
    if stored.request is not None and len(stored.request) + len(stored.result or "") <= LARGE:
        return full_envelope(stored)
    return await with_texts(service.database, stored, full_envelope)


def _submit(
    service: Service, kind: JobKind[Any], request: JobRequest, key: store.Idempotency | None
) -> StoredJob:
    try:
        with service.database.write() as session:
            if key and (first := store.first_with(session, kind.name, key)):
                return StoredJob(first)
            job = service.submit(session, kind, request, key)
        return StoredJob(job, Json.of(job.request))
    except IntegrityError:
        # Another request with the same key has just committed.
        with service.database.read() as session:
            if key and (first := store.first_with(session, kind.name, key)):
                return StoredJob(first)
        raise


def _cancel(service: Service, kind: str, id: str) -> StoredJob:
    with service.database.write() as session:
        store.cancel(session, kind, id)
    return load(service.database, kind, id)


async def _answer(
    service: Service, stored: StoredJob, prefer: str | None, bulk: bool
) -> tuple[Job, JsonBody]:
    """The job after the wait that the client prefers."""
    seconds, job = seconds_to_wait(prefer), stored.job
    if seconds and not job.has_ended:
        await service.watcher.wait(job.id, seconds)
        # The job is stored, and a refusal now would make the client send it again.
        with suppress(*DATABASE_ERRORS):
            later = await run_in_threadpool(load, service.database, job.kind, job.id)
            return later.job, await _body(service, later, bulk)
    return job, await _body(service, stored, bulk)
