"""Each schedule's state, latest figures and limits, for Prometheus."""

from collections.abc import Iterable

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import select
from sqlalchemy.orm import Session

from gaprisk.app.schedules.latest import newest_run
from gaprisk.app.schedules.limits import Key
from gaprisk.app.schedules.tables import Schedule


def _gauge(name: str, description: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"gaprisk_schedule_{name}", description, labels=["schedule_id", "name", *labels])


def _labels(key: Key) -> list[str]:
    return ["" if part is None else str(part) for part in key]


def schedule_metrics(session: Session) -> Iterable[Metric]:
    paused = _gauge("paused", "1 if the schedule is paused.")
    due = _gauge("next_due_timestamp_seconds", "When it is next due. In the past: no worker is running.")
    failed = _gauge("last_run_failed", "1 if the newest run that has ended did not succeed.")
    stale = _gauge("stale", "1 if that run's dataset or book was stale.")
    succeeded = _gauge("last_success_timestamp_seconds", "When the newest successful run ended.")
    figures = _gauge("figure", "A figure of the newest successful run.", *Key._fields)
    breached = _gauge(
        "limit_breached", "1 if the newest successful run was beyond it.", *Key._fields, "limit"
    )
    for id, name, due_at in session.execute(select(Schedule.id, Schedule.name, Schedule.next_due_at)).all():
        own = [id, name or ""]
        paused.add_metric(own, due_at is None)
        if due_at:
            due.add_metric(own, due_at.timestamp())
        if run := newest_run(session, id, "succeeded", "failed", "cancelled"):
            failed.add_metric(own, run.status != "succeeded")
            stale.add_metric(own, any(each.code in ("stale_data", "stale_book") for each in run.warnings))
        if (run := newest_run(session, id, "succeeded")) and run.finished_at:
            succeeded.add_metric(own, run.finished_at.timestamp())
            for key, value in {Key.of(figure): figure.value for figure in run.figures}.items():
                figures.add_metric([*own, *_labels(key)], value)
            for place, check in enumerate(run.limits):
                breached.add_metric([*own, *_labels(Key.of(check)), str(place)], check.breached)
    return paused, due, failed, stale, succeeded, figures, breached
