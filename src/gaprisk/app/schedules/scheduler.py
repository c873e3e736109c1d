"""What every worker does each second: begin the runs that are due, and move the others on.

All state is in the database, and each change is made under the lock of its schedule. So any number of
schedulers may do this at once, and any may die at any point.
"""

from datetime import datetime, timedelta

from sqlalchemy import func, or_, select
from sqlalchemy.orm import Session

from gaprisk.app.core.database import now
from gaprisk.app.jobs.tables import UNFINISHED, Job
from gaprisk.app.schedules import runs
from gaprisk.app.schedules.announcements import announce_catch_up
from gaprisk.app.schedules.clock import latest_due, next_due
from gaprisk.app.schedules.tables import Run, Schedule
from gaprisk.app.service import Service
from gaprisk.engine.core.results import Caveat

TICK_SECONDS = 1.0
LATE = timedelta(minutes=5)


def tick(service: Service, moment: datetime | None = None) -> None:
    """With nothing to do, it only reads. `moment` is the time, by default now."""
    moment = moment or now()
    with service.database.read() as session:
        due = session.scalars(select(Schedule.id).where(Schedule.next_due_at <= moment)).all()
    for schedule_id in due:
        with service.database.write() as session:
            if schedule := _locked(session, schedule_id):
                _begin_if_due(session, schedule, moment)
    ready = (
        select(Run.schedule_id, Run.id)
        .outerjoin(Job, Job.id == func.coalesce(Run.job_id, Run.calibration_id))
        .where(Run.status.in_(UNFINISHED), or_(Job.id.is_(None), Job.status.not_in(UNFINISHED)))
        .where(or_(Run.resume_at.is_(None), Run.resume_at <= moment))
        .order_by(Run.id)
    )
    with service.database.read() as session:
        waiting = session.execute(ready).all()
    for schedule_id, run_id in waiting:
        with service.database.write() as session:
            if _locked(session, schedule_id) and (run := session.get(Run, run_id)):
                runs.advance(service, session, run, moment)


def plan_next(session: Session, schedule: Schedule, moment: datetime) -> None:
    """Set the next due time of a locked schedule. A clock that was put back cannot make one come twice."""
    last = session.scalar(select(func.max(Run.due_at)).where(Run.schedule_id == schedule.id))
    timing = schedule.definition["cron"], schedule.definition["timezone"]
    paused = schedule.definition["paused"]
    schedule.next_due_at = None if paused else next_due(*timing, max(moment, last or moment))


def _locked(session: Session, id: str) -> Schedule | None:
    """None if it is gone, or if another transaction has it."""
    return session.get(Schedule, id, with_for_update={"skip_locked": True})


def _begin_if_due(session: Session, schedule: Schedule, moment: datetime) -> None:
    first = schedule.next_due_at
    if first is None or first > moment:
        return
    due = latest_due(schedule.definition["cron"], schedule.definition["timezone"], first, moment)
    if due == first and moment - due < LATE:
        runs.begin(session, schedule, "schedule", due)
    else:
        message = (
            f"No scheduler was running at {first:%Y-%m-%d %H:%M} UTC. This one run stands for every due time "
            "since then."
        )
        run = runs.begin(session, schedule, "catch_up", due, Caveat(code=runs.CAUGHT_UP, message=message))
        announce_catch_up(session, run)
    plan_next(session, schedule, moment)
