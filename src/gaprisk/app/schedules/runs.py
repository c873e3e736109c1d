"""The life of a run: a refit, a job, and then its figures.

Each step is one transaction that submits a job and records it, so a crash never repeats or loses one.
"""

import logging
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import delete, select
from sqlalchemy.orm import Session, defer

from gaprisk.app.books.store import find_edition
from gaprisk.app.core.database import new_id, now
from gaprisk.app.core.problems import DATABASE_ERRORS, INPUT_ERRORS, Problem, as_problem
from gaprisk.app.core.references import Link, link
from gaprisk.app.jobs.inputs import Inputs
from gaprisk.app.jobs.kinds import JobRequest
from gaprisk.app.jobs.tables import Job
from gaprisk.app.schedules import limits, steps
from gaprisk.app.schedules.definition import Refit, ScheduleRequest
from gaprisk.app.schedules.schemas import Report, RunError
from gaprisk.app.schedules.tables import Run, RunStatus, Schedule, Trigger
from gaprisk.app.service import Service
from gaprisk.app.valuations.figures import figures_in, headline_figures
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.risk.book.result import Contributor

log = logging.getLogger(__name__)


def local_day(timezone: str, moment: datetime) -> date:
    return moment.astimezone(ZoneInfo(timezone)).date()


def begin(session: Session, schedule: Schedule, trigger: Trigger, moment: datetime, *warnings: Caveat) -> Run:
    """Add a run to a locked schedule. `moment` is when it was due, or was asked for."""
    run = Run(
        id=new_id(),
        schedule_id=schedule.id,
        trigger=trigger,
        due_at=None if trigger == "manual" else moment,
        as_of=local_day(schedule.definition["timezone"], moment),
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


def advance(service: Service, session: Session, run: Run) -> None:
    """Take the next step of a run whose schedule is locked, if it is ready for one."""
    if run.finished_at:
        return
    progress = _Progress(service, session, run)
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


class _Progress:
    def __init__(self, service: Service, session: Session, run: Run) -> None:
        self.service, self.session, self.run = service, session, run
        self.inputs = Inputs(session, hold=True)
        self.report = Report.model_validate(run.report)
        self.stage: Any = "valuation" if run.definition["valuation"] else "simulation"

    def step(self) -> None:
        schedule = ScheduleRequest.model_validate(self.run.definition)
        if self.run.job_id:
            if result := self._result(self.run.job_id):
                self._succeed(schedule, result)
        elif schedule.refit is None or self._refitted(schedule, schedule.refit):
            self._start_job(schedule)

    def _refitted(self, schedule: ScheduleRequest, refit: Refit) -> bool:
        """Start the fit, or look at it. True once it can be used."""
        self.stage = "refit"
        if self.run.calibration_id is None:
            job = self._submit("calibration", steps.calibration_request(schedule, refit, self.inputs))
            self.run.calibration_id = job.id
            self._note(dataset_version=job.request["data"]["version"])
            last = steps.last_day(refit, self.inputs)
            self._check_age(schedule, "stale_data", "The dataset's last observation is", last)
            return False
        if not (fit := self._result(self.run.calibration_id)):
            return False
        self._warn(*(Caveat(code=w["code"], message=f"Refit: {w['message']}") for w in fit["warnings"]))
        if not fit["converged"]:
            self.fail("not_converged", "The fit did not converge, so nothing was run with it.")
        return fit["converged"]

    def _start_job(self, schedule: ScheduleRequest) -> None:
        run = self.run
        self.stage = schedule.kind
        job = self._submit(schedule.kind, steps.job_request(schedule, run.as_of, run.calibration_id))
        run.job_id = job.id
        if job.request.get("book_id"):
            edition = find_edition(self.inputs, job.request["book_id"], job.request["book_version"])
            self._note(book_version=edition.number)
            valued = date.fromisoformat(edition.summary["as_of"])
            self._check_age(schedule, "stale_book", "The book's values are", valued)

    def fail(self, code: str, detail: str, status: RunStatus = "failed") -> None:
        self._note(error=RunError(stage=self.stage, code=code, detail=detail))
        self.run.status, self.run.finished_at = status, now()
        log.warning(
            "Run %s of schedule %s ended as %s: %s", self.run.id, self.run.schedule_id, status, detail
        )

    def _submit(self, kind: str, request: JobRequest) -> Job:
        job = self.service.submit(self.session, self.service.kinds[kind], request)
        link(self.session, "schedule run", self.run.id, [job.id])
        self.run.status = "running"
        return job

    def _job(self, id: str) -> Job:
        return self.session.get_one(Job, id, options=[defer(Job.request), defer(Job.result)])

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
        self._warn(*(Caveat(**each) for each in result["warnings"] if each["code"] != "stale_book"))
        for check in checks:
            if check.value is None:
                message = f"This run has no {check.figure}, so the limit on it was not checked."
                self._warn(Caveat(code="limit_not_checked", message=message))
            elif check.breached:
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

    def _check_age(self, schedule: ScheduleRequest, code: str, subject: str, day: date | None) -> None:
        if day is None:
            self._warn(
                Caveat(code="undated_data", message="The dataset has no dates, so its age is unknown.")
            )
        elif (age := (self.run.as_of - day).days) > schedule.stale_after_days:
            self._warn(Caveat(code=code, message=f"{subject} of {day}, {age:,} days before this run."))

    def _note(self, **fields: Any) -> None:
        self.report = self.report.model_copy(update=fields)

    def _warn(self, *warnings: Caveat) -> None:
        self._note(warnings=list(dict.fromkeys([*self.report.warnings, *warnings])))
