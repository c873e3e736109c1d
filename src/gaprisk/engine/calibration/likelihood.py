"""Maximum likelihood, with the density and its gradient from one Fourier transform.

The search runs on a summary of a few hundred weighted points, so its cost does not grow with the sample.
"""

from contextlib import suppress
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.optimize import Bounds, minimize

from gaprisk.engine.calibration import cumulants, ecf
from gaprisk.engine.calibration.period import log_density
from gaprisk.engine.calibration.solution import Solution, inverse, jacobian
from gaprisk.engine.calibration.space import MIN_SIGMA_SHARE, Space
from gaprisk.engine.spec import Floats

# A climb that comes this near to a known peak, in every coordinate, would end there.
_SAME_PEAK = 0.3


class Peak(NamedTuple):
    cost: float
    point: Floats


class _AlreadyClimbedError(Exception):
    pass


@dataclass(frozen=True)
class Likelihood:
    """The likelihood of weighted returns."""

    space: Space
    points: Floats
    weights: Floats

    @classmethod
    def summarised(cls, space: Space) -> Self:
        """Each narrow bin of returns becomes two points with the bin's first three moments."""
        returns = space.returns
        bins = np.floor(returns / (MIN_SIGMA_SHARE * space.typical))
        _, firsts, counts = np.unique(bins, return_index=True, return_counts=True)
        means = np.add.reduceat(returns, firsts) / counts
        gaps = returns - np.repeat(means, counts)
        second, third = (np.add.reduceat(gaps**power, firsts) / counts for power in (2, 3))
        spread = second > (1e-7 * space.typical) ** 2
        lean = third[spread] / (2 * second[spread])
        reach = np.sqrt(second[spread] + lean**2)
        centres, halves = means[spread] + lean, counts[spread] / 2
        points = np.concatenate([means[~spread], centres - reach, centres + reach])
        weights = np.concatenate([counts[~spread], halves * (1 + lean / reach), halves * (1 - lean / reach)])
        order = points.argsort()
        return cls(space, points[order], weights[order].astype(float))

    def cost(self, point: Floats) -> tuple[float, Floats]:
        """Minus the log-likelihood, and its gradient."""
        period = self.space.period(point)
        density = log_density(period, self.points, self.space.slopes(point, period))
        return -float(self.weights @ density.logs), -self.weights @ density.scores

    def climb(self, start: Floats, known: list[Peak]) -> Peak:
        # The optimiser's first guess of the curvature is 1, which this scale makes about right.
        scale = 8 / self.weights.sum()
        best = Peak(inf, start)

        def scaled(point: Floats) -> tuple[float, Floats]:
            nonlocal best
            cost, gradient = self.cost(point)
            if cost < best.cost:
                best = Peak(cost, point.copy())
                if any(cost > peak.cost and abs(point - peak.point).max() < _SAME_PEAK for peak in known):
                    raise _AlreadyClimbedError
            return scale * cost, scale * gradient

        bounds = Bounds(self.space.lower, self.space.upper)
        with suppress(_AlreadyClimbedError):
            options: Any = {"ftol": 1e-6 * scale, "maxiter": 120}
            minimize(scaled, start, jac=True, method="SLSQP", bounds=bounds, options=options)
        return best


def estimate(space: Space) -> Solution:
    """The highest peak from several starts, the first of which is cumulants refined by the ECF."""
    if space.family is None:
        return Solution(np.zeros(2), np.diag([1.0, 0.5]) / len(space.returns), converged=True)
    starts = space.starts()
    matched = cumulants.distance(space).descend(starts[0], steps=3)[1]
    chained = ecf.distance(space).descend(matched, steps=5)[1]
    likelihood = Likelihood.summarised(space)
    peaks: list[Peak] = []
    for start in [chained, *starts]:
        peaks.append(likelihood.climb(start, peaks))
    point = min(peaks, key=lambda peak: peak.cost).point
    free = ~space.at_bounds(point)
    covariance = inverse(jacobian(lambda x: likelihood.cost(x)[1], point, step=2e-4), free)
    gradient = Likelihood(space, space.returns, np.ones_like(space.returns)).cost(point)[1]
    # Twice what a Newton step would still gain on the whole sample.
    left = gradient @ covariance @ gradient if np.isfinite(covariance).all() else abs(gradient[free]).max()
    return Solution(point, covariance, converged=bool(left < 0.01))
