"""A schedule's runs."""

import time
from typing import Annotated, Literal

import anyio
from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import select
from sqlalchemy.orm import Session

from gaprisk.app.core.database import now
from gaprisk.app.core.fields import EXAMPLE_ID
from gaprisk.app.core.lists import Page, Paging
from gaprisk.app.core.problems import Problem, documented, not_found
from gaprisk.app.job_api.routes import Prefer
from gaprisk.app.jobs.waiting import seconds_to_wait
from gaprisk.app.schedules import runs
from gaprisk.app.schedules.clock import local_day
from gaprisk.app.schedules.routes import MISSING, ScheduleId, address, find
from gaprisk.app.schedules.schemas import ScheduleRun, shown_run
from gaprisk.app.schedules.tables import Run, RunStatus
from gaprisk.app.service import CurrentService, Service
from gaprisk.engine.core.errors import InputError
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
    id: ScheduleId,
    request: Request,
    response: Response,
    service: CurrentService,
    prefer: Prefer = None,
    as_of: Annotated[Day | None, Query(description="A past day to run for, with no later data.")] = None,
) -> ScheduleRun:
    """Paused or not. The next due time stays as it is, and the run does not wait for data."""
    if b'"as_of"' in await request.body():
        raise InputError("/as_of", "This route reads no body. Give the day in the query: ?as_of=2026-01-05.")

    def begin() -> ScheduleRun:
        with service.database.write() as session:
            schedule, moment = find(session, id, lock=True), now()
            if as_of and as_of > (today := local_day(schedule.definition["timezone"], moment)):
                raise InputError("/as_of", f"It is in the future. In the schedule's time zone it is {today}.")
            run = runs.begin(session, schedule, "manual", moment, as_of=as_of)
            runs.advance(service, session, run, moment)
            if run.status == "queued" and not run.resume_at:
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
