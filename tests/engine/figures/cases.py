"""Requests in which every figure is large enough to be told from a wrong one."""

PREMIA = {"type": "premia", "diffusive": 0.4, "jump": 0.01}
MERTON = {
    "type": "jump_diffusion",
    "volatility": 0.15,
    "arrivals": {"type": "poisson", "intensity": 1.2},
    "jumps": {"type": "normal", "mean": -0.15, "stdev": 0.1},
}
HAWKES = {"type": "hawkes", "initial_intensity": 2, "base_intensity": 0.7, "decay": 4, "excitation": 2.5}
KOU = {"type": "double_exponential", "down_probability": 0.7, "down_mean": 0.15, "up_mean": 0.04}
GUMBEL = {"type": "gumbel", "location": -0.2, "scale": 0.07}
GAMMA = {"type": "negative_gamma", "shape": 1.5, "scale": 0.1}
CURVE = {"type": "curve", "maturities": [0.5, 1.2], "zero_rates": [0.01, 0.05]}
LEVELS = [0.9, 0.98]


def cppi(multiplier):
    return {"type": "cppi", "multiplier": multiplier}


def tipp(multiplier, protection):
    return {"type": "tipp", "multiplier": multiplier, "protection": protection}


def contract(**terms):
    """No amount or term is 1, or equal to another, so that no mix-up can hide."""
    plain = {"value": 250.0, "guarantee": 230.0, "maturity": 1.6, "strategy": cppi(5), "max_exposure": 1.3}
    return plain | {"rebalancing": "quarterly"} | terms


def short_rate(kind, volatility, correlation, **more):
    drift = {"initial_rate": 0.06, "drift_constant": 0.04, "drift_slope": -0.5}
    return {"type": kind, **drift, "volatility": volatility, "correlation": correlation, **more}


def setting(model=MERTON, rate=0.03, **market):
    return {"model": model, "market": {"rate": rate, **market}}
