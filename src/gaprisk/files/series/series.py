"""A series of prices, returns or rates."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.history import History
from gaprisk.files.options import SeriesKind

Days = NDArray[np.datetime64]

TRADING_DAYS = 252.0
_CALENDARS = ((5, 9, 52), (12, 17, 26), (26, 35, 12), (85, 97, 4), (175, 190, 2), (355, 375, 1))


@dataclass(frozen=True, eq=False)
class Series:
    """Oldest first, with returns and rates in decimals. `dates` is None if the file had none."""

    kind: SeriesKind
    dates: Days | None
    values: Floats
    per_year: float
    payouts: Floats | None = None
    """What each row says was paid out, as a share of its price. A deposit is negative."""

    def __len__(self) -> int:
        return len(self.values)

    def date_at(self, index: int) -> date | None:
        return None if self.dates is None else self.dates[index].item()

    def history(self) -> History:
        """As fits and backtests take it."""
        return History.model_validate(
            {self.kind: self.values, "dates": self.dates, "per_year": self.per_year}
        )

    def log_moves(self) -> Floats:
        """Of the price, one for each observation. A first price has none, and gets 0."""
        if self.kind == "prices":
            return np.diff(np.log(self.values), prepend=np.log(self.values[:1]))
        return np.log1p(self.values) if self.kind == "returns" else self.values

    def only(self, chosen: NDArray[Any]) -> "Series":
        """The observations that a mask or indices choose."""
        dates, payouts = (None if array is None else array[chosen] for array in (self.dates, self.payouts))
        return replace(self, dates=dates, values=self.values[chosen], payouts=payouts)

    def between(self, start: date | None, end: date | None) -> "Series":
        """The observations from `start` to `end`, both included."""
        if self.dates is None:
            return self
        inside = (self.dates >= np.datetime64(start or date.min)) & (
            self.dates <= np.datetime64(end or date.max)
        )
        return self.only(inside)


def frequency(dates: Days) -> float:
    """Observations a year: the usual figure for a calendar that the dates follow, or else their average."""
    gaps = np.diff(dates).astype(float)
    typical = np.quantile(gaps, 0.5, method="lower")
    if typical <= 1 or (typical <= 4 and len(gaps) < 3):
        weekends = 1 - np.is_busday(dates).mean()
        return 365.0 if weekends > 0.22 else TRADING_DAYS
    usual = next((count for low, high, count in _CALENDARS if low <= typical <= high), None)
    return float(usual or round(365.25 / gaps.mean(), 2) or 0.01)
