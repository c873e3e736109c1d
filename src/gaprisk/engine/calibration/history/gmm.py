"""The generalised method of moments, with one more moment than there are parameters (Emenogu)."""

import numpy as np

from gaprisk.engine.calibration.history import cumulants
from gaprisk.engine.calibration.history.solution import MinimumDistance, Solution
from gaprisk.engine.calibration.history.space import ParameterSpace
from gaprisk.engine.core.spec import Floats


def estimate(space: ParameterSpace) -> Solution:
    """The weight is the inverse of the moments' sample covariance, which is the efficient choice."""
    orders = len(space.axes) + 1
    targets, root = cumulants.sample_moments(space, orders)
    whiten = np.linalg.pinv(root.T, rcond=1e-14)

    def residuals(point: Floats) -> Floats:
        moments = cumulants.to_moments(cumulants.model_cumulants(space, point, orders).tolist())
        return whiten @ (moments - targets)

    starts = space.starts()
    matched = cumulants.distance(space).descend(starts[0], steps=50)[1]
    return MinimumDistance(space, residuals, noise=lambda weights: weights.T @ weights).solve(
        [matched, *starts]
    )
