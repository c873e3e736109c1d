from datetime import timedelta

from sqlalchemy import select

from gaprisk.app.core.database import now
from gaprisk.app.core.references import Link, link
from gaprisk.app.core.settings import Settings
from gaprisk.app.job_api.retention import remove_old_jobs
from gaprisk.app.jobs.tables import Job
from gaprisk.app.service import Service
from tests.support.service import store_job


def test_retention_removes_only_what_is_old_ended_and_unused(database_url):
    service = Service(Settings(database_url=database_url, retention_days=30), kinds=[])
    long_ago = now() - timedelta(days=31)
    unused, used, used_by_old, scheduled = (
        store_job(service, "toy", {}, finished_at=long_ago) for _ in range(4)
    )
    recent = store_job(service, "toy", {}, created_at=long_ago)
    waiting = store_job(service, "toy", None, "queued", created_at=long_ago)
    with service.database.write() as session:
        link(session, "toy", recent, [used])
        link(session, "toy", unused, [used_by_old])
        link(session, "schedule", "a-schedule", [scheduled])
    remove_old_jobs(service)
    with service.database.read() as session:
        assert set(session.scalars(select(Job.id))) == {used, scheduled, recent, waiting}
        assert set(session.scalars(select(Link.target_id))) == {used, scheduled}
    service.database.close()
