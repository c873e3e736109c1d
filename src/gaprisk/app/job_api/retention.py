"""Removing old jobs that nothing refers to."""

import logging
from contextlib import suppress
from datetime import timedelta

from sqlalchemy import exists, select
from sqlalchemy.orm import load_only

from gaprisk.app.core.database import now
from gaprisk.app.core.problems import Problem
from gaprisk.app.core.references import Link, delete_unused
from gaprisk.app.jobs.tables import Job
from gaprisk.app.service import Service

log = logging.getLogger(__name__)

BATCH = 50


def remove_old_jobs(service: Service) -> None:
    """Short transactions, so that a large backlog does not keep other writers waiting."""
    if service.settings.retention_days is None:
        return
    ended_before = now() - timedelta(days=service.settings.retention_days)
    unused = (
        select(Job)
        .options(load_only(Job.id))
        .where(Job.finished_at < ended_before, ~exists().where(Link.target_id == Job.id))
        .limit(BATCH)
        .with_for_update(skip_locked=True)
    )
    while True:
        with service.database.write() as session:
            jobs = session.scalars(unused).all()
            for job in jobs:
                # Something may have come to refer to it since the query began.
                with suppress(Problem):
                    delete_unused(session, job, "job")
        if not jobs:
            return
        log.info("Removed %d old jobs", len(jobs))
        if service.stopping.wait(0.1):
            return
