"""History from each of many starts, and what is read off a fund that lived through it.

Every array has a row an observation and a column a start. A life shorter than the rest repeats its last row.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaprisk.engine.core.errors import NumericalError
from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.dates.weekdays import DAYS_PER_YEAR
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.risk.backtest.performance import performance
from gaprisk.engine.risk.backtest.rates import KnownRates
from gaprisk.engine.risk.backtest.result import Life, Mark, Replay
from gaprisk.engine.risk.backtest.timeline import Timeline

Flags = NDArray[np.bool_]


class HistoricalWindows:
    """Prices, times and rates from each start to maturity, or to the data's end."""

    def __init__(self, contract: Contract, timeline: Timeline, rates: KnownRates, starts: Integers) -> None:
        self.contract, self.timeline, self.rates, self.starts = contract, timeline, rates, starts
        maturities = timeline.maturities(starts, contract)
        self.matured = maturities < timeline.size
        self.lengths = np.minimum(maturities, timeline.size - 1) - starts
        self.rows = np.arange(self.lengths.max() + 1)[:, None]
        indices = starts + np.minimum(self.rows, self.lengths)
        self.log_asset = timeline.log_prices[indices] - timeline.log_prices[starts]
        # Whichever day stands for maturity, a life lasts exactly as long as the contract says.
        self.times = np.minimum(timeline.years(starts, indices), contract.maturity)
        self.times[indices == maturities] = contract.maturity
        self.log_bond, self.log_cash = rates.logs(indices, self.times, contract.maturity)
        self.at_maturity = self.rows == maturities - starts

    def rebalancing(self) -> Flags:
        """The dates on which the fund trades."""
        living = (self.rows <= self.lengths) & ~self.at_maturity
        if self.timeline.trades_on_all(self.contract):
            return living & ((self.rows > 0) | self.contract.trades_today)
        rows = self.timeline.rebalancings(self.starts, self.contract) - self.starts
        due = np.zeros_like(living)
        np.put_along_axis(due, np.where((rows < 0) | (rows > self.lengths), 0, rows), True, axis=0)
        due[0] = self.contract.trades_today
        return due & living


@dataclass(frozen=True)
class FundPaths:
    """A fund through its windows, in money."""

    windows: HistoricalWindows
    value: Floats
    floor: Floats
    exposure: Floats
    trade: Floats
    rebalancing: Flags
    breach: Flags
    payment: Floats
    cash_flow: Floats
    costs: Floats  # one for each start, as is the next
    income: Floats

    @cached_property
    def unit_price(self) -> Floats:
        """The value with the investor's flows taken out. It stands still once the fund is empty."""
        if not self.cash_flow.any():
            return self.value
        invested, growth = (self.value + self.cash_flow)[:-1], np.ones_like(self.value)
        live = (invested > 1e-12 * np.abs(self.value[:-1])) & (self.windows.rows[1:] <= self.windows.lengths)
        np.divide(self.value[1:], invested, out=growth[1:], where=live)
        return self.value[0] * np.cumprod(growth, axis=0)

    @cached_property
    def drawdown(self) -> Floats:
        return 1 - self.unit_price / np.maximum.accumulate(self.unit_price, axis=0)

    def summaries(self) -> list[Life]:
        windows, value = self.windows, self.value
        if not all(np.isfinite(rows).all() for rows in (value, self.exposure, self.drawdown, self.costs)):
            raise NumericalError("The fund's value overflowed. Lower the multiplier, or set max_exposure.")
        dates, elapsed = (
            windows.timeline.dates,
            np.where(windows.times[-1] > 0, windows.times[-1], 1 / DAYS_PER_YEAR),
        )
        cushion, count, first = value - self.floor, self.breach.sum(axis=0), self.breach.argmax(axis=0)
        invested = value + self.cash_flow
        shares = np.divide(self.exposure, invested, out=np.zeros_like(value), where=invested > 0)
        columns = {
            "start": dates(windows.starts),
            "end": dates(windows.starts + windows.lengths),
            "start_index": windows.starts,
            "matured": windows.matured,
            "final_value": value[-1],
            "loss": _only(windows.matured, self.payment.sum(axis=0)),
            "breach_count": count,
            "breach_date": _only(count > 0, dates(windows.starts + first)),
            "breach_shortfall": _only(count > 0, np.abs(cushion[first, np.arange(first.size)])),
            "least_cushion": cushion.min(axis=0),
            "max_drawdown": self.drawdown.max(axis=0),
            "average_exposure": (shares[:-1] * np.diff(windows.times, axis=0)).sum(axis=0) / elapsed,
            "turnover": np.abs(self.trade).sum(axis=0) / windows.contract.value / elapsed,
            "costs_paid": self.costs,
            "charge_income": self.income,
            "net_cash_flow": self.cash_flow.sum(axis=0),
            "asset_return": np.expm1(windows.log_asset[-1]),
        }
        return [Life(**row) for row in _rows(columns)]

    def replay(self) -> Replay:
        """The only life, in full."""
        (life,), windows = self.summaries(), self.windows
        columns = {
            "date": windows.timeline.dates(windows.starts + windows.rows[:, 0]),
            "time": windows.times[:, 0],
            "asset": np.exp(windows.log_asset[:, 0]),
            **{
                name: getattr(self, name)[:, 0]
                for name in ("value", "floor", "exposure", "trade", "drawdown", "rebalancing", "breach")
            },
            "cash_flow": self.cash_flow[:, 0],
            "payment": self.payment[:, 0],
        }
        log_cash, years = windows.log_cash[:, 0], windows.times[-1, 0]
        return Replay(
            **dict(life),
            series=[Mark(**row) for row in _rows(columns)],
            performance=performance(self.unit_price[:, 0], log_cash, years),
            buy_and_hold=performance(np.exp(windows.log_asset[:, 0]), log_cash, years),
        )


def _only(kept: Flags, values: Any) -> Any:
    return np.where(kept, np.array(values, dtype=object), np.array(None))


def _rows(columns: dict[str, Any]) -> list[dict[str, Any]]:
    lists = [column if isinstance(column, list) else column.tolist() for column in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]
