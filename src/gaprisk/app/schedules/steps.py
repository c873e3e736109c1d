"""The jobs that a schedule's runs submit."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from gaprisk.app.calibrations.schemas import CalibrationRequest
from gaprisk.app.core.pointers import FieldError
from gaprisk.app.core.problems import INPUT_ERRORS, as_problem, invalid
from gaprisk.app.datasets import store as datasets
from gaprisk.app.datasets.store import DatasetReference
from gaprisk.app.jobs.inputs import MODEL_EXAMPLE, CalibratedModel, CalibratedRate, Inputs
from gaprisk.app.jobs.kinds import JobRequest
from gaprisk.app.schedules.definition import Refit, ScheduleRequest
from gaprisk.app.schedules.limits import check_limits
from gaprisk.app.schedules.sources import Sources
from gaprisk.app.service import Service
from gaprisk.app.simulations.feature import SimulationRequest
from gaprisk.app.valuations.job import ValuationRequest
from gaprisk.engine.models.garch import Garch
from gaprisk.engine.models.jump_diffusion import JumpDiffusion

_SMOOTH = JumpDiffusion(volatility=0.2)
_JUMPY = JumpDiffusion.model_validate(MODEL_EXAMPLE | {"volatility": 0.2})
_GARCH = Garch(initial_volatility=0.2, omega=0, alpha=0, gamma=0, beta=1, degrees_of_freedom=6)


def calibration_request(
    schedule: ScheduleRequest, refit: Refit, data: DatasetReference
) -> CalibrationRequest:
    fields = refit.only(CalibrationRequest) | {"data": data, "label": refit.label or schedule.name}
    return CalibrationRequest(**fields)


def job_request(
    schedule: ScheduleRequest, as_of: date, calibration_id: str | None, book_version: int | None
) -> JobRequest:
    """Before any fit, a plain model stands in for the fitted one, so that the rest can be checked."""
    job, refit = schedule.job, schedule.refit
    fields: dict[str, Any] = {**dict(job), "label": job.label or schedule.name}
    if refit and calibration_id and refit.fits_rate:
        fields["market"] = job.market.replace(rate=CalibratedRate(id=calibration_id))
    elif refit and calibration_id:
        fields["model"] = CalibratedModel(id=calibration_id, real_world=refit.real_world)
    elif job.model is None:
        fields["model"] = _SMOOTH if refit and refit.family in ("gbm", "gou") else _JUMPY
    return (
        ValuationRequest(**fields | {"as_of": as_of, "book_version": book_version})
        if schedule.valuation
        else SimulationRequest(**fields)
    )


def check_schedule(service: Service, schedule: ScheduleRequest, inputs: Inputs, today: date) -> None:
    """Refuse at once what a run would be refused, and note in `inputs` all that the schedule refers to."""
    on_chain = False
    if refit := schedule.refit:
        with _under("/refit"):
            kind, summary = datasets.describe(inputs, refit.data)
            on_chain = kind in datasets.CHAINS
            # A schedule may be set up ahead of its data.
            first = summary.chain.as_of if summary.chain else summary.first and summary.first.date
            day = date.max if max(first or today, refit.data.start or today) > today else today
            data = Sources(inputs, schedule, day, day).dataset(refit).reference
            service.kinds["calibration"].freeze(calibration_request(schedule, refit, data), inputs)
    check_limits(schedule, on_chain)
    if schedule.refit and "garch" in schedule.refit.tried:
        # It offers less than the stand-ins do, and moves only as often as its data.
        per_year = datasets.describe(inputs, schedule.refit.data)[1].per_year
        job = schedule.job.replace(model=_GARCH.replace(per_year=per_year))
        schedule = schedule.model_copy(update={schedule.kind: job})
    with _under(f"/{schedule.kind}"):
        version = schedule.valuation.book_version if schedule.valuation else None
        service.kinds[schedule.kind].freeze(job_request(schedule, today, None, version), inputs)


@contextmanager
def _under(pointer: str) -> Iterator[None]:
    try:
        yield
    except INPUT_ERRORS as error:
        faults = as_problem(error).errors
        raise invalid([FieldError(pointer=pointer + f.pointer, detail=f.detail) for f in faults]) from error
