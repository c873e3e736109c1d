"""Each schedule's state, latest figures and limits, for Prometheus."""

from collections.abc import Iterable

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gaprisk.app.jobs.tables import UNFINISHED
from gaprisk.app.schedules.latest import latest_run
from gaprisk.app.schedules.limits import Key
from gaprisk.app.schedules.schemas import STALE_CODES
from gaprisk.app.schedules.tables import Run, Schedule


def _gauge(name: str, description: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"gaprisk_schedule_{name}", description, labels=["schedule_id", "name", *labels])


def _labels(key: Key) -> list[str]:
    return ["" if part is None else str(part) for part in key]


def schedule_metrics(session: Session) -> Iterable[Metric]:
    paused = _gauge("paused", "1 if the schedule is paused.")
    due = _gauge("next_due_timestamp_seconds", "When it is next due. In the past: no worker is running.")
    begun = _gauge("unfinished_since_timestamp_seconds", "When the oldest run that has not ended began.")
    failed = _gauge("last_run_failed", "1 if the latest run that has ended did not succeed.")
    stale = _gauge("stale", "1 if that run's dataset, book or stored fit was stale.")
    doubtful = _gauge("doubtful_data", "1 if that run, or the latest successful one, had doubtful data.")
    succeeded = _gauge("last_success_timestamp_seconds", "When the latest successful run ended.")
    figures = _gauge("figure", "A figure of the latest successful run.", *Key._fields)
    breached = _gauge("limit_breached", "1 if that run was beyond it.", *Key._fields, "limit")
    unchecked = _gauge("limit_not_checked", "1 if that run lacked its figure.", *Key._fields, "limit")
    unfinished = select(Run.schedule_id, func.min(Run.created_at).label("since")).where(
        Run.status.in_(UNFINISHED)
    )
    since = {row.schedule_id: row.since for row in session.execute(unfinished.group_by(Run.schedule_id))}
    for id, name, due_at in session.execute(select(Schedule.id, Schedule.name, Schedule.next_due_at)).all():
        own = [id, name or ""]
        paused.add_metric(own, due_at is None)
        if due_at:
            due.add_metric(own, due_at.timestamp())
        if id in since:
            begun.add_metric(own, since[id].timestamp())
        success = latest_run(session, id, "succeeded")
        if ended := latest_run(session, id, "succeeded", "failed", "cancelled"):
            failed.add_metric(own, ended.status != "succeeded")
            stale.add_metric(own, any(code in STALE_CODES for code in ended.data_warning_codes))
            doubtful.add_metric(own, any(run.doubtful_data for run in (ended, success) if run))
        if success and success.finished_at:
            succeeded.add_metric(own, success.finished_at.timestamp())
            for key, value in {Key.of(figure): figure.value for figure in success.figures}.items():
                figures.add_metric([*own, *_labels(key)], value)
            for place, check in enumerate(success.limits):
                labels = [*own, *_labels(Key.of(check)), str(place)]
                unchecked.add_metric(labels, check.value is None)
                # A 0 would say that the limit is kept, which nobody knows.
                if check.value is not None:
                    breached.add_metric(labels, check.breached)
    return paused, due, begun, failed, stale, doubtful, succeeded, figures, breached, unchecked
