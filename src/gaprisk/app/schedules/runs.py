"""The life of a run: a wait for data, a refit, a job, and then its figures.

Each step is one transaction that submits a job and records it, so a crash never repeats or loses one.
"""

import logging
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session, load_only

from gaprisk.app.core.database import new_id, now
from gaprisk.app.core.problems import DATABASE_ERRORS, INPUT_ERRORS, Problem, as_problem
from gaprisk.app.core.references import Link, link
from gaprisk.app.jobs.inputs import Inputs
from gaprisk.app.jobs.kinds import JobRequest
from gaprisk.app.jobs.tables import Job
from gaprisk.app.schedules import limits, steps
from gaprisk.app.schedules.announcements import announce_end
from gaprisk.app.schedules.clock import local_day
from gaprisk.app.schedules.definition import DataWait, Refit, ScheduleRequest
from gaprisk.app.schedules.latest import latest_run
from gaprisk.app.schedules.schemas import DATA_MISSING, Report, RunError, report_of
from gaprisk.app.schedules.sources import Sources, is_doubtful, prefixed
from gaprisk.app.schedules.tables import Run, RunStatus, Schedule, Trigger
from gaprisk.app.service import Service
from gaprisk.app.valuations.figures import figures_in, headline_figures
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.risk.book.result import Contributor

log = logging.getLogger(__name__)

LOOK_AGAIN = timedelta(seconds=10)
CAUGHT_UP = "caught_up"


def begin(
    session: Session,
    schedule: Schedule,
    trigger: Trigger,
    moment: datetime,
    *warnings: Caveat,
    as_of: date | None = None,
) -> Run:
    """Add a run to a locked schedule. `moment` is when it was due, or was asked for."""
    run = Run(
        id=new_id(),
        schedule_id=schedule.id,
        trigger=trigger,
        due_at=None if trigger == "manual" else moment,
        as_of=as_of or local_day(schedule.definition["timezone"], moment),
        definition=schedule.definition,
        report=Report(warnings=list(warnings)).model_dump(mode="json"),
    )
    session.add(run)
    session.flush()
    return run


def remove(session: Session, *conditions: Any) -> None:
    """Delete runs. Their jobs stay, and are free to be deleted."""
    session.execute(delete(Link).where(Link.owner_id.in_(select(Run.id).where(*conditions))))
    session.execute(delete(Run).where(*conditions))


def advance(service: Service, session: Session, run: Run, moment: datetime) -> None:
    """Take the next step of a run whose schedule is locked, if it is ready for one."""
    if run.finished_at or (run.resume_at and run.resume_at > moment):
        return
    run.resume_at = None
    progress = _Progress(service, session, run, moment)
    try:
        progress.step()
    except DATABASE_ERRORS:
        raise
    except (*INPUT_ERRORS, Problem) as error:
        problem = as_problem(error)
        if problem.status_code == 429:
            return  # The queue is full, and the run waits.
        progress.fail("invalid_input", problem.detail)
    except Exception:
        log.exception("A schedule's run raised an error")
        progress.fail("internal_error", "The run hit a fault in gaprisk. See the worker's log.")
    run.report = progress.report.model_dump(mode="json")
    if run.finished_at:
        announce_end(session, run, progress.latest)


