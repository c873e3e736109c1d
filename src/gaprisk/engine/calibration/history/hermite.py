"""Aït-Sahalia's Hermite expansion, to second order, of the CKLS transition density.

With y = ∫ dr / (σ r^γ), whose drift is μ, λ = −(μ² + μ′)/2 and d = y − y₀:

    log p = log N(d; 0, Δ) − log(σ r^γ) + ∫ μ dy + C₁ Δ + C₂ Δ²/2
    C₁ = ∫ λ dy / d,    C₂ = c₂ − c₁² = (λ(y) + λ(y₀) − 2 C₁) / d²

μ and λ are sums of powers of r. Their integrals are written with exprel, which has no singular elasticity.
"""

from math import log, pi

import numpy as np
from scipy.special import exprel

from gaprisk.engine.core.spec import Floats


def log_transition(
    before: Floats, after: Floats, years: float, constant: float, slope: float, sigma: float, gamma: float
) -> tuple[Floats, Floats]:
    """The log density of `after` given `before`, and the expansion's last term as a measure of its error."""
    start, move = np.log(before), np.log(after / before)
    stretch = exprel((1 - gamma) * move)
    distance = np.exp((1 - gamma) * start) * move * stretch / sigma

    def mean_power(power: float) -> Floats:
        """The mean of (r / before)^power over y."""
        return exprel((power + 1 - gamma) * move) / stretch

    a, b, c = constant / sigma, slope / sigma, -gamma * sigma / 2
    drift = [(a, -gamma), (b, 1 - gamma), (c, gamma - 1)]
    potential = [
        (-a * a / 2, -2 * gamma),
        (-a * b, 1 - 2 * gamma),
        (-b * b / 2, 2 - 2 * gamma),
        (constant * gamma, -1.0),
        (slope * (gamma - 0.5), 0.0),
        (sigma**2 * gamma * (gamma - 2) / 8, 2 * gamma - 2),
    ]
    mean_drift = sum(factor * np.exp(power * start) * mean_power(power) for factor, power in drift)
    first, second_difference, curvature = np.zeros((3, len(start)))
    for factor, power in potential:
        level, mean = factor * np.exp(power * start), mean_power(power)
        first += level * mean
        second_difference += level * (1 + np.exp(power * move) - 2 * mean)
        curvature += level * power * (power + gamma - 1) * (1 + power * move / 2)
    # The quotient cancels for a tiny move. Its limit is λ″/6.
    tiny = np.abs(move) < 1e-3
    limit = curvature * sigma**2 * np.exp((2 * gamma - 2) * (start + move / 2)) / 6
    last = np.where(tiny, limit, second_difference / np.where(tiny, 1.0, distance**2)) * years**2 / 2
    normal = -(distance**2) / (2 * years) - 0.5 * log(2 * pi * years * sigma**2) - gamma * (start + move)
    # Where the series fails its last term explodes, and an optimiser must not be able to feed on that.
    return normal + mean_drift * distance + first * years + np.tanh(last), last
