"""The jobs that a schedule's runs submit."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from typing import Any

from gaprisk.app.calibrations.schemas import CalibrationRequest
from gaprisk.app.core.pointers import FieldError
from gaprisk.app.core.problems import INPUT_ERRORS, as_problem, invalid
from gaprisk.app.datasets import store as datasets
from gaprisk.app.jobs.inputs import MODEL_EXAMPLE, CalibratedModel, CalibratedRate, Inputs
from gaprisk.app.jobs.kinds import JobRequest
from gaprisk.app.schedules.definition import Refit, ScheduleRequest
from gaprisk.app.schedules.limits import check_limits
from gaprisk.app.service import Service
from gaprisk.app.simulations.feature import SimulationRequest
from gaprisk.app.valuations.job import ValuationRequest
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.models.jump_diffusion import JumpDiffusion

_SMOOTH = JumpDiffusion(volatility=0.2)
_JUMPY = JumpDiffusion.model_validate(MODEL_EXAMPLE | {"volatility": 0.2})


def last_day(refit: Refit, inputs: Inputs) -> date | None:
    """Of the data that would be fitted now. None if they have no dates."""
    summary = datasets.describe(inputs, refit.data)[1]
    last = summary.chain.as_of if summary.chain else summary.last and summary.last.date
    return min(last, refit.data.end or last) if last else None


def calibration_request(schedule: ScheduleRequest, refit: Refit, inputs: Inputs) -> CalibrationRequest:
    data = datasets.pin(inputs, refit.data, datasets.SERIES + datasets.CHAINS)
    if refit.window_days:
        if (last := last_day(refit, inputs)) is None or datasets.describe(inputs, data)[0] in datasets.CHAINS:
            raise InputError("/window_days", "A window needs a series with dates. Leave this out.")
        data = data.replace(start=last - timedelta(days=refit.window_days - 1))
    fields = refit.only(CalibrationRequest) | {"data": data, "label": refit.label or schedule.name}
    return CalibrationRequest(**fields)


def job_request(schedule: ScheduleRequest, as_of: date, calibration_id: str | None) -> JobRequest:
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
        ValuationRequest(**fields | {"as_of": as_of}) if schedule.valuation else SimulationRequest(**fields)
    )


def check_schedule(service: Service, schedule: ScheduleRequest, inputs: Inputs, today: date) -> None:
    """Refuse at once what a run would be refused, and note in `inputs` all that the schedule refers to."""
    check_limits(schedule)
    if schedule.refit:
        with _under("/refit"):
            service.kinds["calibration"].freeze(calibration_request(schedule, schedule.refit, inputs), inputs)
    with _under(f"/{schedule.kind}"):
        service.kinds[schedule.kind].freeze(job_request(schedule, today, None), inputs)


@contextmanager
def _under(pointer: str) -> Iterator[None]:
    try:
        yield
    except INPUT_ERRORS as error:
        faults = as_problem(error).errors
        raise invalid([FieldError(pointer=pointer + f.pointer, detail=f.detail) for f in faults]) from error
