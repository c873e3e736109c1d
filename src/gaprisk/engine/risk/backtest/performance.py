"""Return, volatility and Sharpe ratio of one holding through one stretch of history."""

from math import isfinite, sqrt

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.risk.backtest.result import Performance

# A fund that is all in cash differs from cash by rounding alone, and the ratio of two such errors is noise.
_LEAST_DEVIATION = 1e-12


def performance(values: Floats, log_cash: Floats, years: float) -> Performance:
    """`values` and `log_cash`, the interest earned so far, have one entry for each observation."""
    growth, periods = values[-1] / values[0], values.size - 1
    annual_return = growth ** (1 / years) - 1 if years > 0 and growth >= 0 else None
    volatility = sharpe_ratio = None
    if periods > 1 and years > 0 and (values[:-1] > 0).all():
        returns, scale = values[1:] / values[:-1] - 1, sqrt(periods / years)
        excess = returns - np.expm1(np.diff(log_cash))
        volatility, deviation = returns.std(ddof=1) * scale, excess.std(ddof=1)
        sharpe_ratio = excess.mean() / deviation * scale if deviation > _LEAST_DEVIATION else None
    return Performance(
        total_return=_finite(growth - 1),
        annual_return=_finite(annual_return),
        volatility=_finite(volatility),
        sharpe_ratio=_finite(sharpe_ratio),
        max_drawdown=_finite((1 - values / np.maximum.accumulate(values)).max()),
    )


def _finite(figure: float | None) -> float | None:
    return float(figure) if figure is not None and isfinite(figure) else None
