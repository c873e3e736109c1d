"""What every estimator returns, and the calculus that they share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf, sqrt

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from gaprisk.engine.calibration.history.space import ParameterSpace
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats

Function = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Solution:
    """An estimate as a point of a `ParameterSpace`. `covariance` is NaN where the data say nothing."""

    point: Floats
    covariance: Floats
    converged: bool
    warnings: tuple[Caveat, ...] = ()


def jacobian(function: Function, point: Floats, step: float = 1e-4) -> Floats:
    """Central differences, with a column for each coordinate."""
    shifts = step * np.eye(len(point))
    return np.array([function(point + shift) - function(point - shift) for shift in shifts]).T / (2 * step)


def delta_method(
    names: Sequence[str], parameters: Function, point: Floats, covariance: Floats, step: float = 1e-4
) -> dict[str, float | None]:
    """The standard error of each of `parameters(point)`, or None where the covariance gives it none."""
    slopes = jacobian(parameters, point, step)
    return standard_errors(names, slopes @ covariance @ slopes.T)


def standard_errors(names: Sequence[str], covariance: Floats) -> dict[str, float | None]:
    variances = zip(names, np.diag(covariance), strict=True)
    return {name: sqrt(variance) if 0 < variance < inf else None for name, variance in variances}


def inverse(curvature: Floats, free: NDArray[np.bool_]) -> Floats:
    """The inverse over the free coordinates: 0 for the others, and NaN if it is not positive definite."""
    inverted = np.zeros_like(curvature)
    block = np.ix_(free, free)
    values, vectors = np.linalg.eigh((curvature + curvature.T)[block] / 2)
    regular = len(values) and values[0] > 1e-14 * values[-1]
    inverted[block] = (vectors / values) @ vectors.T if regular else np.nan
    return inverted


@dataclass(frozen=True)
class MinimumDistance:
    """A sum of squared differences between figures of the model and of the sample.

    `noise` takes a matrix A, and gives the sampling covariance of Aᵀ·residuals.
    """

    space: ParameterSpace
    residuals: Function
    noise: Function
    slopes: Function | None = None

    def descend(self, start: Floats, steps: int = 300) -> tuple[float, Floats, bool]:
        """The distance, the point, and whether it is a minimum, after at most so many steps."""
        bounds = (self.space.lower, self.space.upper)
        minimum = least_squares(
            self.residuals, start, self.slopes or "2-point", bounds, ftol=1e-7, gtol=1e-10, max_nfev=steps
        )
        return 2 * minimum.cost, minimum.x, minimum.status > 0 or minimum.cost < 1e-10

    def solve(self, starts: list[Floats]) -> Solution:
        """The best minimum, with its sandwich covariance."""
        _, point, converged = min(map(self.descend, starts), key=lambda descent: round(descent[0], 8))
        slopes = self.slopes(point) if self.slopes else jacobian(self.residuals, point)
        bread = inverse(slopes.T @ slopes, ~self.space.at_bounds(point))
        return Solution(point, self.noise(slopes @ bread), converged)
