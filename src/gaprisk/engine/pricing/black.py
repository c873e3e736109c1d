"""Black's formula and its inverse for options that are out of the money, and Merton's series.

Prices are undiscounted time values, and strikes and prices are both shares of the forward. A deviation is
volatility × √years.
"""

from math import erfc, exp, inf, lgamma, log, pi, sqrt
from typing import Any

import numpy as np
from scipy.special import erfcx, ndtr

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.numerics.compiled import kernel


def time_values(strikes: Any, deviations: Any) -> Floats:
    """The put's price for a strike under 1, and the call's otherwise. Deviations must be positive."""
    score = -np.abs(np.log(strikes)) / deviations
    low, high = np.minimum(strikes, 1), np.maximum(strikes, 1)
    return low * ndtr(score + deviations / 2) - high * ndtr(score - deviations / 2)


def vegas(strikes: Any, deviations: Any) -> Floats:
    """The slope of the price in the deviation."""
    return np.exp(-0.5 * (np.log(strikes) / deviations - deviations / 2) ** 2) / sqrt(2 * pi)


def implied_deviations(strikes: Floats, values: Floats) -> Floats:
    """The inverse of `time_values`. NaN unless 0 < value < min(strike, 1).

    The log of the price is concave in the deviation, so Newton's method climbs to the root from any point
    below it, however small the price.
    """
    found = np.full(len(strikes), np.nan)
    live = np.flatnonzero((values > 0) & (values < np.minimum(strikes, 1)))
    distance = np.abs(np.log(strikes[live]))
    target = np.log(values[live]) - 0.5 * np.log(strikes[live])
    found[live] = np.maximum(sqrt(2 * pi) * np.exp(target), distance / np.sqrt(-2 * target))
    with np.errstate(all="ignore"):
        for _ in range(60):
            score, half = distance / found[live], found[live] / 2
            gap = (erfcx((score - half) / sqrt(2)) - erfcx((score + half) / sqrt(2))) / 2
            step = (target - np.log(gap) + (score**2 + half**2) / 2) * gap * sqrt(2 * pi)
            found[live] += np.where(step > 0, step, 0)
            # The next step would be about the square of this one.
            going = step > 1e-6 * half
            if not going.any():
                break
            live, distance, target = live[going], distance[going], target[going]
    return found


@kernel
def poisson_mixture(
    strikes: Floats,
    count: float,
    first: int,
    end: int,
    mean: float,
    variance: float,
    jump_mean: float,
    jump_variance: float,
) -> Floats:
    """Puts, calls and P(R ≤ strike) over the paths with from `first` to `end` − 1 jumps, of `count` expected.

    Given n jumps, log R is normal with mean + n·jump_mean and variance + n·jump_variance, which may be 0.
    """
    terms = np.empty((end - first, 4))
    mass = forward = 0.0
    for n in range(first, end):
        weight = (n * log(count) if n else 0.0) - count - lgamma(n + 1.0)
        centre, spread = mean + n * jump_mean, variance + n * jump_variance
        terms[n - first, 0], terms[n - first, 1] = exp(weight), exp(weight + centre + spread / 2)
        terms[n - first, 2], terms[n - first, 3] = centre, sqrt(spread / 2)
        mass, forward = mass + terms[n - first, 0], forward + terms[n - first, 1]
    found = np.empty((3, len(strikes)))
    for at, strike in enumerate(strikes):
        # Sum on the side that is out of the money, where nothing cancels.
        point, parity = log(strike), forward - strike * mass
        side = 1.0 if parity >= 0 else -1.0
        chance = share = 0.0
        for n in range(end - first):
            weight, value, centre, width = terms[n, 0], terms[n, 1], terms[n, 2], terms[n, 3]
            if weight <= 1e-15 * chance and value <= 1e-15 * share:
                continue
            score = (point - centre) / (2 * width) if width else (inf if point >= centre else -inf)
            chance += weight / 2 * erfc(-side * score)
            share += value / 2 * erfc(side * (width - score))
        price = side * (strike * chance - share)
        found[0, at], found[1, at] = price + max(-parity, 0), price + max(parity, 0)
        found[2, at] = chance if side > 0 else mass - chance
    return found
