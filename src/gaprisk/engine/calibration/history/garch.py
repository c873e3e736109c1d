"""Fits GJR-GARCH(1,1) with Student t shocks by maximum likelihood, as the `arch` package defines it.

The search is on returns of mean 0 and variance 1. A point is the shocks' location, omega, the weights of a
rise (alpha) and of a fall (alpha + gamma), beta, and 1 / degrees of freedom.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import lgamma, log, pi, sqrt
from typing import Any, Self

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import Bounds, OptimizeResult, minimize
from scipy.special import digamma

from gaprisk.engine.calibration.history.candidate import Candidate, plausible
from gaprisk.engine.calibration.history.prices import price_warnings
from gaprisk.engine.calibration.history.solution import inverse, jacobian, standard_errors
from gaprisk.engine.calibration.history.student import StudentLaw
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.history import History
from gaprisk.engine.models.garch import Garch
from gaprisk.engine.models.measures import Drift
from gaprisk.engine.numerics import elementary
from gaprisk.engine.numerics.compiled import kernel

_NAMES = ("real_world.drift", "omega", "alpha", "gamma", "beta", "degrees_of_freedom")
_LOCATION, _OMEGA, _RISE, _FALL, _BETA, _TAIL = range(6)
_LOWER = np.array([-5, 1e-8, 0, 0, 0, 1 / 500])
_UPPER = np.array([5, 10, 2, 2, 1, 1 / 2.05])
_PERSISTENCE = np.array([0, 0, 0.5, 0.5, 1, 0])
# About the inverse root of each coordinate's curvature for one return, which the optimiser first takes as 1.
_UNITS = np.array([1, 0.1, 0.3, 0.3, 0.15, 1])
# As on indices, as on shares with long memory, and with little memory.
_STARTS = np.array(
    [[0, 0.02, 0.03, 0.13, 0.9, 0.14], [0, 0.003, 0.015, 0.025, 0.977, 0.2], [0, 0.5, 0.2, 0.2, 0.3, 0.2]]
)
# The start and the upper bounds of a model whose variance is constant.
_STEADY = np.array([0, 1, 0, 0, 0, 0.15]), np.where(_PERSISTENCE > 0, 0, _UPPER)
_SIGNIFICANT_GAIN = 5.67  # half the 1% point of chi-square with three degrees of freedom
_BACKCAST_WEIGHTS = 0.94 ** np.arange(75)


@kernel
def _filter(returns: Floats, backcast: float, point: Floats, variances: Floats, scores: Floats) -> float:
    """The log-likelihood without the density's constant.

    It writes each step's variance and then the next one's, and `scores`, which is (6, returns).
    """
    location, omega, rise, fall, beta, tail = point[0], point[1], point[2], point[3], point[4], point[5]
    variance = omega + ((rise + fall) / 2 + beta) * backcast
    by_location, by_omega, by_rise, by_fall, by_beta = 0.0, 1.0, backcast / 2, backcast / 2, backcast
    for i in range(returns.size):
        variances[i] = variance
        scores[0, i], scores[1, i], scores[2, i] = by_location, by_omega, by_rise
        scores[3, i], scores[4, i] = by_fall, by_beta
        shock = returns[i] - location
        up, down = max(shock, 0.0), min(shock, 0.0)
        by_location = beta * by_location - 2 * (rise * up + fall * down)
        by_omega, by_beta = beta * by_omega + 1, beta * by_beta + variance
        by_rise, by_fall = beta * by_rise + up * up, beta * by_fall + down * down
        variance = omega + rise * up * up + fall * down * down + beta * variance
    variances[returns.size] = variance
    # Apart from the recursion, this loop can be vectorised.
    freedom, logs = 1 / tail, np.empty(returns.size)
    for i in range(returns.size):
        shock, precision = returns[i] - location, 1 / variances[i]
        ratio = shock * shock * precision / (freedom - 2)
        spread, weight = elementary.log(1 + ratio), (freedom + 1) / (1 + ratio)
        logs[i] = -(elementary.log(variances[i]) + (freedom + 1) * spread) / 2
        by_variance = (weight * ratio - 1) * precision / 2
        scores[0, i] = scores[0, i] * by_variance + weight * shock * precision / (freedom - 2)
        for row in range(1, 5):
            scores[row, i] *= by_variance
        scores[5, i] = (spread - weight * ratio / (freedom - 2)) * freedom**2 / 2
    return logs.sum()


@dataclass(frozen=True)
class _Likelihood:
    returns: Floats
    backcast: float
    variances: Floats  # this and the scores are those of the last point
    scores: Floats

    @classmethod
    def of(cls, returns: Floats) -> Self:
        scaled, weights = (returns - returns.mean()) / returns.std(), _BACKCAST_WEIGHTS[: returns.size]
        backcast = float(np.average(scaled[: weights.size] ** 2, weights=weights))
        return cls(scaled, backcast, np.empty(returns.size + 1), np.empty((6, returns.size)))

    def cost(self, point: Floats) -> tuple[float, Floats]:
        """Minus the mean log density, and its gradient."""
        total, freedom = (
            _filter(self.returns, self.backcast, point, self.variances, self.scores),
            1 / point[5],
        )
        constant = lgamma((freedom + 1) / 2) - lgamma(freedom / 2) - log(pi * (freedom - 2)) / 2
        slope = (digamma((freedom + 1) / 2) - digamma(freedom / 2) - 1 / (freedom - 2)) / 2
        self.scores[_TAIL] -= slope * freedom**2
        return -constant - total / self.returns.size, self.scores.sum(axis=1) / -self.returns.size

    def climb(self, start: Floats, upper: Floats = _UPPER) -> OptimizeResult:
        def scaled(steps: Floats) -> tuple[float, Floats]:
            cost, gradient = self.cost(np.clip(steps * _UNITS, _LOWER, upper))
            return cost, gradient * _UNITS

        slopes = -_PERSISTENCE * _UNITS
        stable: Any = {"type": "ineq", "fun": lambda steps: 1 + slopes @ steps, "jac": lambda _: slopes}
        peak = minimize(
            scaled,
            np.clip(start, _LOWER, upper) / _UNITS,
            jac=True,
            method="SLSQP",
            bounds=Bounds(_LOWER / _UNITS, upper / _UNITS),
            constraints=stable,
            options={"ftol": 1e-7 / self.returns.size, "maxiter": 200},
        )
        point = np.clip(peak.x * _UNITS, _LOWER, upper)
        point = np.where(point < _LOWER + 1e-10, _LOWER, point)
        point[_RISE:_TAIL] /= max(_PERSISTENCE @ point, 1)
        return OptimizeResult(x=point, fun=self.cost(point)[0], success=peak.success)

    def covariance(self, point: Floats) -> Floats:
        """The sandwich estimate along the directions that no bound blocks. NaN where the peak is flat."""
        blocked = [*np.eye(6)[_at_bounds(point)], _PERSISTENCE * _is_integrated(point)]
        # In these units a step keeps omega positive, however small it is.
        units = np.where(np.arange(6) == _OMEGA, point[_OMEGA], _UNITS)
        free = units[:, None] * null_space(np.array(blocked) * units)
        origin = np.zeros(free.shape[1])
        curvature = jacobian(lambda step: self.cost(point + free @ step)[1] @ free, origin, 1e-5)
        self.cost(point)
        influence = free @ inverse(curvature, origin == 0) @ free.T @ self.scores
        return np.cov(influence) / self.returns.size


def _at_bounds(point: Floats) -> Any:
    return (point < _LOWER + 1e-7) | (point > _UPPER - 1e-7)


def _is_integrated(point: Floats) -> bool:
    return bool(_PERSISTENCE @ point > 1 - 1e-7)


def fit(history: History, start: Garch | None = None) -> Candidate:
    """`start` is tried beside the usual starting points."""
    returns, per_year = history.moves(), history.per_year
    likelihood, stdev, size = _Likelihood.of(returns), float(returns.std()), returns.size
    starts = list(_STARTS)
    if start:
        weights = start.alpha, start.alpha + start.gamma, start.beta
        starts.append(np.array([0, start.omega / stdev**2, *weights, 1 / start.degrees_of_freedom]))
    steady = likelihood.climb(*_STEADY).fun
    peaks = [likelihood.climb(each) for each in starts]
    peak = min(peaks, key=lambda each: each.fun)
    point, covariance = peak.x, likelihood.covariance(peak.x)
    location, omega, rise, fall, beta, tail = point.tolist()
    variances = likelihood.variances * stdev**2
    with plausible():
        model = Garch(
            initial_volatility=sqrt(variances[-1] * per_year),
            omega=omega * stdev**2,
            alpha=rise,
            gamma=fall - rise,
            beta=beta,
            degrees_of_freedom=1 / tail,
            per_year=per_year,
            # The fitted location of a t law is nearer the median, which overstates the growth of shares.
            real_world=Drift(drift=float(returns.mean()) * per_year),
        )
    slopes = np.diag([0, stdev**2, 1, 1, 1, -1 / tail**2])
    slopes[_FALL, _RISE] = -1
    natural = slopes @ covariance @ slopes.T
    natural[0, 0] = (stdev * per_year) ** 2 / size
    held = _at_bounds(point)
    held[_LOCATION], held[_FALL] = False, held[_FALL] and held[_RISE]
    errors = standard_errors(_NAMES, natural) | dict.fromkeys(np.array(_NAMES)[held].tolist())
    law = StudentLaw(1 / tail)
    return Candidate(
        model,
        errors,
        -size * (peak.fun + log(stdev)),
        (likelihood.returns - location) / np.sqrt(likelihood.variances[:-1]),
        law,
        _fit_student,
        law.scores,
        converged=any(each.success and (each.fun - peak.fun) * size < 1e-3 for each in peaks),
        warnings=(*price_warnings(history), *_warnings(model, point, size * (steady - peak.fun), returns)),
        covariance=natural,
        variances=variances,
    )


def _fit_student(sample: Floats) -> StudentLaw:
    """With no dynamics, which to first order leave the law of the residuals' distance as it is."""
    point = _Likelihood.of(sample).climb(*_STEADY).x
    mean, stdev = sample.mean() + sample.std() * point[_LOCATION], sample.std() * sqrt(point[_OMEGA])
    return StudentLaw(1 / point[_TAIL], mean, stdev)


