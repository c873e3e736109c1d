"""What the schedule routes answer."""

from datetime import date, datetime
from typing import Any, Literal

from gaprisk.app.core.fields import EXAMPLE_ID
from gaprisk.app.schedules.tables import Run, RunStatus, Trigger
from gaprisk.app.valuations.figures import Figure
from gaprisk.engine.core.results import Caveat, Result
from gaprisk.engine.core.spec import field
from gaprisk.engine.risk.book.result import Contributor

_MOMENT = "2026-01-06T01:30:00Z"
STALE_CODES = ("stale_data", "stale_book")
DATA_MISSING = "data_missing"


class LimitCheck(Result):
    """One of the schedule's limits, and how the run stood against it."""

    figure: str = field("The figure's name.", "expected_shortfall")
    level: float | None = field("Its confidence level, as a decimal.", 0.99)
    stress: str | None = field("Its scenario's name.", None)
    min: float | None = field("The lowest value allowed, in the figure's unit.", None)
    max: float | None = field("The highest value allowed, in the figure's unit.", 250_000)
    value: float | None = field("The figure. Null if the run did not give it.", 262_000)
    standard_error: float | None = field("In the figure's unit.", 2100)
    breached: bool = field("Whether the value is beyond the limit.", True)


class RunError(Result):
    """Why a run has no figures."""

    stage: Literal["refit", "valuation", "simulation"] = field("The step that went wrong.", "refit")
    code: str = field("A job's error code, not_converged, data_missing or cancelled.", "invalid_input")
    detail: str = field("The cause, and what to change.", "The window holds only 12 returns.")


class Report(Result):
    """What is known of a run so far."""

    dataset_version: int | None = field("The version that was fitted.", 14, default=None)
    book_version: int | None = field("The version that was valued.", 3, default=None)
    figures: list[Figure] = field("Every headline figure, once the run has succeeded.", [], default=[])
    largest_contributors: list[Contributor] = field("To a book's expected shortfall.", [], default=[])
    limits: list[LimitCheck] = field("In the order of the schedule's.", [], default=[])
    limit_breached: bool = field("Whether any limit was breached.", False, default=False)
    warnings: list[Caveat] = field("The run's own, the fit's and the job's.", [], default=[])
    error: RunError | None = field("Null unless the run failed or was cancelled.", None, default=None)
    doubtful_data: bool = field("Whether its data were stale, late or had warnings.", False, default=False)
    data_warning_codes: list[str] = field("The warnings that made them doubtful.", [], default=[])
    waiting_for: list[Literal["dataset", "book"]] = field("The day's data that it waits for.", [], default=[])
    earlier_errors: list[RunError] = field("One for each attempt that was retried.", [], default=[])
    job_removed: bool = field("Whether retention has removed its job.", False, default=False)


class _RunState(Result):
    id: str = field("The run's id.", EXAMPLE_ID)
    schedule_id: str = field("The schedule's id.", EXAMPLE_ID)
    trigger: Trigger = field("A catch_up stands for all the due times of a downtime.", "schedule")
    due_at: datetime | None = field("In UTC. Null for a manual run.", _MOMENT)
    as_of: date = field("Its day in the schedule's time zone.", "2026-01-06")
    status: RunStatus = field("The last three are final.", "succeeded")
    created_at: datetime = field("When it began, in UTC.", _MOMENT)
    finished_at: datetime | None = field("When it ended, in UTC.", _MOMENT)
    resume_at: datetime | None = field("When it next looks for data or tries again, in UTC.", None)
    calibration_id: str | None = field("The refit's job.", EXAMPLE_ID)
    job_id: str | None = field("The valuation's or the simulation's job, for /v1/jobs/{id}.", EXAMPLE_ID)


class ScheduleRun(Report, _RunState):
    """One run of a schedule."""


def shown_run(run: Run) -> ScheduleRun:
    return ScheduleRun(
        **{name: getattr(run, name) for name in _RunState.model_fields}, **dict(report_of(run))
    )


def report_of(run: Run) -> Report:
    codes = data_warning_codes(run)
    return Report.model_validate(run.report | {"data_warning_codes": codes, "doubtful_data": bool(codes)})


def data_warning_codes(run: Run) -> list[str]:
    """A run that an older version stored has only its warnings to go by."""
    stale = [warning["code"] for warning in run.report["warnings"] if warning["code"] in STALE_CODES]
    return run.report.get("data_warning_codes", stale)


class ScheduleState(Result):
    """A schedule, and how it last went."""

    id: str = field("The schedule's id.", EXAMPLE_ID)
    name: str | None = field("Your own name for it.", "Nightly")
    kind: Literal["valuation", "simulation"] = field("The kind of job that it runs.", "valuation")
    cron: str = field("When it is due.", "30 2 * * MON-FRI")
    timezone: str = field("The zone in which cron is read.", "Europe/Zurich")
    paused: bool = field("A paused schedule runs only when told to.", False)
    created_at: datetime = field("In UTC.", _MOMENT)
    next_due_at: datetime | None = field("In UTC. Null while it is paused.", _MOMENT)
    request: dict[str, Any] = field("With every default filled in. It can be edited and put back.", {})
    last_run: ScheduleRun | None = field("The newest run, whatever its status.", None)
    last_success: ScheduleRun | None = field("The successful run of the latest day.", None)


class HistoryPoint(Result):
    """A figure in one run."""

    run_id: str = field("The run's id.", EXAMPLE_ID)
    time: datetime = field("When the run was due, or was asked for, in UTC.", _MOMENT)
    as_of: date = field("Its day in the schedule's time zone.", "2026-01-06")
    value: float | None = field("In the figure's unit. Null if this run did not give it.", 187_000)
    standard_error: float | None = field("In the same unit.", 2100)
    breached: bool = field("Whether it was beyond a limit that it had then.", False)
    doubtful_data: bool = field("Whether the run's data were doubtful.", False)
