"""Feeds history to the fund that simulations use, and marks it to market between its dates.

A stop is the start, a rebalancing date or maturity. The fund sees only stops; a window has every observation.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.products import rule
from gaprisk.engine.products.accruals import PeriodAccruals, accruals_of
from gaprisk.engine.products.fund import FundPosition, TradedFund
from gaprisk.engine.products.position import Product
from gaprisk.engine.products.strategies import BuyAndHold
from gaprisk.engine.risk.backtest.windows import Flags, FundPaths, HistoricalWindows
from gaprisk.engine.simulation.driver import Block, drive

# As a share of the fund, a smaller sum of money may be rounding error.
_DUST = 1e-14


class _HistoricalPaths(NamedTuple):
    """The periods between stops. A short life repeats its last stop, and those rows mean nothing."""

    windows: HistoricalWindows
    places: Integers  # (stops + 1, starts): flat indices into the windows

    def blocks(self, product: Product) -> Iterator[Block]:
        windows, places = self
        rates = (rows.take(places) for rows in (windows.times, windows.log_bond, windows.log_cash))
        accruals = accruals_of(product.contract, windows.rates.market, *rates)
        yield np.diff(windows.log_asset.take(places), axis=0), accruals


class _Stops(NamedTuple):
    """The fund at each stop, in money. Each is (stops, starts), but for the last."""

    places: Integers
    value: Floats
    floor: Floats
    due: Floats  # from the issuer, if the stop is maturity
    held: Floats
    trade: Floats
    lasted: Floats  # how many stops passed before the first breach


def trade(windows: HistoricalWindows, poll: Callable[[], None]) -> FundPaths:
    """Any strategy but OBPI. `poll` is called now and then, and may raise."""
    contract, count = windows.contract, windows.starts.size
    rebalancing = windows.rebalancing()
    stopped = rebalancing | windows.at_maturity | (windows.rows == 0)
    latest = (np.cumsum(stopped, axis=0) - 1) * count + np.arange(
        count
    )  # each row's last stop, as a flat index
    stops = _live(_HistoricalPaths(windows, _places(stopped, latest)), poll)

    accruals = accruals_of(contract, windows.rates.market, windows.times, windows.log_bond, windows.log_cash)
    risky, worth, fees = _carry(windows, accruals, stops, latest[:-1])
    value = stops.value.take(latest)
    between = ~stopped & ~(windows.matured & (windows.rows > windows.lengths))
    np.copyto(value[1:], worth, where=between[1:])
    exposure = stops.held.take(latest)
    np.copyto(exposure[1:], risky, where=~rebalancing[1:])
    trades = np.where(rebalancing, stops.trade.take(latest), 0.0)
    costs = contract.transaction_cost * np.abs(trades).sum(axis=0)
    if fees is not None:
        costs += fees.sum(axis=0, where=(stopped | (windows.rows == windows.lengths))[1:])

    floor = accruals.floor * contract.unit
    # Where the last stop's floor was ratcheted up, it stays there until the contract's own passes it.
    lifted = np.where(stops.floor > floor.take(stops.places), stops.floor, 0.0)
    if lifted.any():
        floor = np.maximum(floor, np.maximum.accumulate(lifted, axis=0).take(latest))
    breach = stopped & _breaches(stops, contract.unit).take(latest)
    return FundPaths(
        windows, value, floor, exposure, trades, rebalancing, breach, stops.due.take(latest[-1]), costs
    )


def _places(stopped: Flags, latest: Integers) -> Integers:
    """Where the stops are. The last is repeated at least once, so that every stop begins a period."""
    count = stopped.shape[1]
    places = np.zeros((latest[-1].max() // count + 2, count), dtype=np.int64)
    places.put(latest[stopped], np.flatnonzero(stopped))
    return np.maximum.accumulate(places, axis=0)


def _live(paths: _HistoricalPaths, poll: Callable[[], None]) -> _Stops:
    contract, (dates, count) = paths.windows.contract, paths.places.shape
    rows = np.empty((5, dates, count))

    def record(position: FundPosition) -> None:
        if position.date % 4096 == 0:
            poll()
        marks, seen = position.marks(), rows[:, position.date]
        seen[0], seen[1], seen[2] = marks.value, marks.floor, marks.due
        seen[3], seen[4] = position.read(rule.RISKY), position.read(rule.HELD)

    # The dates differ by start, so the paths bring them.
    position = TradedFund(contract, np.array([0.0, contract.maturity])).open(count)
    drive(position, paths, record, range(dates))
    rows *= contract.unit
    (value, floor, due, risky), held = rows[:4, :-1], rows[4, 1:]
    value[0], trades = contract.value, held - risky
    trades[np.abs(trades) < _DUST * held] = 0.0
    return _Stops(paths.places[:-1], value, floor, due, held, trades, position.read(rule.LASTED))


def _carry(
    windows: HistoricalWindows, accruals: PeriodAccruals, stops: _Stops, since: Integers
) -> tuple[Floats, Floats, Floats | None]:
    """The risky leg, the value and the fee accrued on each later row, with no trade `since` a stop."""
    contract, origin = windows.contract, stops.places.take(since)

    def growth(factors: Floats) -> Floats:
        total = np.ones_like(windows.times)
        np.cumprod(factors, axis=0, out=total[1:])
        return total[1:] / total.take(origin)

    risky = stops.held.take(since) * np.exp(windows.log_asset[1:] - windows.log_asset.take(origin))
    safe = (stops.value - stops.held - contract.transaction_cost * np.abs(stops.trade)).take(since)
    same = np.array_equal(accruals.borrow_growth, accruals.lend_growth)
    safe *= (
        growth(accruals.lend_growth)
        if same
        else np.where(safe < 0, growth(accruals.borrow_growth), growth(accruals.lend_growth))
    )
    worth = risky + safe
    if not contract.management_fee:
        return risky, worth, None
    shares = (worth > 0) * (1 - growth(1 - accruals.fee))
    risky *= 1 - shares * isinstance(contract.strategy, BuyAndHold)
    return risky, worth - shares * worth, shares * worth


def _breaches(stops: _Stops, unit: float) -> Flags:
    """The stops on which a breach begins.

    The fund itself tells the first, since value − floor cannot tell a tiny cushion from none. A later one
    needs a cushion that clearly came back and clearly went again.
    """
    count = np.arange(len(stops.value))[:, None]
    begins = count == stops.lasted
    hit = np.flatnonzero(begins.any(axis=0))
    value, later = stops.value[:, hit], count > stops.lasted[hit]
    cushion = value - stops.floor[:, hit]
    clear = ~later | (np.abs(cushion) > _DUST * np.maximum(value, unit))
    under = np.where(later, cushion < 0, begins[:, hit])
    under = np.take_along_axis(under, np.maximum.accumulate(count * clear, axis=0), axis=0)
    begins[:, hit] = under & np.diff(under, axis=0, prepend=False)
    return begins
