"""The calibration job: it finds the data, and hands them to the fit that suits their kind."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from gaprisk.app.calibrations.schemas import OPTION_METHOD, CalibrationRequest, HistorySettings
from gaprisk.app.datasets import store
from gaprisk.app.jobs.inputs import Inputs
from gaprisk.app.jobs.kinds import Work
from gaprisk.engine.calibration.history.fitting import METHODS, calibrate, check
from gaprisk.engine.calibration.options.families import OPTION_FAMILIES
from gaprisk.engine.calibration.options.fit import fit_option_chain, prepare_option_fit
from gaprisk.engine.calibration.options.settings import OptionSettings
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.market.history import History
from gaprisk.engine.models.assets import AnyModel
from gaprisk.engine.models.jump_diffusion import JumpDiffusion


def freeze(request: CalibrationRequest, inputs: Inputs) -> CalibrationRequest:
    if isinstance(request.data, store.DatasetReference):
        pinned = store.pin(inputs, request.data, store.SERIES + store.CHAINS)
        request = request.replace(data=pinned)
        if store.describe(inputs, pinned)[0] in store.CHAINS:
            if request.method not in (None, OPTION_METHOD):
                raise InputError("/method", f"An option chain is fitted by the method {OPTION_METHOD}.")
            _refuse_unused(request, HistorySettings.model_fields, "history")
            prepare_option_fit(**_option_arguments(request, inputs))
            return request.replace(method=OPTION_METHOD)
    if request.method == OPTION_METHOD or request.family in OPTION_FAMILIES.keys() - METHODS.keys():
        raise InputError(
            "/method" if request.method == OPTION_METHOD else "/family",
            "This needs option prices. Give a dataset of the kind option_chain as the data.",
        )
    _refuse_unused(request, OptionSettings.model_fields, "an option chain")
    arguments = _history_arguments(request, inputs)
    del arguments["seed"]
    return request.replace(method=check(**arguments))


def work(request: CalibrationRequest, inputs: Inputs) -> Work:
    if request.method == OPTION_METHOD:
        fit: Any = partial(fit_option_chain, **_option_arguments(request, inputs))
    else:
        fit = partial(calibrate, **_history_arguments(request, inputs))
    return lambda progress: fit(progress=progress)


def _refuse_unused(request: CalibrationRequest, names: Iterable[str], use: str) -> None:
    for name in names:
        if getattr(request, name) != CalibrationRequest.model_fields[name].default:
            raise InputError(f"/{name}", f"This field is only for a fit to {use}. Leave it out.")


def _history(request: CalibrationRequest, inputs: Inputs) -> History:
    if isinstance(request.data, History):
        inputs.warnings += store.inline_warnings(request.data)
        return request.data
    history, warnings = store.load_history(inputs, request.data)
    inputs.warnings += warnings
    return history


def _start(request: CalibrationRequest, inputs: Inputs) -> AnyModel | None:
    known = list(inputs.warnings)
    start = inputs.model(request.warm_start, "/warm_start", priced=False) if request.warm_start else None
    # Starting from a fit that did not converge is how one finishes it, and no reason for doubt.
    inputs.warnings[:] = known
    return start


def _history_arguments(request: CalibrationRequest, inputs: Inputs) -> dict[str, Any]:
    subject = {"data": _history(request, inputs), "family": request.family, "method": request.method}
    return subject | request.only(HistorySettings) | {"start": _start(request, inputs)}


def _option_arguments(request: CalibrationRequest, inputs: Inputs) -> dict[str, Any]:
    assert isinstance(request.data, store.DatasetReference)
    start = _start(request, inputs)
    if not isinstance(start, JumpDiffusion | None):
        raise InputError("/warm_start", "A warm start must be a jump diffusion.")
    inputs.warnings[:] = store.describe(inputs, request.data)[1].warnings
    return {
        "chain": store.load_chain(inputs, request.data),
        "family": request.family,
        "settings": OptionSettings(**request.only(OptionSettings)),
        "start": start,
    }
