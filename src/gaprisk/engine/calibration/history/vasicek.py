"""Fits the Vasicek rate by its exact likelihood: sampled, it is a first-order autoregression."""

from math import log1p, sqrt

import numpy as np
from scipy.special import exprel

from gaprisk.engine.calibration.history.candidate import Candidate, plausible
from gaprisk.engine.calibration.history.regression import regress
from gaprisk.engine.calibration.history.solution import delta_method
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.history import History
from gaprisk.engine.market.rates import Vasicek

_NAMES = ("drift_constant", "drift_slope", "volatility")


def fit(history: History) -> Candidate:
    rates, per_year = history.values, history.per_year
    regression = regress(rates, 0.0)
    if regression.slope <= -0.999:
        raise InputError(
            "/data",
            "Each rate is unrelated to the one before, or opposes it, which no Vasicek rate does. Check that "
            "these are levels of a rate and not its changes.",
        )

    def yearly(point: Floats) -> Floats:
        constant, slope, sigma = point
        growth = log1p(slope)
        return np.array(
            [
                constant / exprel(growth) * per_year,
                growth * per_year,
                sigma * sqrt(per_year / exprel(2 * growth)),
            ]
        )

    point = np.array([regression.constant, regression.slope, regression.sigma])
    covariance = np.diag([0, 0, regression.sigma**2 / (2 * len(regression.residuals))])
    covariance[:2, :2] = regression.covariance
    errors = delta_method(_NAMES, yearly, point, covariance, step=1e-6)
    with plausible():
        model = Vasicek(
            initial_rate=float(rates[-1]), **dict(zip(_NAMES, yearly(point).tolist(), strict=True))
        )
    return Candidate(model, errors, regression.log_likelihood, regression.residuals)
