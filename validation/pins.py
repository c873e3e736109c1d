"""Shows whether a change moves any figure: record them with one checkout, and compare with another.

    PYTHONPATH=../released/src python validation/pins.py record figures.json
    python validation/pins.py compare figures.json

It uses the public names alone, so it runs on any release.
"""

import json
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import product
from math import hypot
from pathlib import Path
from typing import Any

import numpy as np

import gaprisk as g

Json = dict[str, Any]

POISSON = {"type": "poisson", "intensity": 1.86}
HAWKES = {"type": "hawkes", "initial_intensity": 2, "base_intensity": 0.6, "decay": 3, "excitation": 2}
NORMAL = {"type": "normal", "mean": -0.12, "stdev": 0.04}
KOU = {"type": "double_exponential", "down_probability": 0.6, "down_mean": 0.02, "up_mean": 0.01}
GAMMA = {"type": "negative_gamma", "shape": 0.6, "scale": 0.08}
GUMBEL = {"type": "gumbel", "location": -0.1, "scale": 0.04}
PREMIA = {"type": "premia", "diffusive": 0.4, "jump": 0.004}
MODELS = {
    name: {"type": "jump_diffusion", "volatility": 0.12} | parts
    for name, parts in {
        "black-scholes": {"volatility": 0.3},
        "merton": {"arrivals": POISSON, "jumps": NORMAL, "real_world": PREMIA},
        "kou": {"arrivals": POISSON | {"intensity": 100}, "jumps": KOU},
        "hawkes": {"arrivals": HAWKES, "jumps": GUMBEL, "real_world": {"type": "drift", "drift": 0.2}},
        "by size": {"arrivals": HAWKES | {"excitation": 30, "excited_by": "size"}, "jumps": GAMMA},
        "gou": {"type": "gou", "drift_constant": 30, "drift_slope": -0.2, "initial_level": 100},
    }.items()
}
SHORT = {"initial_rate": 0.03, "drift_constant": 0.01, "drift_slope": -0.3, "correlation": -0.4}
MARKETS: dict[str, Json] = {
    "flat": {"rate": 0.03},
    "yields": {"rate": 0.03, "dividend_yield": 0.01, "reserve_yield": 0.035, "borrowing_spread": 0.01},
    "curve": {"rate": {"type": "curve", "maturities": [1, 3], "zero_rates": [0.02, 0.03]}},
    "vasicek": {"rate": SHORT | {"type": "vasicek", "volatility": 0.01}},
    "ckls": {"rate": SHORT | {"type": "ckls", "volatility": 0.1, "elasticity": 0.5}},
}
BASE = {"value": 100, "guarantee": 95, "maturity": 2.1, "rebalancing": "monthly"}
CONTRACTS = {
    name: BASE | {"strategy": {"type": "cppi", "multiplier": 5}} | terms
    for name, terms in {
        "plain": {},
        "daily": {"rebalancing": "daily", "max_exposure": 1.5},
        "levered": {"strategy": {"type": "cppi", "multiplier": 9}, "rebalancing": "weekly"},
        "continuous": {"rebalancing": "continuous"},
        "costs": {"band": 0.1, "transaction_cost": 0.002, "management_fee": 0.01, "exposure": 30},
        "limits": {"max_trade": 0.05, "min_exposure": 0.1, "after_breach": "resume"},
        "lag": {"execution_lag": 2},
        "locked": {"locked": True, "exposure": 10},
        "fixed": {"floor": {"type": "fixed", "level": 85}},
        "linear": {"floor": {"type": "linear", "start": 85}},
        "reserve": {"floor": {"type": "reserve", "start": 88}},
        "tipp": {"strategy": {"type": "tipp", "multiplier": 5, "protection": 0.9}, "peak_value": 104},
        "eppi": {"strategy": {"type": "eppi", "base_multiplier": 4, "exponent": 2}},
        "mix": {"strategy": {"type": "constant_mix", "weight": 0.6}},
        "hold": {"strategy": {"type": "buy_and_hold", "weight": 0.6}},
        "obpi": {"strategy": {"type": "obpi"}},
    }.items()
}
STRESSES = [{"name": "crash", "crash": 0.2}, {"name": "wild", "volatility_shift": 0.1}]


