"""Nested integrals of exponentials."""

from math import ceil, inf, isfinite, log2

import numpy as np


def nested_integral(rates: list[float], years: float) -> float:
    """∫ exp(Σ rateᵢ·tᵢ) over all ways to cut `years` into one stretch tᵢ for each rate.

    This is a divided difference of the exponential, whose textbook form cancels when rates nearly
    coincide. Here it is a corner of a matrix exponential (Opitz), by squarings that add only positive terms.
    """
    exponents = np.array(rates) * years
    highest = float(exponents.max())
    if not isfinite(highest):
        return inf
    halvings = ceil(log2(1 + highest - exponents.min())) + 1
    small = (np.diag(exponents - highest) + np.eye(len(rates), k=1)) / 2**halvings
    power = identity = np.eye(len(rates))
    for order in range(16, 0, -1):
        power = identity + small @ power / order
    for left in range(halvings - 1, -1, -1):
        power = power @ power
        np.fill_diagonal(power, np.exp((exponents - highest) / 2**left))
    return float(np.exp(highest + np.log(power[0, -1])) * years ** (len(rates) - 1))
