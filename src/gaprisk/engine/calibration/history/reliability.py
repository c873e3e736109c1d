"""Warnings about a fit that need no more than its model and its standard errors."""

from collections.abc import Iterator

import numpy as np
from scipy.special import exprel

from gaprisk.engine.calibration.history.candidate import Candidate
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.market.bonds import check_rate
from gaprisk.engine.market.rates import Ckls, Vasicek
from gaprisk.engine.models.gou import Gou

_SHORT = 100
_MATURITIES = (1, 2, 3, 5, 10, 20, 30)
_REMEDY = "Fit a history long enough to hold both a rise and a fall of rates, or give market.rate as a curve."


def reliability_warnings(fit: Candidate) -> Iterator[Caveat]:
    model = fit.model
    if isinstance(model, Vasicek | Ckls):
        yield from _unusable_rate(model)
    if not fit.converged:
        yield Caveat(
            code="not_converged",
            message="The search stopped short of an optimum, as it does where many models fit about equally "
            "well. Do not rely on single parameters; try a simpler family.",
        )
    if len(fit.sample) < _SHORT:
        yield Caveat(
            code="few_observations",
            message=f"{len(fit.sample)} observations say little about rare events, and standard errors from "
            "so few are rough. Use a longer or more frequent history.",
        )
    if not isinstance(model, Gou | Vasicek | Ckls):
        return
    # Under a random walk the slope's t-ratio follows Dickey and Fuller's law, whose 5% point this is.
    if model.drift_slope > -2.86 * (fit.errors["drift_slope"] or np.inf):
        yield Caveat(
            code="no_evidence_of_mean_reversion",
            message="The data do not tell this drift from that of a random walk, and a fitted drift_slope "
            "is biased towards reversion. Treat drift_constant and drift_slope as rough.",
        )
    if model.drift_constant < 0 and model.type != "vasicek":
        remedy = (
            "Set nonnegative_drift_constant" if model.type == "gou" else "Fit vasicek or a longer history"
        )
        yield Caveat(
            code="negative_drift_constant",
            message=f"With a negative drift_constant, a low level is pulled down to 0. {remedy}.",
        )


def _unusable_rate(model: Vasicek | Ckls) -> Iterator[Caveat]:
    if (years := next((each for each in _MATURITIES if _fails(model, each)), None)) is None:
        return
    if model.drift_slope > 0:
        cause = f"drift_slope is {model.drift_slope:.3g}, so the rate runs away from its level and explodes"
    elif model.drift_constant < 0:
        cause = f"drift_constant is {model.drift_constant:.3g}, so the rate is pulled down without end"
    else:
        cause = "its zero rates pass ±100%"
    when = "" if years == _MATURITIES[0] else f" for a maturity of {years} years or more"
    yield Caveat(code="unusable_fit", message=f"This model cannot be used{when}: {cause}. {_REMEDY}")


def _fails(model: Vasicek | Ckls, years: float) -> bool:
    """Whether a simulation would refuse it, or the mean rate passes ±100%."""
    try:
        check_rate(model, years)
    except InputError:
        return True
    growth = min(model.drift_slope * years, 100)
    return bool(abs(model.initial_rate * np.exp(growth) + model.drift_constant * years * exprel(growth)) > 1)
