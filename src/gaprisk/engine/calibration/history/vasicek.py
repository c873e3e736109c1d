"""Fits the Vasicek rate by its exact likelihood: sampled, it is a first-order autoregression."""

from math import log1p, sqrt

import numpy as np
from scipy.special import exprel

from gaprisk.engine.calibration.history.candidate import Candidate, plausible
from gaprisk.engine.calibration.history.regression import regress
from gaprisk.engine.calibration.history.solution import jacobian
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.history import History
from gaprisk.engine.market.rates import Vasicek

_NAMES = ("drift_constant", "drift_slope", "volatility")


def fit(history: History) -> Candidate:
    rates, per_year = history.values, history.per_year
    line = regress(rates, 0.0)
    if line.slope <= -0.999:
        raise InputError(
            "/data",
            "Each rate is unrelated to the one before, or opposes it, which no Vasicek rate does. Check that "
            "these are levels of a rate and not its changes.",
        )

    def yearly(point: Floats) -> Floats:
        constant, slope, noise = point
        growth = log1p(slope)
        return np.array(
            [
                constant / exprel(growth) * per_year,
                growth * per_year,
                noise * sqrt(per_year / exprel(2 * growth)),
            ]
        )

    point = np.array([line.constant, line.slope, line.noise])
    covariance = np.diag([0, 0, line.noise**2 / (2 * len(line.residuals))])
    covariance[:2, :2] = line.covariance
    slopes = jacobian(yearly, point, step=1e-6)
    errors = np.sqrt(np.diag(slopes @ covariance @ slopes.T)).tolist()
    with plausible():
        model = Vasicek(
            initial_rate=float(rates[-1]), **dict(zip(_NAMES, yearly(point).tolist(), strict=True))
        )
    return Candidate(model, dict(zip(_NAMES, errors, strict=True)), line.log_likelihood, line.residuals)
