"""Sampling under the cushion's own measure, for funds whose cushion is very heavy-tailed.

A levered cushion is close to lognormal with volatility mσ, and its mean then comes from paths that plain
sampling never draws. So each path is drawn, by the toss of a coin, either plainly or with its returns
tilted upward. Weighted by the true density over the mixture's, no path counts more than twice.
"""

from math import inf, log

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import expit

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.arrivals import Hawkes
from gaprisk.engine.models.dynamics import NO_TILT, Dynamics, Tilt
from gaprisk.engine.models.jump_paths import SUMS_FROM
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.strategies import ConstantMix, Cppi, Eppi, Tipp

HEAVY = 2.5
"""The spread from which a cushion counts as heavy-tailed."""

_NORMALS, _NORMAL_WEIGHTS = hermegauss(48)


def _leverage(contract: Contract) -> float:
    """Exposure per unit of cushion, once the cushion is large."""
    match contract.strategy:
        case _ if contract.locked:
            leverage = 0.0
        case Cppi(multiplier=multiplier):
            leverage = multiplier
        case Tipp(multiplier=multiplier, protection=protection):
            leverage = multiplier * (1 - protection)
        case Eppi(base_multiplier=multiplier):
            leverage = multiplier + 1
        case ConstantMix(weight=weight):
            leverage = weight
        case _:
            return 1.0
    cap = inf if contract.max_exposure is None else contract.max_exposure
    leverage = max(min(leverage, cap), contract.min_exposure)
    return leverage if contract.max_trade is None else min(leverage, 1.0)


def spread(dynamics: Dynamics, contract: Contract, slope: float = 0.0) -> float:
    """Roughly log(E[X²] / E[X]²), where X is the final cushion as weighted under a tilt of this slope."""
    leverage, years = _leverage(contract), contract.maturity
    steps = 1000 * years if contract.continuous else contract.periods
    variance = dynamics.volatility**2 * years / steps
    moves = np.sqrt(variance) * _NORMALS - variance / 2
    weights = _NORMAL_WEIGHTS / _NORMAL_WEIGHTS.sum()
    sizes, chances = dynamics.jumps.nodes()
    with np.errstate(all="ignore"):
        growth, ratio = np.maximum(1 + leverage * np.expm1(moves), 0), np.exp(slope * moves)
        diffusion = np.log((growth**2 / ratio) @ weights * (ratio @ weights) / (growth @ weights) ** 2)
        growth, ratio = np.maximum(1 + leverage * np.expm1(sizes), 0), np.exp(slope * sizes)
        jump = ((growth - ratio) ** 2 / np.maximum(ratio, 1e-300)) @ chances
        total = steps * (diffusion + np.log1p(jump * dynamics.expected_jumps(years) / steps))
    return float(total) if np.isfinite(total) else inf


def choose_tilt(dynamics: Dynamics, contract: Contract) -> Tilt:
    """The tilt that leaves the least spread, or none where plain sampling is sound."""
    best, least = NO_TILT, spread(dynamics, contract)
    if least < HEAVY:
        return best
    for slope in np.linspace(0, min(_leverage(contract), 0.7 * dynamics.jumps.strip[1]), 17)[1:]:
        with np.errstate(over="ignore"):
            tilt = Tilt(float(slope), float(dynamics.jumps.transform(slope)))
        if (
            _affordable(dynamics, tilt, contract.maturity)
            and (left := spread(dynamics, contract, tilt.slope)) < least
        ):
            best, least = tilt, left
    return best


def _affordable(dynamics: Dynamics, tilt: Tilt, years: float) -> bool:
    """Whether the tilt leaves the number of jumps within a small multiple of what it was."""
    if not 1e-100 < tilt.boost < SUMS_FROM:
        return False
    arrivals, law = dynamics.arrivals, dynamics.jumps
    if not isinstance(arrivals, Hawkes):
        return True
    sizes, chances = law.nodes()
    rise = tilt.boost
    if arrivals.excited_by == "size":
        rise = np.abs(sizes) * np.exp(tilt.slope * sizes) @ chances / max(law.mean_size, 1e-300)
    tilted = arrivals.model_copy(update={"excitation": rise * arrivals.excitation})
    return tilted.expected_count(law, years) <= 2 * dynamics.expected_jumps(years)


def mixture_weights(scores: Floats) -> Floats:
    """The true density over the even mixture's, from log(tilted density / true density)."""
    return 2 * expit(-scores)


def spread_limit(paths: int) -> float:
    """The spread up to which this many paths give a mean whose standard error can be trusted."""
    return log(paths) / 2 - 0.5
