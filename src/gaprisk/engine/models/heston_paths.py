"""Paths under Heston's variance, by Andersen's quadratic-exponential scheme with its martingale correction.

Over a step the variance gets its exact conditional mean and variance, and is never negative, whether or not
the Feller condition holds. Its integral is read from its two ends, with weights that make the mean exact.
A period is cut into as many steps as the tail of its return needs.

A step is in single precision, whose rounding is far below any standard error.
"""

from math import ceil, exp, expm1, sqrt, tanh
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray
from scipy.special import log_ndtr

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.heston import HestonLaw
from gaprisk.engine.models.process import AssetPaths, PathSetup
from gaprisk.engine.numerics.compiled import buffer, inlined, lean_kernel
from gaprisk.engine.numerics.elementary import squared_radius_of
from gaprisk.engine.numerics.random import State, fill_normals

Singles = NDArray[np.float32]

single = np.float32
_TILE = 512
_ZERO, _HALF, _ONE, _TWO = single(0), single(0.5), single(1), single(2)
_LEAST = single(1e-15)
# Above this ratio of its variance to its squared mean, the next variance is 0 or exponential.
_SWITCH = single(1.5)
# −log P(Z > z) on [−0.9, 7.6], in falling powers. Under that range the next variance is 0 anyway.
_MIDDLE, _REACH = 3.35, 4.25
_HAZARD = tuple(
    chebyshev.cheb2poly(chebyshev.chebinterpolate(lambda x: -log_ndtr(-_MIDDLE - _REACH * x), 13))[
        ::-1
    ].astype(single)
)
_LOG1P = tuple(single((-1) ** (n + 1) / n) for n in range(5, 0, -1))


def steps_per_year(law: HestonLaw) -> float:
    """The fewest that the scheme takes. Today's variance has no say, so that a bump keeps the same draws."""
    return max(160 * law.xi, 4 * law.kappa, 12.0)


class _Step(NamedTuple):
    """What a step of one length needs, in single precision. v is the variance before it, and v' after."""

    xi: Any
    decay: Any  # E[v'] = decay·v + inflow
    inflow: Any
    spread_slope: Any  # Var[v'] / ξ² = spread_slope·v + spread
    spread: Any
    loading: Any  # of the log return on (v' − E[v']) / ξ
    end_weight: Any  # the variance of the rest of the log return is end_weight·(v + v') + base
    base: Any


class HestonPaths:
    def __init__(self, law: HestonLaw, setup: PathSetup, rest: AssetPaths) -> None:
        """`rest` draws the drift and the jumps, to which the diffusion is added."""
        self.law, self.noise, self.rest = law, setup.noise, rest
        self.variances: Singles = buffer(setup.n_paths, single)  # of each path, on the last date drawn
        self.variances[:] = law.initial
        self._scratch = buffer(3 * _TILE, single)

    def draw(self, times: Floats, shocks: Floats | None = None) -> Floats:
        returns, law = self.rest.draw(times), self.law
        parameters = float(law.theta), float(law.kappa), float(law.xi), float(law.rho)
        state = self.noise.state, self.variances, self._scratch
        _add_diffusion(parameters, steps_per_year(law), *state, times, returns)
        return returns


@inlined
def _step_of(parameters: tuple[float, float, float, float], dt: float) -> _Step:
    theta, kappa, xi, rho = parameters
    pull = max(kappa * dt, 1e-100)
    decay, lost = exp(-pull), -expm1(-pull)
    span, weight = dt * lost / pull, dt * tanh(pull / 2) / pull
    # The variance's two ends reveal this share of the price's variance. The rest is drawn as a normal.
    revealed = rho * rho * 2 * weight / dt
    return _Step(
        single(xi),
        single(decay),
        single(theta * lost),
        single(decay * span),
        single(theta * lost * span / 2),
        single(rho * (1 + kappa * weight) - xi * revealed * weight / 2),
        single(max(1 - revealed, 0.0) * weight),
        single(max(1 - revealed, 0.0) * theta * max(dt - 2 * weight, 0.0)),
    )


@lean_kernel
def _add_diffusion(
    parameters: tuple[float, float, float, float],
    per_year: float,
    noise: State,
    variances: Singles,
    scratch: Singles,
    times: Floats,
    returns: Floats,
) -> None:
    """Add to `returns`, which is (periods, paths)."""
    for period in range(times.size - 1):
        dt = times[period + 1] - times[period]
        count = max(ceil(dt * per_year - 1e-6), 1)
        step = _step_of(parameters, dt / count)
        for first in range(0, variances.size, _TILE):
            tile, row = variances[first : first + _TILE], returns[period, first:]
            normals: Any = scratch[: tile.size]
            moves, unseen = scratch[_TILE:], scratch[2 * _TILE :]
            for i in range(2 * _TILE):
                moves[i] = _ZERO
            for _ in range(count):
                fill_normals(noise, normals, 0.0, 1.0)
                _advance(step, tile, scratch)
            fill_normals(noise, normals, 0.0, 1.0)
            for i in range(tile.size):
                row[i] += moves[i] + sqrt(unseen[i]) * normals[i] - _HALF * unseen[i]


@inlined
def _polynomial(x: Any, coefficients: tuple[Any, ...]) -> Any:
    total = _ZERO
    for power in range(len(coefficients)):
        total = total * x + coefficients[power]
    return total


@lean_kernel
def _advance(step: _Step, variances: Singles, scratch: Singles) -> None:
    """One step of a tile. `scratch` holds its normals, the log returns so far, and the variance left to draw.

    Both branches are computed, so that the loop is vectorised. One normal drives both, in the same direction,
    so nearby parameters give nearby paths.
    """
    xi, loading = step.xi, step.loading
    slope = loading / xi if xi > 0 else _ZERO
    for i in range(variances.size):
        before, normal = variances[i], scratch[i]
        mean = step.decay * before + step.inflow + _LEAST
        spread = step.spread_slope * before + step.spread
        square, variance = mean * mean, xi * xi * spread
        quadratic = variance <= _SWITCH * square

        # v' = (√centre + ξ·√width·normal)²
        centre = sqrt(abs(square - _HALF * variance))
        width = _HALF * spread / (mean + centre)
        cross = _TWO * sqrt(width * centre)
        surprise = cross * normal + xi * width * (normal * normal - _ONE)

        # v' is exponential with the mean `scale` and the probability `alive`, and otherwise 0.
        scale = _HALF * (variance + square) / mean
        alive = _HALF if quadratic else mean / scale
        barrier = _HALF * squared_radius_of(np.int32(alive * single(2.0**31)), np.int32(0))  # −log alive
        hazard = _polynomial((normal - single(_MIDDLE)) * single(1 / _REACH), _HAZARD)
        drawn = scale * (hazard - barrier) if (hazard > barrier) & (normal > single(-0.9)) else _ZERO

        # log E[exp(move)]. Short steps keep the logarithm's argument within 0.01 of 1.
        pull = _TWO * loading * xi * width if quadratic else slope * scale
        inverse = _ONE / (_ONE - pull)
        small = (pull if quadratic else slope * mean) * inverse
        logarithm = small * _polynomial(small, _LOG1P)
        shock = loading * cross
        move = loading * surprise - _HALF * (shock * shock * inverse + logarithm - pull)

        after = abs(mean + xi * surprise) if quadratic else drawn
        variances[i] = after
        scratch[_TILE + i] += move if quadratic else slope * drawn - logarithm
        scratch[2 * _TILE + i] += step.end_weight * (before + after) + step.base
