"""Likelihood fits to S&P 500 returns, against jump-diffusion-estimation.

Run with `python -m benchmarks.fitting`. Our times include standard errors and goodness of fit.
"""

from collections.abc import Callable
from functools import partial
from statistics import median
from time import process_time

import numpy as np
from jump_diffusion.distributions import KouJump
from jump_diffusion.estimation import JumpDiffusionEstimator
from threadpoolctl import threadpool_limits

from gaprisk.engine.calibration.history.fitting import calibrate
from gaprisk.engine.market.history import History
from tests.engine.calibration.history.samples import draw, period_of, sp500_history

ROUNDS = 9
BASELINE = "jump-diffusion-estimation, Kou, one jump a day at most"


def main() -> None:
    history = sp500_history("2005", "2014")
    returns = history.moves()
    cases: dict[str, Callable[[], object]] = {
        BASELINE: lambda: JumpDiffusionEstimator(returns, 1 / 252, KouJump()).estimate()
    }
    for family in ("kou", "gumbel", "merton"):
        fitted = period_of(calibrate(history, family).model)
        longer = History(log_returns=draw(fitted, 10 * len(returns), seed=0), per_year=252)
        cases[f"{family}, {len(returns):,} returns"] = partial(calibrate, history, family)
        cases[f"{family}, {longer.observations:,} simulated returns"] = partial(calibrate, longer, family)
    # Rounds are interleaved, so that a busy moment slows every case alike.
    times = np.array([[_seconds(work) for work in cases.values()] for _ in range(ROUNDS)])
    print(f"{'Fit':56}{'Seconds':>9}{'Baseline / this':>17}")
    for name, column in zip(cases, times.T, strict=True):
        print(f"{name:56}{median(column):9.3f}{median(times[:, 0] / column):17.1f}")


def _seconds(work: Callable[[], object]) -> float:
    began = process_time()
    work()
    return process_time() - began


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
