"""What a person is told about runs."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy.orm import Session

from gaprisk.app.notifications.store import notify
from gaprisk.app.notifications.tables import EventType
from gaprisk.app.schedules.limits import Key
from gaprisk.app.schedules.schemas import DATA_MISSING, LimitCheck, ScheduleRun, shown_run
from gaprisk.app.schedules.tables import Run

_BULKY = {"figures", "largest_contributors"}


def announce_catch_up(session: Session, run: Run) -> None:
    _announce(session, run, "run.missed", "a run was missed", [w.message for w in shown_run(run).warnings])


def announce_end(session: Session, run: Run, latest: ScheduleRun | None) -> None:
    """`latest` is the successful run that held the schedule's latest figures until this one ended."""
    ended = shown_run(run)
    is_latest = latest is None or (run.as_of, run.id) > (latest.as_of, latest.id)
    if run.status == "cancelled" or (run.trigger == "manual" and latest and run.as_of < latest.as_of):
        return  # Filling in the history is no news.
    data_warnings = [w.message for w in ended.warnings if w.code in ended.data_warning_codes]
    if ended.error and ended.error.code == DATA_MISSING:
        _announce(session, run, "run.missed", "the day's data did not come", [ended.error.detail])
    elif ended.error:
        cause = f"The {ended.error.stage} failed: {ended.error.detail}"
        _announce(session, run, "run.failed", "the run failed", [cause, *data_warnings])
    elif ended.doubtful_data:
        _announce(session, run, "run.doubtful_data", "the run used doubtful data", data_warnings)
    if not is_latest:
        return
    before = [check for check in latest.limits if check.breached] if latest else []
    changes: dict[EventType, list[LimitCheck]] = {
        "limit.breached": [c for c in ended.limits if c.breached and _terms(c) not in map(_terms, before)],
        "limit.cleared": _cleared(before, ended.limits),
    }
    for type, checks in changes.items():
        if checks:
            summary = f"a limit is {type.removeprefix('limit.')}{', on doubtful data' * ended.doubtful_data}"
            limits = [check.model_dump(mode="json") for check in checks]
            _announce(session, run, type, summary, [*map(_described, checks), *data_warnings], limits=limits)


def _cleared(before: Sequence[LimitCheck], checks: Sequence[LimitCheck]) -> list[LimitCheck]:
    """A limit that was edited is known by its figure. One that was removed or not checked is not cleared."""
    cleared = []
    for old in before:
        same = [c for c in checks if _terms(c) == _terms(old)] or [
            c for c in checks if Key.of(c) == Key.of(old)
        ]
        if same and not any(check.breached or check.value is None for check in same):
            cleared.append(same[0])
    return list(dict.fromkeys(cleared))


def _terms(check: LimitCheck) -> tuple[Key, float | None, float | None]:
    return Key.of(check), check.min, check.max


def _described(check: LimitCheck) -> str:
    bounds = {"at least": check.min, "at most": check.max}
    limit = " and ".join(f"{words} {_number(bound)}" for words, bound in bounds.items() if bound is not None)
    error = f" (standard error {_number(check.standard_error)})" if check.standard_error else ""
    return f"{Key.of(check)} is {_number(check.value or 0)}{error}. Its limit is {limit}."


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"


def _announce(
    session: Session, run: Run, type: EventType, summary: str, lines: list[str], **more: Any
) -> None:
    name = run.definition["name"]
    data = {
        "schedule_id": run.schedule_id,
        "schedule_name": name,
        "run": shown_run(run).model_dump(mode="json", exclude=_BULKY),
        **more,
    }
    title = f"{name or f'Schedule {run.schedule_id}'}, {run.as_of}: {summary}"
    notify(session, type, title, [*lines, f"The run is /v1/schedules/{run.schedule_id}/runs/{run.id}"], data)
