"""The empirical characteristic function: minimise ∫ |φ(u) − φ̂(u)|² exp(−s²u²) du (Tsai, 6.4).

s² is the sample variance, so the weight suits returns of any scale.
"""

from math import ceil, pi, sqrt

import numpy as np
from numpy.polynomial.polynomial import polyval

from gaprisk.engine.calibration.history import cumulants
from gaprisk.engine.calibration.history.solution import MinimumDistance, Solution
from gaprisk.engine.calibration.history.space import ParameterSpace
from gaprisk.engine.core.spec import Complexes, Floats

_LAST_FREQUENCY = 5.0  # in units of 1/s; the weight there is 1e-11


def distance(space: ParameterSpace) -> MinimumDistance:
    returns = space.returns
    # The trapezoid rule is exact but for aliasing, so its period must be well over the sample's range.
    step = 2 * pi / (2 * (returns[-1] - returns[0]) + 20 * space.stdev)
    frequencies = step * np.arange(1, ceil(_LAST_FREQUENCY / space.stdev / step) + 1)
    weights = sqrt(len(returns) * step * space.stdev) * np.exp(-0.5 * (space.stdev * frequencies) ** 2)
    s = 1j * frequencies
    turns = np.exp(1j * step * returns)
    powers, empirical = np.ones_like(turns), np.empty_like(s)
    for index in range(len(s)):
        powers *= turns
        empirical[index] = powers.mean()

    def stacked(values: Complexes) -> Floats:
        return np.concatenate([weights * values.real, weights * values.imag], axis=-1)

    def residuals(point: Floats) -> Floats:
        period = space.period(point)
        return stacked(np.exp(period.no_jump(s) + period.jumps(s)) - empirical)

    def slopes(point: Floats) -> Floats:
        period = space.period(point)
        along = space.slopes(point, period)
        return stacked(np.exp(period.no_jump(s) + period.jumps(s)) * (along.no_jump(s) + along.jumps(s))).T

    def noise(mix: Floats) -> Floats:
        terms = weights[:, None] * (mix[: len(s)] - 1j * mix[len(s) :])
        influence = (turns * polyval(turns, terms)).real
        return np.cov(influence) / len(returns)

    return MinimumDistance(space, residuals, noise, slopes)


def estimate(space: ParameterSpace) -> Solution:
    starts = space.starts()
    matched = cumulants.distance(space).descend(starts[0], steps=50)[1]
    return distance(space).solve([matched, *starts])
