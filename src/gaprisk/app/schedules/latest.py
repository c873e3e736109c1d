"""A schedule's newest runs."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from gaprisk.app.schedules.schemas import ScheduleRun, shown_run
from gaprisk.app.schedules.tables import Run, RunStatus


def newest_run(session: Session, schedule_id: str, *statuses: RunStatus) -> ScheduleRun | None:
    """With one of these statuses, if any are given."""
    query = select(Run).filter_by(schedule_id=schedule_id).order_by(Run.id.desc()).limit(1)
    run = session.scalar(query.where(Run.status.in_(statuses)) if statuses else query)
    return shown_run(run) if run else None
