"""Black's vega and implied volatility for options that are out of the money, and Merton's series.

Prices are undiscounted time values, and strikes and prices are both shares of the forward. A total
volatility is volatility × √years.
"""

from math import erfc, exp, inf, lgamma, log, pi, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.numerics.compiled import kernel


def vegas(strikes: Floats, total_volatilities: Floats) -> Floats:
    """The slope of the price in the total volatility."""
    d1 = total_volatilities / 2 - np.log(strikes) / total_volatilities
    return np.exp(-0.5 * d1**2) / sqrt(2 * pi)


def implied_total_volatilities(strikes: Floats, values: Floats) -> Floats:
    """From the put's price for a strike under 1, else the call's. NaN unless 0 < value < min(strike, 1).

    The log of the price is concave in the total volatility, so Newton's method climbs to the root from any
    point below it, however small the price.
    """
    implied = np.full(len(strikes), np.nan)
    live = np.flatnonzero((values > 0) & (values < np.minimum(strikes, 1)))
    distance = np.abs(np.log(strikes[live]))
    target = np.log(values[live]) - 0.5 * np.log(strikes[live])
    implied[live] = np.maximum(sqrt(2 * pi) * np.exp(target), distance / np.sqrt(-2 * target))
    with np.errstate(all="ignore"):
        for _ in range(60):
            score, half = distance / implied[live], implied[live] / 2
            gap = (erfcx((score - half) / sqrt(2)) - erfcx((score + half) / sqrt(2))) / 2
            step = (target - np.log(gap) + (score**2 + half**2) / 2) * gap * sqrt(2 * pi)
            implied[live] += np.where(step > 0, step, 0)
            # The next step would be about the square of this one.
            going = step > 1e-6 * half
            if not going.any():
                break
            live, distance, target = live[going], distance[going], target[going]
    return implied


class PoissonMixture(NamedTuple):
    """Given n jumps, log R is normal with mean + n·jump_mean and variance + n·jump_variance, or certain."""

    expected_jumps: float
    mean: float
    variance: float
    jump_mean: float
    jump_variance: float


@kernel
def merton_series(strikes: Floats, law: PoissonMixture, first: int, end: int) -> Floats:
    """Puts, calls and P(R ≤ strike), as (3, strike), over the paths with from `first` to `end` − 1 jumps."""
    terms = np.empty((4, end - first))
    chances, means, centres, widths = terms[0], terms[1], terms[2], terms[3]
    mass = forward = 0.0
    for term, n in enumerate(range(first, end)):
        log_chance = (n * log(law.expected_jumps) if n else 0.0) - law.expected_jumps - lgamma(n + 1.0)
        centre, variance = law.mean + n * law.jump_mean, law.variance + n * law.jump_variance
        chances[term], means[term] = exp(log_chance), exp(log_chance + centre + variance / 2)
        centres[term], widths[term] = centre, sqrt(variance / 2)
        mass, forward = mass + chances[term], forward + means[term]
    out = np.empty((3, len(strikes)))
    for at, strike in enumerate(strikes):
        # Sum on the side that is out of the money, where nothing cancels.
        point, parity = log(strike), forward - strike * mass
        side = 1.0 if parity >= 0 else -1.0
        chance = share = 0.0
        for term in range(end - first):
            if chances[term] <= 1e-15 * chance and means[term] <= 1e-15 * share:
                continue
            centre, width = centres[term], widths[term]
            score = (point - centre) / (2 * width) if width else (inf if point >= centre else -inf)
            chance += chances[term] / 2 * erfc(-side * score)
            share += means[term] / 2 * erfc(side * (width - score))
        price = side * (strike * chance - share)
        out[0, at], out[1, at] = price + max(-parity, 0), price + max(parity, 0)
        out[2, at] = chance if side > 0 else mass - chance
    return out
