"""Cumulant matching: the model's first six cumulants against the sample's.

In general it takes one for each parameter, up to an even order: odd cumulants say little about jump size.
"""

from dataclasses import replace
from math import comb

import numpy as np

from gaprisk.engine.calibration.history.solution import MinimumDistance, Solution, jacobian
from gaprisk.engine.calibration.history.space import ParameterSpace
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats

_UNMATCHED = Caveat(
    code="cumulants_not_matched",
    message="No model of this family was found with the sample's cumulants; this is the nearest. High "
    "cumulants hang on a few returns, so prefer the method mle.",
)


def to_moments(cumulants: list[float]) -> Floats:
    """Moments about 0 from cumulants, both from the first up."""
    moments = [1.0]
    for n in range(len(cumulants)):
        moments.append(sum(comb(n, k) * cumulants[k] * moments[n - k] for k in range(n + 1)))
    return np.array(moments[1:])


def to_cumulants(moments: Floats) -> Floats:
    cumulants: list[float] = []
    for n, moment in enumerate(moments):
        cumulants.append(moment - sum(comb(n, k) * cumulants[k] * moments[n - k - 1] for k in range(n)))
    return np.array(cumulants)


def model_cumulants(space: ParameterSpace, point: Floats, orders: int) -> Floats:
    """The first cumulants of a return that is standardised by the sample's mean and stdev."""
    cumulants = space.period(point).cumulants(orders)
    cumulants[0] -= space.mean
    return cumulants / space.stdev ** np.arange(1, orders + 1)


def sample_moments(space: ParameterSpace, orders: int) -> tuple[Floats, Floats]:
    """The first moments of the standardised sample, and R such that RᵀR is their covariance."""
    powers = np.vander((space.returns - space.mean) / space.stdev, orders + 1, increasing=True)[:, 1:]
    moments = powers.mean(axis=0)
    return moments, np.asarray(np.linalg.qr((powers - moments) / len(powers), mode="r"))


def distance(space: ParameterSpace, extra: int = 0) -> MinimumDistance:
    """Each cumulant's mismatch counts in units of its own standard error."""
    orders = len(space.axes) + len(space.axes) % 2 + extra
    moments, root = sample_moments(space, orders)
    targets = to_cumulants(moments)
    root = root @ jacobian(to_cumulants, moments).T
    errors = np.maximum(np.linalg.norm(root, axis=0), 1e-6)
    root /= errors
    return MinimumDistance(
        space,
        residuals=lambda point: (model_cumulants(space, point, orders) - targets) / errors,
        noise=lambda weights: (root @ weights).T @ (root @ weights),
    )


def estimate(space: ParameterSpace) -> Solution:
    """Where the nearest model has lost its diffusion, two more cumulants decide."""
    mismatch = distance(space)
    solution = mismatch.solve(space.starts())
    if space.at_bounds(solution.point)[1]:
        return replace(distance(space, extra=2).solve(space.starts()), warnings=(_UNMATCHED,))
    if np.abs(mismatch.residuals(solution.point)).max() > 0.5:
        return replace(solution, warnings=(_UNMATCHED,))
    return solution
