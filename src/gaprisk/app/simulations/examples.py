"""Requests for the API docs and the demo."""

from typing import Any

_CPPI = {"value": 1, "guarantee": 1, "maturity": 5, "strategy": {"type": "cppi", "multiplier": 5}}

HAWKES: dict[str, Any] = {
    "label": "Example",
    "model": {
        "type": "jump_diffusion",
        "volatility": 0.07,
        "arrivals": {
            "type": "hawkes",
            "initial_intensity": 2.06,
            "base_intensity": 0.61,
            "decay": 3.15,
            "excitation": 2.93,
        },
        "jumps": {"type": "normal", "mean": -0.12, "stdev": 0.03},
        "real_world": {"type": "premia", "diffusive": 0.55, "jump": 0.0044},
    },
    "market": {"rate": 0.01},
    "contract": {**_CPPI, "rebalancing": "monthly", "max_exposure": 2},
    "paths": 1_000_000,
    "seed": 7,
    "levels": [0.99],
}
"""Buccioli and Kokholm's fit to S&P 500 options."""

KOU: dict[str, Any] = {
    "model": {
        "type": "jump_diffusion",
        "volatility": 0.15,
        "arrivals": {"type": "poisson", "intensity": 3},
        "jumps": {"type": "double_exponential", "down_probability": 0.7, "down_mean": 0.06, "up_mean": 0.03},
    },
    "market": {"rate": 0.03},
    "contract": {**_CPPI, "value": 100, "guarantee": 100, "rebalancing": "weekly", "max_exposure": 1},
    "outputs": ["price"],
}

EXAMPLES = {"Clustered jumps, monthly trading": HAWKES, "The fee alone, under Kou's model": KOU}
