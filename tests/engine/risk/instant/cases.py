"""Requests, and seeded random ones, for the tests of instant answers."""

import numpy as np

from gaprisk.engine.risk.instant.gap_risk import GapRisk, gap_risk
from tests.engine.simulation.reference import hawkes, kou, normal


def model(volatility, arrivals=None, jumps=None, drift=None):
    """A number for `arrivals` is a Poisson intensity."""
    if isinstance(arrivals, int | float):
        arrivals = {"type": "poisson", "intensity": arrivals}
    real_world = None if drift is None else {"type": "drift", "drift": drift}
    parts = {"volatility": volatility, "arrivals": arrivals, "jumps": jumps, "real_world": real_world}
    return {"type": "jump_diffusion", **parts}


MERTON = model(0.07, 1.86, normal(-0.12, 0.03))
CRASHES = model(0.15, 0.8, normal(-0.2, 0.1))
MSFT = model(0.257, 83.5, kou(0.34, 0.0262, 0.0209), drift=-0.0369755)
UNIFORM_CRASH = model(0.2, 1 / 3, kou(1, 1, 0.01), drift=0.1)
CLUSTERS = model(0.07, hawkes(2.06, 0.61, 3.15, 2.93), normal(-0.12, 0.03))


def case(model=CRASHES, rebalancing="continuous", multiplier=5, market=0.02, levels=(0.95, 0.99), **terms):
    """A request's body. A number for `market` is its rate, and a multiplier of None is left out."""
    strategy = {"type": "cppi"} | ({} if multiplier is None else {"multiplier": multiplier})
    contract = {"value": 1, "guarantee": 1, "maturity": 3, "strategy": strategy, "rebalancing": rebalancing}
    market = market if isinstance(market, dict) else {"rate": market}
    return {"model": model, "market": market, "contract": contract | terms, "levels": list(levels)}


def answer(*arguments, **terms):
    return gap_risk(GapRisk(**case(*arguments, **terms)))


def codes(result):
    return [caveat.code for caveat in result.warnings]


def estimates(result):
    """Every figure of the price and the risk that is not null, by name."""
    risk = result.risk
    found = {"gap_fee": result.price.gap_fee, "loss_stdev": risk.loss_stdev}
    for name in "breach_probability", "loss_probability", "expected_loss", "conditional_expected_loss":
        found[name] = getattr(risk, name)
    found |= {f"shortfall_{name}": figure for name, figure in risk.breach_shortfall}
    for tail in risk.tail:
        found[f"value_at_risk {tail.level}"] = tail.value_at_risk
        found[f"expected_shortfall {tail.level}"] = tail.expected_shortfall
    return {name: figure for name, figure in found.items() if figure is not None}


def values(result):
    return {name: figure.value for name, figure in estimates(result).items()}


def random_case(seed, rebalancing, *, clustered=False):
    """Every law and measure in turn, with many breaches and tails that a simulation can judge."""
    draw = np.random.default_rng(seed).uniform
    jumps = [
        normal(draw(-0.3, -0.15), draw(0.05, 0.15)),
        kou(draw(0.5, 0.9), draw(0.15, 0.3), draw(0.01, 0.04)),
        {"type": "gumbel", "location": draw(-0.35, -0.25), "scale": draw(0.04, 0.08)},
        {"type": "negative_gamma", "shape": draw(0.5, 2), "scale": draw(0.12, 0.2)},
    ][seed % 4]
    arrivals = draw(0.3, 0.8)
    if clustered:
        excited_by, scale = [("count", 1), ("size", 4)][seed // 4 % 2]
        arrivals = hawkes(draw(0, 1), draw(0.2, 0.6), draw(2, 5), scale * draw(0.5, 1.5), excited_by)
    real_world = [
        None,
        {"type": "drift", "drift": draw(0, 0.15)},
        {"type": "expected_return", "expected_return": draw(0, 0.08)},
        {"type": "premia", "diffusive": draw(0, 0.5), "jump": draw(0, 0.02)},
    ][(seed + seed // 4) % 4]
    return case(
        model(draw(0.02, 0.12), arrivals, jumps) | {"real_world": real_world},
        rebalancing,
        draw(3.5, 5),
        {"rate": draw(-0.01, 0.05), "dividend_yield": draw(0, 0.02)},
        value=100,
        guarantee=draw(70, 95),
        maturity=draw(0.5, 2),
    )
