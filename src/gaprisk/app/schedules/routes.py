"""Create, read, change, pause and delete schedules."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from gaprisk.app.audit.recording import note_terms
from gaprisk.app.core.database import new_id, now
from gaprisk.app.core.fields import EXAMPLE_ID
from gaprisk.app.core.lists import Page, Paging
from gaprisk.app.core.problems import documented, not_found
from gaprisk.app.core.references import delete_unused, link, unlink
from gaprisk.app.jobs.inputs import Inputs
from gaprisk.app.schedules import runs
from gaprisk.app.schedules.clock import local_day
from gaprisk.app.schedules.definition import ScheduleRequest
from gaprisk.app.schedules.latest import latest_run, newest_run
from gaprisk.app.schedules.scheduler import plan_next
from gaprisk.app.schedules.schemas import ScheduleState
from gaprisk.app.schedules.steps import check_schedule
from gaprisk.app.schedules.tables import Run, Schedule
from gaprisk.app.service import CurrentService, Service

router = APIRouter(prefix="/v1/schedules", tags=["schedules"])

ScheduleId = Annotated[str, Path(description="The schedule's id.", examples=[EXAMPLE_ID])]
MISSING = documented({404: "There is no such schedule."})
_TIMING = ("cron", "timezone", "paused")


@router.post("", summary="Create a schedule", status_code=201)
def create_schedule(
    body: ScheduleRequest, request: Request, response: Response, service: CurrentService
) -> ScheduleState:
    """Each run refits on a dataset's newest version if asked, then values a book or runs a simulation."""
    with service.database.write() as session:
        schedule = Schedule(id=new_id(), created_at=now(), definition={})
        _define(service, session, schedule, body)
        session.add(schedule)
        response.headers["Location"] = address(request, schedule.id)
        return _shown(session, schedule)


@router.get("", summary="List schedules")
def list_schedules(
    service: CurrentService,
    paging: Paging,
    name: Annotated[str, Query(max_length=200, description="Only schedules with exactly this name.")] = "",
) -> Page[ScheduleState]:
    query = select(Schedule).filter_by(name=name) if name else select(Schedule)
    with service.database.read() as session:
        return paging.fetch(session, Schedule, query, lambda schedule: _shown(session, schedule))


@router.get("/{id}", summary="Read a schedule", responses=MISSING)
def read_schedule(id: ScheduleId, service: CurrentService) -> ScheduleState:
    with service.database.read() as session:
        return _shown(session, find(session, id))


@router.put("/{id}", summary="Change a schedule", responses=MISSING)
def replace_schedule(id: ScheduleId, body: ScheduleRequest, service: CurrentService) -> ScheduleState:
    """The whole request is replaced. Past runs stay, and one under way ends as it began."""
    with service.database.write() as session:
        schedule = find(session, id, lock=True)
        _define(service, session, schedule, body)
        return _shown(session, schedule)


@router.post("/{id}/pause", summary="Pause a schedule", responses=MISSING)
def pause_schedule(id: ScheduleId, service: CurrentService) -> ScheduleState:
    """A run that is under way goes on."""
    return _set_paused(service, id, True)


@router.post("/{id}/resume", summary="Resume a schedule", responses=MISSING)
def resume_schedule(id: ScheduleId, service: CurrentService) -> ScheduleState:
    """The times that passed during the pause are not caught up."""
    return _set_paused(service, id, False)


@router.delete("/{id}", summary="Remove a schedule", status_code=204, responses=MISSING)
def delete_schedule(id: ScheduleId, service: CurrentService) -> None:
    """Its runs and its history go. Their jobs stay, and are then free to be deleted."""
    with service.database.write() as session:
        schedule = find(session, id, lock=True)
        note_terms(session, before=schedule.definition, after=None)
        runs.remove(session, Run.schedule_id == id)
        delete_unused(session, schedule, "schedule")


def find(session: Session, id: str, *, lock: bool = False) -> Schedule:
    schedule = session.get(Schedule, id, with_for_update=lock or None)
    if schedule is None:
        raise not_found("schedule", id)
    return schedule


def address(request: Request, id: str) -> str:
    return f"{request.scope.get('root_path', '')}{router.prefix}/{id}"


def _define(service: Service, session: Session, schedule: Schedule, body: ScheduleRequest) -> None:
    inputs = Inputs(session, hold=True)
    check_schedule(service, body, inputs, local_day(body.timezone, now()))
    unlink(session, schedule.id)
    link(session, "schedule", schedule.id, inputs.references)
    schedule.name = body.name
    _update(session, schedule, body.model_dump(mode="json", by_alias=True))


def _update(session: Session, schedule: Schedule, changes: dict[str, object]) -> None:
    before, schedule.definition = schedule.definition, schedule.definition | changes
    note_terms(session, before=before or None, after=schedule.definition)
    if any(before.get(name) != schedule.definition[name] for name in _TIMING):
        plan_next(session, schedule, now())


def _set_paused(service: Service, id: str, paused: bool) -> ScheduleState:
    with service.database.write() as session:
        schedule = find(session, id, lock=True)
        _update(session, schedule, {"paused": paused})
        return _shown(session, schedule)


def _shown(session: Session, schedule: Schedule) -> ScheduleState:
    request = schedule.definition
    return ScheduleState(
        id=schedule.id,
        kind="valuation" if request["valuation"] else "simulation",
        created_at=schedule.created_at,
        next_due_at=schedule.next_due_at,
        request=request,
        last_run=newest_run(session, schedule.id),
        last_success=latest_run(session, schedule.id, "succeeded"),
        **{name: request[name] for name in ("name", *_TIMING)},
    )
