"""Maximum likelihood, with the density and its gradient from one Fourier transform.

The search runs on a summary of a few hundred weighted points, so its cost does not grow with the sample.
"""

from contextlib import suppress
from dataclasses import dataclass
from math import inf, sqrt
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.optimize import Bounds, minimize

from gaprisk.engine.calibration.history import cumulants, ecf
from gaprisk.engine.calibration.history.period import LogDensity, log_density
from gaprisk.engine.calibration.history.solution import Solution, inverse, jacobian
from gaprisk.engine.calibration.history.space import MIN_SIGMA_SHARE, ParameterSpace
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats

# A climb that comes this near to a known peak, in every coordinate, would end there.
_SAME_PEAK = 0.3
_SCORING_STEPS = 4
_FAR = 6.0  # standard errors


class LocalMaximum(NamedTuple):
    cost: float
    point: Floats


class _AlreadyClimbedError(Exception):
    pass


@dataclass(frozen=True)
class Likelihood:
    """The likelihood of weighted returns."""

    space: ParameterSpace
    points: Floats
    weights: Floats

    @classmethod
    def summarised(cls, space: ParameterSpace) -> Self:
        """Each narrow bin of returns becomes two points with the bin's first three moments."""
        returns = space.returns
        bins = np.floor(returns / (MIN_SIGMA_SHARE * space.robust_stdev))
        _, firsts, counts = np.unique(bins, return_index=True, return_counts=True)
        means = np.add.reduceat(returns, firsts) / counts
        gaps = returns - np.repeat(means, counts)
        second, third = (np.add.reduceat(gaps**power, firsts) / counts for power in (2, 3))
        wide = second > (1e-7 * space.robust_stdev) ** 2
        shift = third[wide] / (2 * second[wide])
        half_gap = np.sqrt(second[wide] + shift**2)
        centres, halves = means[wide] + shift, counts[wide] / 2
        points = np.concatenate([means[~wide], centres - half_gap, centres + half_gap])
        weights = np.concatenate(
            [counts[~wide], halves * (1 + shift / half_gap), halves * (1 - shift / half_gap)]
        )
        order = points.argsort()
        return cls(space, points[order], weights[order].astype(float))

    def density(self, point: Floats) -> LogDensity:
        period = self.space.period(point)
        return log_density(period, self.points, self.space.slopes(point, period))

    def gradient(self, point: Floats) -> Floats:
        """Of the cost, which is minus the log-likelihood."""
        return -self.weights @ self.density(point).scores

    def climb(self, start: Floats, known: list[LocalMaximum], upper: Floats | None = None) -> LocalMaximum:
        """`upper` holds the climb to a bound, where the likelihood is too rugged for scoring steps."""
        bounds = Bounds(self.space.lower, self.space.upper if upper is None else upper)
        size = self.weights.sum()
        best = LocalMaximum(inf, start)

        def visit(point: Floats) -> tuple[float, Floats]:
            nonlocal best
            density = self.density(point)
            cost = -float(self.weights @ density.logs)
            if cost < best.cost:
                best = LocalMaximum(cost, point.copy())
                if any(cost > peak.cost and abs(point - peak.point).max() < _SAME_PEAK for peak in known):
                    raise _AlreadyClimbedError
            return cost, density.scores

        # The optimiser's first guess of the curvature is 1, which this scale makes about right.
        scale = 8 / size

        def scaled(point: Floats) -> tuple[float, Floats]:
            cost, scores = visit(point)
            return scale * cost, -scale * self.weights @ scores

        with suppress(_AlreadyClimbedError):
            # The scores' covariance stands in for the curvature (BHHH), which nears a peak in a few steps.
            point = start
            for _ in range(_SCORING_STEPS if upper is None else 0):
                cost, scores = visit(point)
                if not cost <= best.cost:
                    break
                gradient = self.weights @ scores
                centred = scores - gradient / size
                step = np.linalg.lstsq((centred.T * self.weights) @ centred + np.eye(len(point)), gradient)[0]
                point = np.clip(point + step / max(1, abs(step).max()), bounds.lb, bounds.ub)
            options: Any = {"ftol": 1e-6 * scale, "maxiter": 120}
            minimize(scaled, best.point, jac=True, method="SLSQP", bounds=bounds, options=options)
        return best


def estimate(space: ParameterSpace) -> Solution:
    """The highest peak from several starts, the first of which is cumulants refined by the ECF."""
    if space.family is None:
        return Solution(np.zeros(2), np.diag([1.0, 0.5]) / len(space.returns), converged=True)
    starts = space.starts()
    matched = cumulants.distance(space).descend(starts[0], steps=3)[1]
    chained = ecf.distance(space).descend(matched, steps=5)[1]
    likelihood = Likelihood.summarised(space)
    peaks: list[LocalMaximum] = []
    for start in [chained, *starts]:
        peaks.append(likelihood.climb(start, peaks))
    best = min(peaks, key=lambda peak: peak.cost)
    point = best.point
    free = ~space.at_bounds(point)
    covariance = inverse(jacobian(likelihood.gradient, point, step=2e-4), free)
    gradient = Likelihood(space, space.returns, np.ones_like(space.returns)).gradient(point)
    # Twice what a Newton step would still gain on the whole sample.
    left = gradient @ covariance @ gradient if np.isfinite(covariance).all() else abs(gradient[free]).max()
    return Solution(point, covariance, bool(left < 0.01), _rival_at_bound(likelihood, best, covariance))


def _rival_at_bound(likelihood: Likelihood, peak: LocalMaximum, covariance: Floats) -> tuple[Caveat, ...]:
    """Where the diffusion is loosely fixed, the likelihood may rise again as it vanishes.

    That rise has no top, so the peak stays the estimate.
    """
    space = likelihood.space
    if space.at_bounds(peak.point)[1] or (peak.point[1] - space.lower[1]) ** 2 > _FAR**2 * covariance[1, 1]:
        return ()
    upper = space.upper.copy()
    upper[1] = space.lower[1] + 1e-6
    rival = likelihood.climb(space.start(0.0, 3.0, 0.0, space.stdev / sqrt(3)), [], upper)
    if rival.cost > peak.cost - 0.01:
        return ()
    message = (
        f"A model with almost no diffusion and more jumps has a log-likelihood {peak.cost - rival.cost:.2f} "
        "higher. This fit is the best peak short of that bound, but the data hardly tell the diffusion from "
        "small jumps. Do not rely on volatility or arrivals.intensity alone."
    )
    return (Caveat(code="higher_likelihood_at_bound", message=message),)
