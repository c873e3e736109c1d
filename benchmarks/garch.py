"""A GARCH fit against arch's, and a daily GARCH contract against a tuned scalar numba loop.

Run with `python -m benchmarks.garch`. All runs are on one thread, and times are processor times.
"""

from collections.abc import Callable
from math import exp, sqrt
from statistics import median
from time import process_time

import numba
import numpy as np
from arch import arch_model
from threadpoolctl import threadpool_limits

from gaprisk import Garch, Simulation, calibrate, simulate
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.garch_paths import compensator
from tests.engine.calibration.history.samples import sp500_history

ROUNDS, PATHS, SCALAR_PATHS = 7, 65_536, 8192
VOLATILITY, OMEGA, ALPHA, GAMMA, BETA, FREEDOM = 0.25, 2e-6, 0.01, 0.16, 0.895, 6.0
RATE, YEARS, MULTIPLIER, CAP = 0.02, 5, 8.0, 1.5
NODES = 4096  # of the scalar loop's compensator, for each unit of a step's deviation


@numba.njit(fastmath=True, error_model="numpy")
def scalar_losses(rng: np.random.Generator, compensators: Floats, n_paths: int) -> Floats:
    """A path at a time, discounted, with NumPy's ziggurat draws and a table's compensator."""
    losses, floor, scale = np.empty(n_paths), exp(-RATE * YEARS), sqrt(1 - 2 / FREEDOM)
    for path in range(n_paths):
        cushion, variance = 1 - floor, VOLATILITY**2 / 252
        for _ in range(252 * YEARS):
            deviation = sqrt(variance)
            shock = min(max(deviation * scale * rng.standard_t(FREEDOM), -1.0), 1.0)
            excess = variance * compensators[int(min(deviation, 2.0) * NODES)]
            cushion += min(MULTIPLIER * cushion, CAP * (cushion + floor)) * (exp(shock - excess) - 1)
            if cushion <= 0:
                break
            variance = OMEGA + (ALPHA + GAMMA * (shock < 0)) * shock * shock + BETA * variance
        losses[path] = max(-cushion, 0.0)
    return losses


def race(ours: Callable[[], object], theirs: Callable[[], object]) -> tuple[float, float, float]:
    """Both median times, and the median of theirs over ours. Rounds alternate, so that load hits both."""
    times = np.array([[_seconds(ours), _seconds(theirs)] for _ in range(ROUNDS + 1)])[1:]
    return median(times[:, 0]), median(times[:, 1]), median(times[:, 1] / times[:, 0])


def _seconds(work: Callable[[], object]) -> float:
    began = process_time()
    work()
    return process_time() - began


def fits() -> None:
    history = sp500_history("2005", "2014")
    percent = 100 * history.moves()
    ours, theirs, ratio = race(
        lambda: calibrate(history, "garch"), lambda: arch_model(percent, o=1, dist="t").fit(disp="off")
    )
    print(f"A fit to {len(percent):,} returns: {ours:.3f} s; arch {theirs:.3f} s; {ratio:.1f} times as fast")


def contracts() -> None:
    weights = {"omega": OMEGA, "alpha": ALPHA, "gamma": GAMMA, "beta": BETA}
    model = Garch(initial_volatility=VOLATILITY, degrees_of_freedom=FREEDOM, **weights)
    contract = {"value": 1, "guarantee": 1, "maturity": YEARS, "rebalancing": "daily", "max_exposure": CAP}
    contract["strategy"] = {"type": "cppi", "multiplier": MULTIPLIER}
    request = {"model": model, "market": {"rate": RATE}, "contract": contract, "outputs": ["price"]}
    simulation = Simulation.model_validate(request | {"paths": PATHS, "seed": 0})
    variances = ((np.arange(2 * NODES + 1) + 0.5) / NODES) ** 2
    compensators, rng = compensator(variances, FREEDOM) / variances, np.random.Generator(np.random.SFC64(0))
    results, losses = [], []
    ours, theirs, ratio = race(
        lambda: results.append(simulate(simulation, threads=1)),
        lambda: losses.extend(scalar_losses(rng, compensators, SCALAR_PATHS)),
    )
    print(
        f"A daily contract: {PATHS / ours:,.0f} paths/s; the scalar loop {SCALAR_PATHS / theirs:,.0f}; "
        f"{ratio * PATHS / SCALAR_PATHS:.1f} times as many"
    )
    error = np.std(losses) / sqrt(len(losses))
    print(f"Its fee: {results[0].price}; the scalar loop {np.mean(losses):.3g} ± {error:.1g}")


if __name__ == "__main__":
    with threadpool_limits(1):
        fits()
        contracts()
