"""A schedule's runs, and its figures through time."""

import time
from typing import Annotated, Literal

import anyio
from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import select
from sqlalchemy.orm import Session

from gaprisk.app.core.database import now
from gaprisk.app.core.downloads import CsvResponse
from gaprisk.app.core.fields import EXAMPLE_ID
from gaprisk.app.core.lists import Page, Paging
from gaprisk.app.core.problems import Problem, documented, not_found
from gaprisk.app.job_api.routes import Prefer, as_json
from gaprisk.app.jobs.waiting import seconds_to_wait
from gaprisk.app.schedules import runs
from gaprisk.app.schedules.definition import ScheduleRequest
from gaprisk.app.schedules.latest import newest_run
from gaprisk.app.schedules.limits import Key, check_key, offered
from gaprisk.app.schedules.routes import MISSING, ScheduleId, address, find
from gaprisk.app.schedules.schemas import HistoryPoint, ScheduleRun, shown_run
from gaprisk.app.schedules.tables import Run, RunStatus
from gaprisk.app.service import CurrentService, Service
from gaprisk.engine.risk.book.contracts import Day

router = APIRouter(prefix="/v1/schedules/{id}", tags=["schedules"])

RunId = Annotated[str, Path(description="The run's id.", examples=[EXAMPLE_ID])]
NO_RUN = documented({404: "There is no such schedule or run."})
_POLL_SECONDS = 0.2


@router.post(
    "/run",
    summary="Run a schedule now",
    status_code=202,
    responses=MISSING
    | documented({429: "The queue is full. Try again after `Retry-After` seconds."})
    | {200: {"model": ScheduleRun, "description": "The run ended within the wait."}},
)
async def run_schedule(
    id: ScheduleId, request: Request, response: Response, service: CurrentService, prefer: Prefer = None
) -> ScheduleRun:
    """Paused or not. The next due time stays as it is."""

    def begin() -> ScheduleRun:
        with service.database.write() as session:
            run = runs.begin(session, find(session, id, lock=True), "manual", now())
            runs.advance(service, session, run)
            if run.status == "queued":
                raise Problem(429, "The queue is full. Try again later.", headers={"Retry-After": "5"})
        return shown_run(run)

    run = await _after_wait(service, await run_in_threadpool(begin), prefer)
    response.status_code = 200 if run.finished_at and seconds_to_wait(prefer) else 202
    response.headers["Location"] = f"{address(request, id)}/runs/{run.id}"
    return run


@router.get("/runs", summary="List a schedule's runs", responses=MISSING)
def list_schedule_runs(
    id: ScheduleId,
    service: CurrentService,
    paging: Paging,
    status: Annotated[Literal[RunStatus, ""], Query(description="Only runs with this status.")] = "",
) -> Page[ScheduleRun]:
    with service.database.read() as session:
        query = select(Run).filter_by(schedule_id=find(session, id).id)
        return paging.fetch(session, Run, query.filter_by(status=status) if status else query, shown_run)


@router.get("/runs/{run_id}", summary="Read a run", responses=NO_RUN)
async def read_schedule_run(
    id: ScheduleId, run_id: RunId, service: CurrentService, prefer: Prefer = None
) -> ScheduleRun:
    return await _after_wait(service, await run_in_threadpool(_read, service, id, run_id), prefer)


@router.delete("/runs/{run_id}", summary="Remove a run", status_code=204, responses=NO_RUN)
def delete_schedule_run(id: ScheduleId, run_id: RunId, service: CurrentService) -> None:
    """It leaves the history. Its jobs stay, and are then free to be deleted."""
    with service.database.write() as session:
        find(session, id, lock=True)
        runs.remove(session, Run.id == _find_run(session, id, run_id).id)


@router.get(
    "/history",
    summary="Read a figure through time",
    response_model=Page[HistoryPoint],
    responses=MISSING | {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def read_schedule_history(
    id: ScheduleId,
    service: CurrentService,
    paging: Paging,
    figure: Annotated[str, Query(max_length=200, description="A name from a run's `figures`.")] = "gap_fee",
    level: Annotated[float | None, Query(gt=0, lt=1, description="For VaR and expected shortfall.")] = None,
    stress: Annotated[str, Query(max_length=200, description="A scenario's name.")] = "",
    start: Annotated[Day | None, Query(description="The first as_of, included.")] = None,
    end: Annotated[Day | None, Query(description="The last as_of, included.")] = None,
    format: Annotated[Literal["json", "csv"], Query(description="The form of the answer.")] = "json",
) -> Response:
    """One point for each run that succeeded, newest first."""
    key = Key(figure, level, stress or None)
    query = select(Run).filter_by(schedule_id=id, status="succeeded")
    query = query.where(*[Run.as_of >= start] if start else [], *[Run.as_of <= end] if end else [])
    with service.database.read() as session:
        schedule = ScheduleRequest.model_validate(find(session, id).definition)
        page = paging.fetch(session, Run, query, lambda run: _point(run, key))
        if all(point.value is None for point in page.items):
            latest = newest_run(session, id, "succeeded")
            fitted = [Key(figure)] if schedule.refit and not latest and figure.startswith("model.") else []
            check_key(key, [*offered(schedule), *map(Key.of, latest.figures if latest else ()), *fitted], "")
    if format == "csv":
        rows = [point.model_dump(mode="json").values() for point in page.items]
        return CsvResponse(
            f"{schedule.name or id}-{figure}", list(HistoryPoint.model_fields), map(list, rows)
        )
    return as_json(page)


def _point(run: Run, key: Key) -> HistoryPoint:
    def matching(part: str) -> list[dict[str, float]]:
        return [each for each in run.report[part] if tuple(each[name] for name in Key._fields) == key]

    figure = next(iter(matching("figures")), {})
    return HistoryPoint(
        run_id=run.id,
        time=run.due_at or run.created_at,
        as_of=run.as_of,
        value=figure.get("value"),
        standard_error=figure.get("standard_error"),
        breached=any(check["breached"] for check in matching("limits")),
    )


def _find_run(session: Session, id: str, run_id: str) -> Run:
    run = session.get(Run, run_id)
    if run is None or run.schedule_id != id:
        raise not_found("run of this schedule", run_id)
    return run


def _read(service: Service, id: str, run_id: str) -> ScheduleRun:
    with service.database.read() as session:
        return shown_run(_find_run(session, id, run_id))


async def _after_wait(service: Service, run: ScheduleRun, prefer: str | None) -> ScheduleRun:
    deadline = time.monotonic() + seconds_to_wait(prefer)
    while not run.finished_at and time.monotonic() < deadline and not service.stopping.is_set():
        await anyio.sleep(_POLL_SECONDS)
        run = await run_in_threadpool(_read, service, run.schedule_id, run.id)
    return run
