"""Fits dX = (α + βX) dt + σX dW (Bengtsson, 2.2).

The likelihood ratio and the regression give the same drift. The first takes σ from the quadratic
variation, and the second from its residuals.
"""

from math import log, pi, sqrt

import numpy as np

from gaprisk.engine.calibration.history.candidate import Candidate, at_bound, plausible
from gaprisk.engine.calibration.history.regression import regress
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.market.history import History
from gaprisk.engine.models.gou import Gou


def fit(history: History, method: str, *, nonnegative_drift_constant: bool = False) -> Candidate:
    """Returns are compounded into an index that starts at 1."""
    with np.errstate(over="ignore"):
        prices = history.values if history.prices else np.exp(np.cumsum([0.0, *history.moves()]))
    if prices.min() < 1e-12 or prices.max() > 1e15:
        raise InputError("/data", "A gou fit needs prices from 1e-12 to 1e15. Rescale them.")
    regression = regress(prices, 1.0)
    held = nonnegative_drift_constant and regression.constant < 0
    if held:
        regression = regress(prices, 1.0, through_origin=True)
    size, per_year, squares = len(prices) - 1, history.per_year, prices[:-1] ** 2
    if method == "regression":
        sigma, effective = regression.sigma * sqrt(size / (size - 2 + held)), float(size)
    else:
        sigma = sqrt(np.sum(np.diff(prices) ** 2) / squares.sum())
        # High prices weigh more in the quadratic variation, so it rests on fewer observations.
        effective = squares.sum() ** 2 / np.sum(squares**2)
    with plausible():
        model = Gou(
            drift_constant=regression.constant * per_year,
            drift_slope=regression.slope * per_year,
            volatility=sigma * sqrt(per_year),
            initial_level=float(prices[-1]),
        )
    constant_error, slope_error = (np.sqrt(np.diag(regression.covariance)) * per_year).tolist()
    errors = {
        "drift_constant": None if held else constant_error,
        "drift_slope": slope_error,
        "volatility": model.volatility / sqrt(2 * effective),
    }
    covariance = np.diag([0, 0, model.volatility**2 / (2 * effective)])
    covariance[:2, :2] = regression.covariance * per_year**2
    residuals = regression.residuals * regression.sigma / sigma
    # As a density of log returns, so that it can be compared with the other families'.
    log_likelihood = (
        log(prices[-1] / prices[0]) - size * log(sigma * sqrt(2 * pi)) - 0.5 * float(residuals @ residuals)
    )
    warnings = (at_bound("drift_constant", "It is held at 0, which is Black-Scholes."),) if held else ()
    return Candidate(model, errors, log_likelihood, residuals, warnings=warnings, covariance=covariance)
