"""Valuing large books: time, memory, and how both grow. Run as `python -m benchmarks.books`."""

import resource
import time
from datetime import date, timedelta

import numpy as np

from gaprisk.engine.risk.book.request import Valuation
from gaprisk.engine.risk.book.run import value_book

AS_OF = date(2026, 1, 5)
PATHS = 20_000
MODEL = {
    "type": "jump_diffusion",
    "volatility": 0.07,
    "arrivals": {"type": "hawkes", "initial_intensity": 2.06, "base_intensity": 0.61, "decay": 3.15}
    | {"excitation": 2.93},
    "jumps": {"type": "normal", "mean": -0.12, "stdev": 0.03},
    "real_world": {"type": "premia", "diffusive": 0.55, "jump": 0.0044},
}


def made_up_book(size: int, **terms: float) -> list[dict[str, object]]:
    """Monthly contracts that mature on any day from four to six years ahead: five years on average."""
    draws = np.random.default_rng(0)
    return [
        {
            "id": f"C{number}",
            "maturity_date": AS_OF + timedelta(days=int(draws.integers(4 * 365, 6 * 365 + 1))),
            "value": guarantee * float(draws.uniform(1, 1.25)),
            "guarantee": guarantee,
            "strategy": {"type": "cppi", "multiplier": float(draws.choice([3, 4, 5, 6]))},
            "rebalancing": "monthly",
            "max_exposure": float(draws.choice([1, 1.5, 2])),
            **terms,
        }
        for number, guarantee in enumerate(draws.lognormal(11, 1, size).tolist())
    ]


def measure(size: int, paths: int = PATHS, **terms: float) -> tuple[float, float]:
    """Wall and processor seconds, from the request's validation to the whole result."""
    request = {"model": MODEL, "market": {"rate": 0.02}, "as_of": AS_OF, "paths": paths, "seed": 1}
    request["contracts"] = made_up_book(size, **terms)
    wall, processor = time.perf_counter(), time.process_time()
    value_book(Valuation.model_validate(request), threads=2)
    return time.perf_counter() - wall, time.process_time() - processor


def main() -> None:
    measure(2, 64)
    measure(2, 64, transaction_cost=0.001)
    print(f"Fee, risk and contributions; Hawkes jumps; {PATHS:,} paths under each measure; two threads\n")
    print(f"{'book':<32}{'wall s':>8}{'cpu s':>8}{'cpu ms per added':>18}{'to first':>10}{'peak MB':>9}")
    # The first book is about the smallest that has all the dates, so it shows the cost of the paths alone.
    sizes = [(500, {}), (5_000, {}), (10_000, {}), (500, {"transaction_cost": 0.001})]
    fixed = first = 0.0
    for size, terms in sizes:
        wall, processor = measure(size, **terms)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        name = f"{size:,} CPPI" + (", with trading costs" if terms else "")
        growth = ""
        if fixed:
            each = first + (processor - fixed) / size if terms else (processor - fixed) / (size - 500)
            first = first or each
            growth = f"{1000 * each:>18.2f}{each / first:>10.2f}"
        fixed = fixed or processor
        print(f"{name:<32}{wall:>8.1f}{processor:>8.1f}{growth:>28}{peak:>9.0f}")


if __name__ == "__main__":
    main()
