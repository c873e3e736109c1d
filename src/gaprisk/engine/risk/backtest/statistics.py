"""The tests that judge a run of forecasts."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import xlogy

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.risk.backtest.result import Coverage, Statistic


def coverage(level: float, exceedances: int, count: int) -> Coverage:
    """Kupiec's test of the proportion of failures: twice the log of a binomial likelihood ratio."""
    chance, seen = 1 - level, np.arange(count + 1)
    ratios = 2 * (xlogy(seen, seen / count) + xlogy(count - seen, 1 - seen / count))
    ratios = np.maximum(ratios - 2 * (seen * np.log1p(-level) + (count - seen) * np.log(level)), 0.0)
    ratio = ratios[exceedances]
    exact = stats.binom.pmf(seen[ratios >= ratio - 1e-9], count, chance).sum()
    return Coverage(
        level=level,
        exceedances=exceedances,
        expected=count * chance,
        kupiec=Statistic(value=ratio, p_value=stats.chi2.sf(ratio, 1)),
        exact_p_value=min(exact, 1.0),
    )


def uniformity(ranks: Floats) -> Statistic:
    return _statistic(stats.kstest(ranks, "uniform"))


def correlations(forecast: Floats, realised: Floats) -> dict[str, Any]:
    """Kendall's tau and Spearman's rho, by the names of their fields."""
    tests: dict[str, Callable[..., Any]] = {"kendall_tau": stats.kendalltau, "spearman_rho": stats.spearmanr}
    if forecast.size < 3 or any(np.ptp(each) <= 1e-12 * np.abs(each).max() for each in (forecast, realised)):
        return dict.fromkeys(tests)
    return {name: _statistic(test(forecast, realised)) for name, test in tests.items()}


def _statistic(test: Any) -> Statistic:
    return Statistic(value=test.statistic, p_value=test.pvalue)
