"""What an analyst would write in NumPy: 10,000 paths at once, and one Poisson draw a step.

The Hawkes intensity is frozen over each step. That is biased, but quick.
"""

from typing import Any

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.dates.calendar import PER_YEAR

PATHS = 10_000


def losses(request: dict[str, Any], rng: np.random.Generator) -> Floats:
    """Risk-neutral losses of capped CPPI, under Hawkes with normal jumps or under Kou."""
    model, contract, rate = request["model"], request["contract"], request["market"]["rate"]
    arrivals, jumps, volatility = model["arrivals"], model["jumps"], model["volatility"]
    years, span = contract["maturity"], 1 / PER_YEAR[contract["rebalancing"]]
    value = np.full(PATHS, contract["value"])
    if hawkes := arrivals["type"] == "hawkes":
        intensity, base = np.full(PATHS, arrivals["initial_intensity"]), arrivals["base_intensity"]
        kappa = np.exp(jumps["mean"] + jumps["stdev"] ** 2 / 2) - 1
    else:
        intensity, down = arrivals["intensity"], jumps["down_probability"]
        kappa = down / (1 + jumps["down_mean"]) + (1 - down) / (1 - jumps["up_mean"]) - 1
    for step in range(round(years / span)):
        floor = contract["guarantee"] * np.exp(-rate * (years - step * span))
        wanted = contract["strategy"]["multiplier"] * (value - floor)
        risky = np.maximum(np.minimum(wanted, contract["max_exposure"] * value), 0)
        drift = (rate - volatility**2 / 2 - kappa * intensity) * span
        counts = rng.poisson(intensity * span, PATHS)
        if hawkes:
            deviation = np.sqrt(volatility**2 * span + jumps["stdev"] ** 2 * counts)
            move = jumps["mean"] * counts + deviation * rng.standard_normal(PATHS)
            intensity = base + (intensity - base) * np.exp(-arrivals["decay"] * span)
            intensity += arrivals["excitation"] * counts
        else:
            falls = rng.binomial(counts, down)
            move = rng.gamma(counts - falls, jumps["up_mean"]) - rng.gamma(falls, jumps["down_mean"])
            move += volatility * np.sqrt(span) * rng.standard_normal(PATHS)
        value = risky * np.exp(drift + move) + (value - risky) * np.exp(rate * span)
    return np.maximum(contract["guarantee"] - value, 0)
