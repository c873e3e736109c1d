"""Warnings about prices that are stale, rounded or smoothed, which mislead any fit."""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.history import History

_STALE_SHARE = 0.05


def price_warnings(history: History) -> Iterator[Caveat]:
    returns = history.moves()
    stale = float(np.mean(returns == 0))
    if stale > _STALE_SHARE:
        yield Caveat(
            code="stale_prices",
            message=f"{stale:.0%} of the returns are exactly 0. The fit takes them for a very low "
            "volatility and the other returns for shocks. Fit data of a lower frequency.",
        )
    elif history.prices and _moves_by_ticks(history.values):
        yield Caveat(
            code="coarse_prices",
            message="Most prices move by one of a few ticks, so the fit describes their rounding. Use prices "
            "with more digits, or data of a lower frequency.",
        )
    centred = returns - returns.mean()
    autocorrelation = float(centred[1:] @ centred[:-1] / (centred @ centred))
    if autocorrelation > max(0.2, 3.3 / sqrt(len(returns))):
        yield Caveat(
            code="smoothed_returns",
            message=f"Each return has a correlation of {autocorrelation:.2f} with the one before, as when "
            "prices are appraised or lag. The model takes returns as independent, so it understates the risk "
            "over longer periods. Fit data of a lower frequency.",
        )


def _moves_by_ticks(prices: Floats) -> bool:
    """Whether three sizes of step make up nine in ten of all."""
    steps = np.diff(prices)
    counts = np.unique(np.round(steps / np.abs(steps).max(), 7), return_counts=True)[1]
    return bool(np.sort(counts)[-3:].sum() > 0.9 * len(steps))
