"""Cont and Tankov's estimator: minimise ∫ |ψ(u) − ψ̂(u)|² / (1 + u²/100) du over |u| < 50.

ψ is the characteristic exponent. Low frequencies are decided by the tails, so crashes count for more than
they do in the likelihood.
"""

from math import sqrt

import numpy as np
from numpy.polynomial.polynomial import polyval

from gaprisk.engine.calibration.history import cumulants
from gaprisk.engine.calibration.history.solution import MinimumDistance, Solution
from gaprisk.engine.calibration.history.space import ParameterSpace
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Complexes, Floats

_DAILY_REACH, _NODES = 50, 100
# In units of 1 / the sample's deviation. Lower frequencies see only a variance, and higher ones only noise.
_REACH = (0.5, 2.0)


def distance(space: ParameterSpace) -> MinimumDistance:
    size = len(space.returns)
    reach = np.clip(_DAILY_REACH * sqrt(space.per_year / 252), *np.divide(_REACH, space.stdev))
    shares = (np.arange(_NODES) + 0.5) / _NODES
    s, weights = 1j * reach * shares, size / np.sqrt(1 + 25 * shares**2)
    half_turns = np.exp(s[0] * (space.returns - space.mean))
    turns, powers, empirical = half_turns**2, half_turns.copy(), np.empty_like(s)
    for index in range(_NODES):
        empirical[index] = powers.mean()
        powers *= turns
    if empirical.real.min() < 0.01:
        raise InputError(
            "/method",
            "These returns' characteristic function nears 0, where it has no logarithm. Use mle or ecf.",
        )
    exponent = np.log(empirical) + s * space.mean

    def stacked(values: Complexes) -> Floats:
        return np.concatenate([weights * values.real, weights * values.imag], axis=-1)

    def residuals(point: Floats) -> Floats:
        law = space.period(point)
        return stacked(law.no_jump(s) + law.jumps(s) - exponent)

    def slopes(point: Floats) -> Floats:
        along = space.slopes(point, space.period(point))
        return stacked(along.no_jump(s) + along.jumps(s)).T

    def noise(mix: Floats) -> Floats:
        terms = (weights / empirical)[:, None] * (mix[:_NODES] - 1j * mix[_NODES:])
        return np.cov((half_turns * polyval(turns, terms)).real) / size

    return MinimumDistance(space, residuals, noise, slopes)


def estimate(space: ParameterSpace) -> Solution:
    starts = space.starts()
    matched = cumulants.distance(space).descend(starts[0], steps=50)[1]
    return distance(space).solve([matched, *starts])
