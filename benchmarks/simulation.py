"""Simulation through the API, against NumPy in the same run. Run with `python -m benchmarks.simulation`."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from statistics import median
from typing import Any

import numpy as np

from benchmarks import baselines
from gaprisk.engine.numerics.random import Stream, fill_uniforms
from tests.engine.simulation.reference import REQUESTS, drift, kou, model, poisson, request
from tests.support.processes import Api, environment
from tests.support.service import run_job

KOU = model(0.08, poisson(400), kou(0.6, 0.007, 0.007), drift(0.6))
DAILY, MONTHLY = REQUESTS["hawkes-normal-daily"], REQUESTS["hawkes-normal-monthly"]
CASES = {
    "Hawkes, daily": (DAILY, 1_000_000),
    "Hawkes, monthly": (MONTHLY, 2_000_000),
    "Kou with 400 jumps a year, daily": (request(KOU, rebalancing="daily"), 100_000),
    "Kou with 400 jumps a year, monthly": (request(KOU), 1_000_000),
}
REPEATS = 5


@contextmanager
def service(threads: int) -> Iterator[Api]:
    with tempfile.TemporaryDirectory() as folder, Api(environment(data_dir=folder, threads=threads)) as api:
        yield api.ready(workers=1)


def timed(action: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    answer = action()
    return time.perf_counter() - started, answer


def simulated(api: Api, case: dict[str, Any], paths: int, output: str = "price") -> tuple[float, Any]:
    """Seconds from the request to the answer, and the result."""
    body = case | {"paths": paths, "seed": 1, "outputs": [output]}
    return timed(lambda: run_job(api.client, "/v1/simulations", body)["result"])


def ratios(api: Api, case: dict[str, Any], paths: int) -> tuple[float, float, float]:
    """The baseline's paths a second, and ours over that for each output. Runs alternate, against drift."""
    rng, rows = np.random.default_rng(1), []
    for output in "price", "risk":
        simulated(api, case, 20_000, output)
    for _ in range(REPEATS):
        baseline = baselines.PATHS / timed(lambda: baselines.losses(case, rng))[0]
        rows.append(
            [baseline, *(paths / simulated(api, case, paths, o)[0] / baseline for o in ("price", "risk"))]
        )
    baseline, price, risk = map(median, zip(*rows, strict=True))
    return baseline, price, risk


def bits_only(steps: int) -> float:
    """Paths a second if a step cost only the 32 random bits of its normal."""
    state, wide = Stream(1).state, np.empty(2**16)
    seconds = min(timed(lambda: fill_uniforms(state, wide, wide.size))[0] for _ in range(50))
    return 2 * wide.size / seconds / steps


def main() -> None:
    with service(threads=1) as api:
        print(f"{'One thread':36}{'NumPy paths/s':>14}{'ours paths/s':>14}{'price':>8}{'risk':>8}")
        speeds = {}
        for name, (case, paths) in CASES.items():
            speeds[name], price, risk = ratios(api, case, paths)
            print(
                f"{name:36}{speeds[name]:14,.0f}{speeds[name] * price:14,.0f}{price:7.1f}×{risk:7.1f}×",
                flush=True,
            )
        print(f"Random bits alone, daily: {bits_only(1260):,.0f} paths/s")

        paths = 1_000_000
        seconds, reduced = simulated(api, DAILY, paths)
        plain = simulated(api, DAILY | {"variance_reduction": False}, paths)[1]
        gain = (
            plain["price"]["gap_fee"]["standard_error"] / reduced["price"]["gap_fee"]["standard_error"]
        ) ** 2
        faster = gain * paths / seconds / speeds["Hawkes, daily"]
        print(f"Time to a given accuracy of the daily fee: {faster:.0f}× NumPy ({gain:.1f}× from variance)")

        with service(threads=2) as pair:
            simulated(pair, DAILY, 20_000)
            gains = [
                simulated(api, DAILY, paths)[0] / simulated(pair, DAILY, paths)[0] for _ in range(REPEATS)
            ]
            print(f"Two threads against one: {median(gains):.2f}×")
            for paths in 1_000_000, 10_000_000:
                simulated(pair, MONTHLY, paths, "risk")
                print(f"Worker's peak memory after {paths:,} paths: {peak_megabytes(pair):.0f} MB")


def peak_megabytes(api: Api) -> float:
    """Linux keeps each process's high-water mark."""
    with open(f"/proc/{api.handle.children()[0].pid}/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024


if __name__ == "__main__":
    main()
