"""A schedule's newest runs."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from gaprisk.app.schedules.schemas import ScheduleRun, shown_run
from gaprisk.app.schedules.tables import Run, RunStatus

BY_DAY = Run.as_of.desc(), Run.id.desc()


def newest_run(session: Session, schedule_id: str) -> ScheduleRun | None:
    """The one that began last, whatever its day and its status."""
    run = session.scalar(select(Run).filter_by(schedule_id=schedule_id).order_by(Run.id.desc()).limit(1))
    return shown_run(run) if run else None


def latest_run(session: Session, schedule_id: str, *statuses: RunStatus) -> ScheduleRun | None:
    """The last of the latest day with one of these statuses. So a past day's run hides no newer figure."""
    query = select(Run).filter_by(schedule_id=schedule_id).where(Run.status.in_(statuses))
    run = session.scalar(query.order_by(*BY_DAY).limit(1))
    return shown_run(run) if run else None
