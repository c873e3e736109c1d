"""This checkout's engine against another's, in one run: `python benchmarks/releases.py ../released/src`.

Each checkout has a process of its own, with an empty kernel cache. They take turns, on one thread, and the
least processor time of several counts. Name some cases after the path to run only those.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from time import process_time
from typing import Any

REPEATS = 15
HAWKES = {
    "type": "hawkes",
    "initial_intensity": 2.06,
    "base_intensity": 0.61,
    "decay": 3.15,
    "excitation": 2.93,
}
JUMPS = {"type": "normal", "mean": -0.12, "stdev": 0.03}
MODEL = {"type": "jump_diffusion", "volatility": 0.07, "arrivals": HAWKES, "jumps": JUMPS}
MERTON = MODEL | {"arrivals": {"type": "poisson", "intensity": 1.86}}
SMALL_JUMPS = {"type": "double_exponential", "down_probability": 0.6, "down_mean": 0.007, "up_mean": 0.007}
KOU = MODEL | {"arrivals": {"type": "poisson", "intensity": 400}, "jumps": SMALL_JUMPS}
VASICEK = {
    "type": "vasicek",
    "initial_rate": 0.03,
    "drift_constant": 0.01,
    "drift_slope": -0.3,
    "volatility": 0.01,
}
TERMS = {"value": 1, "guarantee": 1, "strategy": {"type": "cppi", "multiplier": 5}, "max_exposure": 2}
COSTS = {"band": 0.1, "transaction_cost": 0.001}


def cases() -> dict[str, Callable[[], Any]]:
    import numpy as np

    import gaprisk as g

    def contract(calendar: str = "monthly", **terms: Any) -> dict[str, Any]:
        return TERMS | {"maturity": 5, "rebalancing": calendar} | terms

    def simulation(model: Any, terms: Any, paths: int, output: str = "price", rate: Any = 0.01) -> Any:
        run = {"model": model, "market": {"rate": rate}, "paths": paths, "seed": 1, "outputs": [output]}
        return lambda: g.simulate(g.Simulation(**run, contract=terms), 1)

    def book(size: int, paths: int, terms: Any, **more: Any) -> Any:
        today = date(2026, 1, 5)
        rows = [
            TERMS
            | terms
            | {"id": n, "rebalancing": "monthly", "maturity_date": today + timedelta(1460 + 7 * n % 730)}
            for n in range(size)
        ]
        run = {"model": MODEL, "market": {"rate": 0.02}, "as_of": today, "paths": paths, "seed": 1} | more
        return lambda: g.value_book(g.Valuation(**run, contracts=rows), 1)

    setting = {"model": MERTON, "market": {"rate": 0.01}}
    compared = setting | {"contracts": [contract(), contract(**COSTS), contract("weekly")], "seed": 1}
    past = {"log_returns": np.random.default_rng(0).normal(0.0002, 0.012, 1700).tolist(), "per_year": 252}
    replay = {"data": past, "market": {"rate": 0.03}, "contract": contract("daily")}
    return {
        "Hawkes, daily, price": simulation(MODEL, contract("daily"), 16_384),
        "Hawkes, daily, risk": simulation(MODEL, contract("daily"), 16_384, "risk"),
        "Hawkes, monthly, price": simulation(MODEL, contract(), 131_072),
        "Hawkes, monthly, risk": simulation(MODEL, contract(), 131_072, "risk"),
        "Kou, daily": simulation(KOU, contract("daily"), 4096),
        "Kou, monthly": simulation(KOU, contract(), 65_536),
        "small job": simulation(MERTON, contract(), 10_000, "risk"),
        "daily, with costs": simulation(MERTON, contract("daily", **COSTS), 8192),
        "monthly, Vasicek": simulation(MERTON, contract(), 16_384, rate=VASICEK),
        "comparison": lambda: g.compare(g.Comparison(**compared, paths=16_384), 1),
        "book": book(300, 2000, {}),
        "book with costs": book(100, 2000, COSTS),
        "book's sensitivities": book(100, 500, {"exposure": 0.4}, sensitivities=True, outputs=["price"]),
        "backtest from every start": lambda: g.backtest(g.Backtest(**replay, starts={})),
        "grid": lambda: [g.gap_risk(g.GapRisk(**setting, contract=contract())) for _ in range(5)],
    }


def serve() -> None:
    """Time each case that is named on standard input."""
    work = cases()
    print("\t".join(work), flush=True)
    for name in sys.stdin:
        began = process_time()
        work[name.strip()]()
        print(process_time() - began, flush=True)


def main(other: str, *chosen: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sources = other, str(Path(__file__).parents[1] / "src")
        settings = {"GAPRISK_CACHE_DIR": folder, "OPENBLAS_NUM_THREADS": "1"}
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        sides: list[Any] = [
            subprocess.Popen(
                [sys.executable, __file__], env=os.environ | settings | {"PYTHONPATH": source}, **pipes
            )
            for source in sources
        ]

        def seconds(side: Any, name: str) -> float:
            print(name, file=side.stdin, flush=True)
            return float(side.stdout.readline())

        names, _ = (side.stdout.readline().strip().split("\t") for side in sides)
        compiling = [0.0, 0.0]
        print(f"{'':28}{'other':>10}{'this':>10}{'ratio':>8}")
        for name in chosen or names:
            first, *later = [[seconds(side, name) for side in sides] for _ in range(1 + REPEATS)]
            theirs, ours = map(min, zip(*later, strict=True))
            compiling = [compiling[0] + first[0] - theirs, compiling[1] + first[1] - ours]
            print(f"{name:28}{theirs:10.3f}{ours:10.3f}{ours / theirs:8.2f}", flush=True)
        print(f"{'compiling':28}{compiling[0]:10.1f}{compiling[1]:10.1f}{compiling[1] / compiling[0]:8.2f}")
        for side in sides:
            side.communicate()


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] else serve()