class _Progress:
    def __init__(self, service: Service, session: Session, run: Run, moment: datetime) -> None:
        self.service, self.session, self.run, self.moment = service, session, run, moment
        self.report = report_of(run)
        self.latest = latest_run(session, run.schedule_id, "succeeded")
        self.stage: Any = "valuation" if run.definition["valuation"] else "simulation"

    def step(self) -> None:
        run, schedule = self.run, ScheduleRequest.model_validate(self.run.definition)
        if run.job_id:
            if result := self._result(run.job_id):
                self._succeed(schedule, result)
            return
        today = local_day(schedule.timezone, self.moment)
        sources = Sources(Inputs(self.session, hold=True), schedule, run.as_of, today)
        wait = schedule.wait_for_data
        if wait and not run.calibration_id and not self._may_start(sources, wait):
            return
        if schedule.refit is None or self._refitted(sources, schedule.refit):
            self._start_job(sources)

    def fail(self, code: str, detail: str, status: RunStatus = "failed") -> None:
        run, error = self.run, RunError(stage=self.stage, code=code, detail=detail)
        retry, errors = run.definition.get("retry"), [*self.report.earlier_errors, error]
        if retry and len(errors) <= retry["times"] and status == "failed" and code != DATA_MISSING:
            kept = [warning for warning in self.report.warnings if warning.code == CAUGHT_UP]
            self.report = Report(warnings=kept, earlier_errors=errors)
            run.status, run.calibration_id, run.job_id = "queued", None, None
            run.resume_at = self.moment + timedelta(minutes=retry["after_minutes"])
            log.warning("Run %s of schedule %s will be tried again: %s", run.id, run.schedule_id, detail)
        else:
            self._note(error=error, waiting_for=[])
            run.status, run.finished_at = status, now()
            log.warning("Run %s of schedule %s ended as %s: %s", run.id, run.schedule_id, status, detail)

    def _may_start(self, sources: Sources, wait: DataWait) -> bool:
        """True if the day's data have come, or if the run is to go on without them."""
        run, refit, valuation = self.run, sources.schedule.refit, sources.schedule.valuation
        days = {}
        if refit:
            self.stage = "refit"
            days["dataset"] = sources.dataset(refit).day
        if valuation and sources.schedule.follows_book:
            self.stage = "valuation"
            days["book"] = sources.book(valuation).day
        expected = wait.expected_day(run.as_of)
        late = {noun: day for noun, day in days.items() if day < expected}
        if late and run.due_at and self.moment < (deadline := run.due_at + timedelta(minutes=wait.minutes)):
            self._note(waiting_for=list(late))
            run.resume_at = min(self.moment + LOOK_AGAIN, deadline)
            return False
        self._note(waiting_for=[])
        messages = [
            f"The {noun} of {expected} has not come. The last is of {day}." for noun, day in late.items()
        ]
        if late and wait.at_deadline == "fail":
            self.stage = "refit" if "dataset" in late else "valuation"
            self.fail(DATA_MISSING, " ".join(messages))
            return False
        self._warn_of_data(Caveat(code="late_data", message=message) for message in messages)
        return True

    def _refitted(self, sources: Sources, refit: Refit) -> bool:
        """Start the fit, or look at it. True once it can be used."""
        self.stage = "refit"
        if self.run.calibration_id is None:
            dataset = sources.dataset(refit)
            self._warn_of_data(dataset.warnings)
            self._note(dataset_version=dataset.version)
            request = steps.calibration_request(sources.schedule, refit, dataset.reference)
            self.run.calibration_id = self._submit("calibration", request)
            return False
        if not (fit := self._result(self.run.calibration_id)):
            return False
        self._warn(prefixed("Refit", [Caveat(**warning) for warning in fit["warnings"]]))
        if not fit["converged"]:
            self.fail("not_converged", "The fit did not converge, so nothing was run with it.")
        return fit["converged"]

    def _start_job(self, sources: Sources) -> None:
        run, schedule = self.run, sources.schedule
        self.stage = schedule.kind
        self._warn_of_data(sources.stored_fit_warnings())
        if schedule.valuation and schedule.valuation.book_id:
            book = sources.book(schedule.valuation, self._last_book_version(schedule.valuation.book_id))
            self._warn_of_data(book.warnings)
            self._note(book_version=book.version)
        request = steps.job_request(schedule, run.as_of, run.calibration_id, self.report.book_version)
        run.job_id = self._submit(schedule.kind, request)

    def _last_book_version(self, book_id: str) -> int | None:
        if self.latest is None or self.latest.as_of > self.run.as_of:
            return None
        valuation = self.session.get_one(Run, self.latest.id).definition["valuation"] or {}
        return self.latest.book_version if valuation.get("book_id") == book_id else None

    def _submit(self, kind: str, request: JobRequest) -> str:
        job = self.service.submit(self.session, self.service.kinds[kind], request)
        link(self.session, "schedule run", self.run.id, [job.id])
        self.run.status = "running"
        return job.id

    def _job(self, id: str) -> Job:
        return self.session.get_one(
            Job, id, options=[load_only(Job.kind, Job.status, Job.error, Job.summary)]
        )

    def _result(self, id: str) -> dict[str, Any] | None:
        """A job's result without its bulky parts. A job that ended with none ends the run."""
        job = self._job(id)
        if job.status == "cancelled":
            self.fail("cancelled", f"Its {job.kind} was cancelled.", "cancelled")
        elif job.error:
            self.fail(job.error["code"], job.error["detail"])
        return job.summary["result"]

    def _succeed(self, schedule: ScheduleRequest, result: dict[str, Any]) -> None:
        run, figures = self.run, headline_figures(result)
        if run.calibration_id:
            figures += figures_in(self._job(run.calibration_id).summary["result"]["model"], "model.")
        checks = [limits.against(limit, figures) for limit in schedule.limits]
        # The schedule has judged the book's age by its own setting.
        self._warn(Caveat(**each) for each in result["warnings"] if each["code"] != "stale_book")
        self._warn(limits.not_checked(check, schedule) for check in checks if check.value is None)
        for check in checks:
            if check.breached:
                log.warning(
                    "Run %s of schedule %s breached a limit on %s", run.id, run.schedule_id, check.figure
                )
        self._note(
            figures=figures,
            largest_contributors=[Contributor(**each) for each in result.get("largest_contributors", ())],
            limits=checks,
            limit_breached=any(check.breached for check in checks),
        )
        run.status, run.finished_at = "succeeded", now()

    def _note(self, **fields: Any) -> None:
        self.report = self.report.model_copy(update=fields)

    def _warn(self, warnings: Iterable[Caveat]) -> None:
        self._note(warnings=list(dict.fromkeys([*self.report.warnings, *warnings])))

    def _warn_of_data(self, warnings: Iterable[Caveat]) -> None:
        warnings = list(warnings)
        self._warn(warnings)
        codes = [*self.report.data_warning_codes, *(each.code for each in warnings if is_doubtful(each))]
        self._note(data_warning_codes=list(dict.fromkeys(codes)), doubtful_data=bool(codes))
