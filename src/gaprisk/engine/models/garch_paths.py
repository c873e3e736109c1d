"""Paths of GJR-GARCH, and the compensator that makes its price a martingale.

Shocks and variances are in single precision, whose rounding is far below any standard error. Returns are
summed in double precision.
"""

from functools import lru_cache
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.process import PathSetup
from gaprisk.engine.numerics.compiled import buffer, inlined, lean_kernel
from gaprisk.engine.numerics.random import State, fill_students

Singles = NDArray[np.float32]

_TILE = 512
# Variances are held within these powers of two: under the first a price stands still, and over the second
# nearly every shock is cut.
_LOWEST, _HIGHEST = -60, 20
_LEAST, _MOST = np.float32(2.0**_LOWEST), np.float32(2.0**_HIGHEST)
# The compensator is a line in each of 2^_FINE parts of an octave, so a variance's leading bits are its index.
_FINE = 5
_SHIFT, _FIRST = np.uint32(23 - _FINE), np.uint32((127 + _LOWEST) << _FINE)
_NO_LINES = np.zeros(0, np.float32)


class GarchLaw(NamedTuple):
    omega: float
    alpha: float
    gamma: float
    beta: float
    degrees_of_freedom: float


@inlined
def _steps_by(time: float, per_year: float) -> int:
    """The steps that have been taken by this time, with halves rounded up."""
    return int(time * per_year + (0.5 + 1e-7))


def compensator(variances: Floats, degrees_of_freedom: float) -> Floats:
    """log E[exp(e) | h] for each variance h, where e is the cut shock."""
    # By symmetry and by parts, E[exp(e)] = 1 + ∫ sinh(x) P(|e| > x) dx over [0, 1]. It is taken in log x.
    scales = np.sqrt(variances * (degrees_of_freedom - 2) / degrees_of_freedom)[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(8)
    low = np.log(1e-5 * np.minimum(scales, 1))
    total, panels = np.zeros(variances.size), ceil(-1.5 * low.min())
    for panel in range(panels):
        sizes = np.exp(low * (panel + (nodes + 1) / 2) / panels)
        total += (sizes * np.sinh(sizes) * stdtr(degrees_of_freedom, -sizes / scales)) @ weights
    return np.log1p(total * -low[:, 0] / panels)


@lru_cache(maxsize=256)
def _compensator_lines(degrees_of_freedom: float) -> Singles:
    """The intercept and the slope on each range of variances, in turn."""
    from scipy.interpolate import CubicSpline  # slow to import

    powers = np.append(np.arange(_LOWEST, -20, 2), np.arange(-20, _HIGHEST + 1.5, 0.5))
    smooth = CubicSpline(powers, np.log(compensator(2.0**powers, degrees_of_freedom)))
    indices = np.arange(((_HIGHEST - _LOWEST) << _FINE) + 2, dtype=np.uint32)
    edges = ((indices + _FIRST) << _SHIFT).view(np.float32).astype(float)
    # Through the two Gauss points of a range, a line errs by nothing on average.
    left, right = (edges[:-1] + np.diff(edges) * (0.5 + side / sqrt(12)) for side in (-1, 1))
    at_left, at_right = np.exp(smooth(np.log2([left, right])))
    slopes = (at_right - at_left) / (right - left)
    return np.column_stack([at_left - slopes * left, slopes]).astype(np.float32).ravel()


class GarchPaths:
    def __init__(
        self,
        law: GarchLaw,
        setup: PathSetup,
        *,
        variance: float,
        per_year: float,
        growth: float,
        compensated: bool,
    ) -> None:
        """`variance` is that of the first step. `growth` is yearly."""
        self.law, self.noise, self.per_year, self.growth = law, setup.noise, per_year, growth
        self.lines = _compensator_lines(law.degrees_of_freedom) if compensated else _NO_LINES
        self.variances: Singles = buffer(setup.n_paths, np.float32)  # of each path's next step
        self.restart(variance)
        self._scratch, self._returns = buffer(3 * _TILE, np.float32), buffer(0)

    def restart(self, variances: float | Floats) -> None:
        """Set the variance of the next step, for all paths or for each."""
        self.variances[:] = np.clip(variances, _LEAST, _MOST)

    def draw(self, times: Floats, shocks: Floats | None = None) -> Floats:
        size = (times.size - 1) * self.variances.size
        if self._returns.size < size:
            self._returns = buffer(size)
        returns = self._returns[:size].reshape(times.size - 1, -1)
        state = self.noise.state, self.variances, self._scratch
        _fill(self.law, self.lines, *state, times, self.per_year, self.growth, returns)
        return returns


@lean_kernel
def _fill(
    law: GarchLaw,
    lines: Singles,
    noise: State,
    variances: Singles,
    scratch: Singles,
    times: Floats,
    per_year: float,
    growth: float,
    returns: Floats,
) -> None:
    """Write `returns`, which is (periods, paths). A path's steps do not depend on how periods divide them."""
    for period in range(times.size - 1):
        row, drift = returns[period], growth * (times[period + 1] - times[period])
        for i in range(row.size):
            row[i] = drift
        for _ in range(_steps_by(times[period], per_year), _steps_by(times[period + 1], per_year)):
            for first in range(0, row.size, _TILE):
                tile = variances[first : first + _TILE]
                fill_students(noise, scratch[: (tile.size + 127) // 128 * 128], law.degrees_of_freedom)
                _step(law, lines, tile, scratch, row[first:])


@lean_kernel
def _step(law: GarchLaw, lines: Singles, variances: Singles, scratch: Singles, returns: Floats) -> None:
    """One step of a tile. `scratch` begins with its draws, and has room for the compensator's lines."""
    single = np.float32
    omega, beta, one = single(law.omega), single(law.beta), single(1)
    after_rise, after_fall = single(law.alpha), single(law.alpha + law.gamma)
    if lines.size:
        # Looking up is the one loop that stays scalar, so it does nothing else.
        pairs, picked, bits = (
            lines.view(np.uint64),
            scratch[_TILE:].view(np.uint64),
            variances.view(np.uint32),
        )
        for i in range(variances.size):
            picked[i] = pairs[(bits[i] >> _SHIFT) - _FIRST]
    for i in range(variances.size):
        variance = variances[i]
        shock = sqrt(variance) * scratch[i]
        shock = shock if shock > -one else -one
        shock = shock if shock < one else one
        excess = scratch[_TILE + 2 * i] + scratch[_TILE + 2 * i + 1] * variance if lines.size else single(0)
        returns[i] += shock - excess
        variance = omega + (after_fall if shock < 0 else after_rise) * shock * shock + beta * variance
        variance = variance if variance > _LEAST else _LEAST
        variances[i] = variance if variance < _MOST else _MOST