def _warnings(model: Garch, point: Floats, gain: float, returns: Floats) -> Iterator[Caveat]:
    """`gain` is in log-likelihood, over a constant variance. An alpha of 0 is usual, and gets no warning."""
    if gain < _SIGNIFICANT_GAIN:
        yield Caveat(
            code="no_evidence_of_clustering",
            message="Large moves do not clearly raise the volatility of these returns, so omega, beta and "
            "initial_volatility may describe noise. Use a longer or more frequent history, or fit kou.",
        )
    elif _is_integrated(point):
        yield Caveat(
            code="parameter_at_bound",
            message="alpha + gamma / 2 + beta ended at its bound of 1, so the variance has no level to "
            "return to and long maturities are uncertain. Try another window, and compare the fees.",
        )
    if _at_bounds(point)[_TAIL] and model.degrees_of_freedom < 3:
        yield Caveat(
            code="parameter_at_bound",
            message="degrees_of_freedom ended at its bound of 2.05, so the fit's volatility means little. "
            "Look for stale or false prices, or fit data of a lower frequency.",
        )
    if (ratio := model.mean_volatility(5) / (returns.std() * sqrt(model.per_year))) > 3 or ratio < 1 / 3:
        yield Caveat(
            code="volatility_unlike_sample",
            message=f"Over five years the model expects a volatility of {model.mean_volatility(5):.1%}, "
            f"which is {ratio:.2g} times the sample's. Check the last prices, and try another window.",
        )
    if np.abs(returns).max() > 1:
        yield Caveat(
            code="moves_beyond_cut",
            message=f"The data hold a log return of size {np.abs(returns).max():.2f}, but a simulation cuts "
            "each shock at 1. Check for a split, or fit more frequent prices or the family kou.",
        )
