"""Calculations that the engine does not make, to test explanations of the paper's figures."""

from math import exp, log, sqrt

import numpy as np
from scipy.integrate import solve_ivp
from scipy.stats import gamma

from gaprisk.engine.core.results import Estimate
from gaprisk.engine.core.spec import Floats
from validation.buccioli_kokholm.published import CAP, MATURITY, MULTIPLIER, RATE, Fit
from validation.runs import seed_of


def daily_fee(fit: Fit, arrivals: str, paths: int, days: int = 252, max_change: float = np.inf) -> Estimate:
    """The daily fee with the intensity frozen over each day, which is exact only for Poisson arrivals.

    `max_change` limits the move from yesterday's exposure, as the paper does, and not the trade.
    """
    draws, day = np.random.default_rng(seed_of(fit.model(arrivals))), 1 / days
    by_size, hawkes = fit.law == "gamma", arrivals == "Hawkes"
    growth = (1 + fit.size) ** -fit.spread if by_size else exp(fit.spread**2 / 2 - fit.size)
    intensity = np.full(paths, fit.initial_intensity if hawkes else fit.intensity)
    floor = exp(-RATE * MATURITY)
    cushion, alive = np.full(paths, 1 - floor), np.ones(paths, dtype=bool)
    exposure = MULTIPLIER * cushion
    # Jumps are the points of a unit Poisson process, run on the clock of the summed intensity.
    wait = draws.standard_exponential(paths)
    for _ in range(MATURITY * days):
        moves = fit.volatility * sqrt(day) * draws.standard_normal(paths)
        moves -= (fit.volatility**2 / 2 + (growth - 1) * intensity) * day
        wait -= intensity * day
        if hawkes:
            intensity += (fit.base_intensity - intensity) * (1 - exp(-fit.decay * day))
        hit = np.flatnonzero(wait < 0)
        while size := hit.size:
            falls = (
                draws.gamma(fit.spread, fit.size, size)
                if by_size
                else draws.normal(fit.size, fit.spread, size)
            )
            moves[hit] -= falls
            intensity[hit] += hawkes * fit.excitation * (falls if by_size else 1)
            wait[hit] += draws.standard_exponential(size)
            hit = hit[wait[hit] < 0]
        cushion = (cushion + exposure * np.expm1(moves)) * exp(RATE * day)
        floor *= exp(RATE * day)
        alive &= cushion > 0
        target = np.minimum(MULTIPLIER * cushion, CAP * (cushion + floor)) * alive
        exposure = np.clip(target, exposure - max_change, exposure + max_change)
    losses = np.maximum(-cushion, 0) * exp(-RATE * MATURITY)
    return Estimate(value=losses.mean(), standard_error=losses.std() / sqrt(paths))


def equation_28(fit: Fit) -> float:
    """1 − E[q^N] for gamma jumps, where N counts jumps and q is the chance that one is no breach."""
    harmless = gamma.cdf(-log(1 - 1 / MULTIPLIER), fit.spread, scale=fit.size)

    def slopes(time: float, state: Floats) -> list[float]:
        rise = (1 - state[1] * fit.excitation * fit.size) ** -fit.spread
        return [fit.decay * fit.base_intensity * state[1], harmless * rise - 1 - fit.decay * state[1]]

    constant, slope = solve_ivp(slopes, (0, MATURITY), [0.0, 0.0], rtol=1e-9, atol=1e-12).y[:, -1]
    return 1 - exp(constant + slope * fit.initial_intensity)
