"""Fits the CKLS rate by maximum likelihood on the Hermite expansion, from the Euler estimate."""

from math import exp, sqrt
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize, minimize_scalar

from gaprisk.engine.calibration.history.candidate import Candidate, at_bound, plausible
from gaprisk.engine.calibration.history.hermite import log_transition
from gaprisk.engine.calibration.history.regression import regress
from gaprisk.engine.calibration.history.solution import delta_method, inverse, jacobian
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.history import History
from gaprisk.engine.market.rates import Ckls

_NAMES = ("drift_constant", "drift_slope", "volatility", "elasticity")
_MAX_ELASTICITY = 3.0
_INACCURATE = Caveat(
    code="expansion_inaccurate",
    message="The Hermite expansion is poor for these data: the rate moves by much of its own size in one "
    "period, as it does near 0. Use more frequent data, leave out the lowest rates, or fit vasicek.",
)


def require_positive(history: History) -> None:
    bad = np.flatnonzero(history.values <= 0).tolist()
    if bad:
        places = ", ".join(history.place(index) for index in bad[:5])
        more = f" and {len(bad) - 5} more times, the last {history.place(bad[-1])}" if len(bad) > 5 else ""
        raise InputError(
            "/data",
            f"A CKLS rate is always positive, but this one is zero or negative {places}{more}. Vasicek "
            "allows any sign: fit the family vasicek, or choose a window without these values.",
        )


def has_volatility_induced_stationarity(model: Ckls) -> bool:
    """The condition of Albin, Astrup Jensen, Muszta and Richter, as in Bengtsson (2.16)."""
    constant, slope, gamma = model.drift_constant, model.drift_slope, model.elasticity
    if gamma > 1:
        return constant > 0 or (constant == 0 and slope > 0)
    if gamma == 1:
        return constant > 0 and 0 <= slope < model.volatility**2 / 2
    return gamma > 0.5 and constant > 0 and slope == 0


def fit(history: History, *, negative_elasticity: bool = False) -> Candidate:
    least = -_MAX_ELASTICITY if negative_elasticity else 0.0
    rates, per_year = history.values, history.per_year
    before, after, size = rates[:-1], rates[1:], len(rates) - 1
    elasticity = minimize_scalar(
        lambda gamma: -regress(rates, gamma).log_likelihood, bounds=(least, _MAX_ELASTICITY), method="bounded"
    ).x
    euler = regress(rates, elasticity)
    root = np.linalg.cholesky(euler.covariance)
    centre = float(np.log(before).mean())
    unit = 1 / (sqrt(2 * size) * float(np.log(before).std()))

    # The coordinates are uncorrelated steps of one standard error from the Euler estimate.
    def parameters(point: Floats) -> Floats:
        drift = (np.array([euler.constant, euler.slope]) + root @ point[:2]) * per_year
        sigma = euler.sigma * sqrt(per_year) * exp(point[2] / sqrt(2 * size) - centre * unit * point[3])
        return np.array([*drift, sigma, elasticity + unit * point[3]])

    def cost(point: Floats) -> Any:
        return -log_transition(before, after, 1 / per_year, *parameters(point))[0].sum()

    reach = 3 * sqrt(size)
    lower = np.array([-reach, -reach, -reach, (least - elasticity) / unit])
    upper = np.array([reach, reach, reach, (_MAX_ELASTICITY - elasticity) / unit])
    options = {"eps": 1e-5, "ftol": 1e-12, "gtol": 1e-3, "maxiter": 60}
    point = minimize(cost, np.zeros(4), method="L-BFGS-B", bounds=Bounds(lower, upper), options=options).x
    free = (point > lower + 1e-3) & (point < upper - 1e-3)
    covariance = inverse(jacobian(lambda x: jacobian(cost, x, 0.02), point, 0.02), free)
    gradient, errors = jacobian(cost, point, 0.01), delta_method(_NAMES, parameters, point, covariance)

    constant, slope, sigma, gamma = parameters(point).tolist()
    # Rounding must not leave a fit that ended at 0 a hair above it, where rates have to stay positive.
    gamma = 0.0 if abs(gamma) < 1e-12 else min(max(gamma, least), _MAX_ELASTICITY)
    with plausible():
        model = Ckls(
            initial_rate=float(rates[-1]),
            drift_constant=constant,
            drift_slope=slope,
            volatility=sigma,
            elasticity=gamma,
        )
    logs, last = log_transition(before, after, 1 / per_year, constant, slope, sigma, gamma)
    warnings = [_INACCURATE] if np.abs(last).max() > 0.1 or not free[:3].all() else []
    if not free[3]:
        advice = " Set negative_elasticity to let it go lower." if abs(gamma) < 1 else ""
        warnings.append(at_bound("elasticity", f"It is kept from {least:g} to {_MAX_ELASTICITY:g}.{advice}"))
    residuals = (
        (after - before - (constant + slope * before) / per_year) / (sigma * before**gamma) * sqrt(per_year)
    )
    converged = bool(free[:3].all() and gradient @ covariance @ gradient < 0.01)
    return Candidate(
        model, errors, float(logs.sum()), residuals, converged=converged, warnings=tuple(warnings)
    )