def results() -> Iterator[tuple[str, Any]]:
    """Each case's name, and a function that computes it."""
    dated = {name: terms for name, terms in CONTRACTS.items() if name != "continuous"}
    for model, market in product(MODELS, MARKETS):
        if model != "merton" and market not in ("flat", "vasicek"):
            continue
        setting = {"model": MODELS[model], "market": MARKETS[market]}
        run = setting | {"paths": 3000, "seed": 1}
        for name, terms in CONTRACTS.items():
            if model == "merton" or name in ("plain", "daily", "levered", "continuous", "tipp", "obpi"):
                where, one = f"{model}, {market}, {name}", {"contract": terms}
                yield f"simulate: {where}", lambda r=run | one: g.simulate(g.Simulation(**r), 1)
                yield f"instant: {where}", lambda r=setting | one: g.gap_risk(g.GapRisk(**r))
                lone = run | one | {"stresses": STRESSES, "sensitivities": name == "plain", "paths": 600}
                yield f"value: {where}", lambda r=lone | {"as_of": "2026-01-05"}: _value(r)
        where, some = f"{model}, {market}", [dated[name] for name in ("plain", "tipp", "daily", "hold")]
        yield f"compare: {where}", lambda r=run, c=some: g.compare(g.Comparison(**r, contracts=c), 1)
        book = [
            {key: term for key, term in terms.items() if key != "maturity"}
            | {"id": name, "maturity_date": date(2027, 1, 5) + timedelta(31 * index)}
            for index, (name, terms) in enumerate(dated.items())
        ]
        yield f"book: {where}", lambda r=run | {"contracts": book, "as_of": "2026-01-05"}: _value(r)
    run = {"model": MODELS["merton"], "market": MARKETS["flat"], "paths": 3000, "seed": 1}
    for name in "plain", "continuous":
        varied = run | {"contract": CONTRACTS[name], "vary": {"type": "multiplier", "values": [3, 6]}}
        yield f"sweep: {name}", lambda r=varied: g.simulate_sweep(g.SimulatedSweep(**r), 1)
    aimed = run | {"contract": CONTRACTS["plain"], "paths": None, "target_relative_error": 0.05}
    yield "simulate: to a target", lambda: g.simulate(g.Simulation(**aimed, sample_paths=2), 1)
    history = {
        "log_returns": (0.012 * np.random.default_rng(1).standard_t(3, 1500)).tolist(),
        "per_year": 252,
    }
    for name, terms in CONTRACTS.items():
        past = {"data": history, "market": MARKETS["yields"], "contract": terms | {"maturity": 0.55}}
        priced = {"model": MODELS["merton"]} if name == "obpi" else {}
        yield f"starts: {name}", lambda r=past | priced: g.backtest(g.Backtest(**r, starts={"every": 40}))
        test = {"out_of_sample": {"family": "gbm", "paths": 500, "seed": 1}}
        yield f"forecasts: {name}", lambda r=past | test: g.backtest(g.Backtest(**r))
    for family in "gbm", "merton", "kou":
        yield f"calibrate: {family}", lambda f=family: g.calibrate(g.History(**history), f)


def _value(request: Json) -> Any:
    return g.value_book(g.Valuation(**request), 1)


def figures(compute: Any) -> Json:
    """Every leaf of a result by its path, or the field at which it is refused."""
    try:
        return dict(_leaves("", compute().model_dump(mode="json")))
    except ValueError as error:
        fault = error.errors()[0]["ctx"]["error"] if hasattr(error, "errors") else error
        return {"refused": fault.pointer}


def _leaves(path: str, node: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            if key not in ("seconds", "engine_version", "message"):
                yield from _leaves(f"{path}.{key}", child)
    else:
        yield path, node


def difference(old: Json, new: Json) -> str | None:
    """None if the two agree to rounding. Otherwise what moved, and the most in standard errors."""
    moved, distances = [], [0.0]
    for path, before in old.items():
        after = new.get(path, "missing")
        if type(before) is type(after) is float and np.isclose(before, after, 1e-7, 1e-9):
            continue
        if before != after:
            moved.append(path)
            errors = [side.get(path.removesuffix("value") + "standard_error") for side in (old, new)]
            if all(errors):
                distances.append(abs(after - before) / hypot(*errors))
    if not moved:
        return None
    if all(path.endswith("standard_error") for path in moved):
        return f"only {len(moved)} standard errors moved"
    first = next(path for path in moved if not path.endswith("standard_error"))
    return (
        f"{len(moved)} moved, by up to {max(distances):.1f} standard errors; "
        f"{first} from {old[first]} to {new.get(first)}"
    )


if __name__ == "__main__":
    action, file = sys.argv[1], Path(sys.argv[2])
    if action == "record":
        file.write_text(json.dumps({name: figures(compute) for name, compute in results()}))
    else:
        recorded = json.loads(file.read_text())
        changes = {name: difference(recorded[name], figures(compute)) for name, compute in results()}
        for name, change in changes.items():
            if change:
                print(f"{name}: {change}")
        print(f"{sum(not change for change in changes.values())} of {len(changes)} cases agree to rounding.")
