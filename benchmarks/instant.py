"""Instant answers beside a simulation of the same accuracy. Run with `python -m benchmarks.instant`."""

from collections.abc import Callable
from functools import partial
from statistics import median
from time import process_time
from typing import Any

from threadpoolctl import threadpool_limits

from gaprisk.engine.risk.instant.gap_risk import GapRisk, gap_risk
from gaprisk.engine.risk.instant.multiplier import MultiplierSearch, find_multiplier
from gaprisk.engine.risk.instant.sweep import Sweep, sweep
from gaprisk.engine.risk.simulation import simulate
from gaprisk.engine.simulation.request import Simulation
from tests.engine.risk.instant.cases import CLUSTERS, MERTON, MSFT, UNIFORM_CRASH, case, estimates, kou, model

ACCURACY = 0.001
PATHS = 100_000
FIVE_YEARS = {"market": 0.01, "maturity": 5, "levels": [0.99]}
MONTHLY = {"rebalancing": "monthly", "max_exposure": 2, **FIVE_YEARS}
CASES = {
    "closed form, uniform crash": case(UNIFORM_CRASH, multiplier=2, **FIVE_YEARS),
    "closed form, Kou, 83 jumps a year": case(MSFT, **FIVE_YEARS),
    "closed form, Hawkes (no VaR)": case(CLUSTERS, multiplier=7, **FIVE_YEARS),
    "grid, Merton, monthly": case(MERTON, **MONTHLY),
    "grid, Kou, monthly, two measures": case(model(0.15, 3, kou(0.7, 0.06, 0.03), drift=0.15), **MONTHLY),
    "grid, Merton, daily": case(MERTON, "daily", max_exposure=2, **FIVE_YEARS),
}


def seconds(work: Callable[[], object], repeats: int) -> float:
    """The median over warm runs. Nothing but compiled code is kept from one request to the next."""
    work()
    times = []
    for _ in range(repeats):
        began = process_time()
        work()
        times.append(process_time() - began)
    return median(times)


def simulated_seconds(request: dict[str, Any], name: str, output: str) -> float:
    """The time until this figure's standard error is ACCURACY of it, scaled up from a short run."""
    run = partial(simulate, Simulation(**request, paths=PATHS, seed=1, outputs=[output]), threads=1)
    result = run()
    figure = result.price.gap_fee if output == "price" else getattr(result.risk.tail[0], name)
    return seconds(run, 1) * (figure.standard_error / figure.value / ACCURACY) ** 2


def main() -> None:
    print(f"One thread. Simulation: the time to a standard error of {ACCURACY:.1%}, and its ratio to ours.")
    print(f"{'':36}{'instant':>9}{'error':>8}{'simulated fee':>24}{'simulated 99% VaR':>24}")
    for title, request in CASES.items():
        result = gap_risk(GapRisk(**request))
        taken = seconds(partial(gap_risk, GapRisk(**request)), 11)
        rivals = [simulated_seconds(request, "gap_fee", "price")]
        if "value_at_risk 0.99" in estimates(result):
            rivals.append(simulated_seconds(request, "value_at_risk", "risk"))
        columns = "".join(f"{rival:13.1f} s{rival / taken:8,.0f}×" for rival in rivals)
        print(f"{title:36}{taken * 1000:6.1f} ms{result.relative_error:8.0e}{columns}")

    search = MultiplierSearch(
        **case(MERTON, multiplier=None, **MONTHLY), target={"metric": "gap_fee", "value": 0.002}
    )
    points = Sweep(**case(MERTON, **MONTHLY), vary={"type": "multiplier", "values": list(range(2, 12))})
    for title, work in {
        "multiplier for a fee, monthly": partial(find_multiplier, search),
        "sweep of 10 multipliers, monthly": partial(sweep, points),
    }.items():
        print(f"{title:36}{seconds(work, 3) * 1000:6.0f} ms")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
