"""The state of the queue, for Prometheus. Every API process reports the same, from the database."""

from collections.abc import Iterator
from itertools import product
from typing import get_args

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gaprisk.app.core.database import now
from gaprisk.app.features import job_kinds
from gaprisk.app.jobs.presence import live_workers
from gaprisk.app.jobs.queues import QUEUES
from gaprisk.app.jobs.tables import UNFINISHED, Job, Status, Task


def job_metrics(session: Session) -> Iterator[Metric]:
    counts = {(kind.name, status): 0 for kind in job_kinds() for status in get_args(Status)}
    query = select(Job.kind, Job.status, func.count()).group_by(Job.kind, Job.status)
    counts.update({(kind, status): count for kind, status, count in session.execute(query)})
    jobs = GaugeMetricFamily("gaprisk_jobs", "Stored jobs.", labels=["kind", "status"])
    for labels, count in counts.items():
        jobs.add_metric(labels, count)
    yield jobs
    tasks = GaugeMetricFamily("gaprisk_tasks", "Whole jobs and parts of jobs.", labels=["queue", "status"])
    by_queue = select(Task.queue, Task.status, func.count()).group_by(Task.queue, Task.status)
    task_counts: dict[tuple[str, str], int] = {
        (queue, status): count for queue, status, count in session.execute(by_queue)
    }
    for queue, status in product(QUEUES, UNFINISHED):
        tasks.add_metric((queue, status), task_counts.get((queue, status), 0))
    yield tasks
    oldest = session.scalar(select(Job.created_at).filter_by(status="queued").order_by(Job.id).limit(1))
    age = (now() - oldest).total_seconds() if oldest else 0
    yield GaugeMetricFamily("gaprisk_queue_age_seconds", "How long the oldest queued job has waited.", age)
    yield GaugeMetricFamily("gaprisk_workers", "Workers that are alive.", live_workers(session))
