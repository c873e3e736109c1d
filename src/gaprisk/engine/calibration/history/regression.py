"""The weighted regression of moves on levels, which fits every model with a linear drift."""

from dataclasses import dataclass
from math import log, pi, sqrt

import numpy as np

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats


@dataclass(frozen=True)
class Regression:
    """move = constant + slope·level + sigma·level^elasticity·N(0, 1), all per period."""

    constant: float
    slope: float
    sigma: float
    covariance: Floats
    residuals: Floats
    log_likelihood: float


def regress(levels: Floats, elasticity: float, *, through_origin: bool = False) -> Regression:
    """Levels are taken at the start of each period, as an Itô sum needs. `residuals` are standardised."""
    before, scales = levels[:-1], levels[:-1] ** elasticity
    if np.ptp(before) <= 1e-9 * np.abs(before).max():
        raise InputError("/data", "The level is constant until the last value, so no drift can be fitted.")
    design = np.column_stack([np.full(len(before), float(not through_origin)), before]) / scales[:, None]
    norms = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    solver = np.linalg.pinv(design / norms) / norms[:, None]
    moves = np.diff(levels) / scales
    coefficients = solver @ moves
    residuals = moves - design @ coefficients
    sigma = sqrt(np.mean(residuals**2))
    if sigma <= 1e-8 * np.abs(moves).max():
        raise InputError("/data", "The values follow a smooth curve exactly, so they hold no volatility.")
    log_likelihood = -len(moves) * (log(sigma) + 0.5 * (1 + log(2 * pi))) - float(np.log(scales).sum())
    constant, slope = coefficients.tolist()
    return Regression(constant, slope, sigma, sigma**2 * solver @ solver.T, residuals / sigma, log_likelihood)
