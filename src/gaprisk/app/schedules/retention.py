"""Removing the bulk of old runs, which is their job. A run holds its own headline figures."""

import logging
from contextlib import suppress
from datetime import timedelta

from sqlalchemy import delete, exists, select
from sqlalchemy.orm import Session, load_only

from gaprisk.app.core.database import now
from gaprisk.app.core.problems import Problem
from gaprisk.app.core.references import Link, delete_unused
from gaprisk.app.jobs.tables import Job
from gaprisk.app.schedules.latest import latest_run
from gaprisk.app.schedules.tables import Run, Schedule
from gaprisk.app.service import Service

log = logging.getLogger(__name__)


def remove_old_run_jobs(service: Service) -> None:
    """One to a transaction, since a job can be large and other writers wait."""
    if service.settings.run_retention_days is None:
        return
    old = select(Run.schedule_id, Run.id).where(
        Run.finished_at < now() - timedelta(days=service.settings.run_retention_days),
        Run.job_id.is_not(None),
        ~exists().where(Link.target_id == Run.job_id, Link.owner_id != Run.id),
    )
    with service.database.read() as session:
        candidates = session.execute(old).all()
        kept = {
            run.id for id in {id for id, _ in candidates} if (run := latest_run(session, id, "succeeded"))
        }
    for schedule_id, run_id in candidates:
        if run_id not in kept:
            # Something may have come to refer to the job since the query.
            with suppress(Problem), service.database.write() as session:
                _remove_job(session, schedule_id, run_id)
            if service.stopping.wait(0.02):
                return


def _remove_job(session: Session, schedule_id: str, run_id: str) -> None:
    session.get(Schedule, schedule_id, with_for_update=True)
    if (run := session.get(Run, run_id)) and run.job_id:
        session.execute(delete(Link).filter_by(owner_id=run.id, target_id=run.job_id))
        delete_unused(session, session.get_one(Job, run.job_id, options=[load_only(Job.id)]), "job")
        log.info("Removed the job of run %s", run.id, extra={"job_id": run.job_id})
        run.job_id, run.report = None, run.report | {"job_removed": True}
