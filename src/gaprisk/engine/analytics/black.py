"""Black's formula and its inverse, for options that are out of the money.

Prices are undiscounted time values, and strikes and prices are both shares of the forward. A deviation is
volatility × √years.
"""

from math import pi, sqrt
from typing import Any

import numpy as np
from scipy.special import erfcx, ndtr

from gaprisk.engine.spec import Floats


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
            going = step > 1e-9 * half
            if not going.any():
                break
            live, distance, target = live[going], distance[going], target[going]
    return found
