"""Feeds history to the fund that simulations use, and marks it to market between its dates.

A stop is a rebalancing date or maturity. The fund sees only stops; a course has a row for every observation.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.products.fund import Fund
from gaprisk.engine.products.legs import Legs, legs_of, unit_of
from gaprisk.engine.products.strategies import Tipp
from gaprisk.engine.risk.backtest.lives import Course, Flags, Lives

# As a share of the fund, a smaller sum of money may be rounding error.
_DUST = 1e-14


class _Stops(NamedTuple):
    """The fund at each stop, in money. A short life repeats its last stop, and those rows mean nothing."""

    places: Integers  # flat indices into the course
    value: Floats
    held: Floats
    trade: Floats
    lasted: Floats  # how many stops passed before the first breach


def trade(course: Course, poll: Callable[[], None]) -> Lives:
    """Any strategy but OBPI. `poll` is called now and then, and may raise."""
    contract, unit, lanes = course.contract, unit_of(course.contract), course.starts.size
    rebalancing = course.rebalancing()
    stopped = rebalancing | course.at_maturity
    period = np.cumsum(stopped, axis=0) - 1
    latest = period * lanes + np.arange(lanes)  # each row's last stop, as a flat index
    stops = _live(course, _places(stopped, latest), poll)

    legs = legs_of(contract, course.rates.market, course.times, course.log_bond, course.log_cash)
    risky, worth, fees = _carry(course, legs, stops, latest[:-1])
    value = stops.value.take(latest)
    between = ~stopped & ~(course.matured & (course.rows > course.lengths))
    np.copyto(value[1:], worth, where=between[1:])
    exposure = stops.held.take(latest)
    np.copyto(exposure[1:], risky, where=~rebalancing[1:])
    trades = np.where(rebalancing, stops.trade.take(latest), 0.0)
    costs = contract.transaction_cost * np.abs(trades).sum(axis=0)
    if fees is not None:
        costs += fees.sum(axis=0, where=(stopped | (course.rows == course.lengths))[1:])

    floor, owed = legs.floor * unit, np.full(lanes, contract.guarantee)
    if isinstance(contract.strategy, Tipp):
        peaks = np.maximum(np.maximum.accumulate(stops.value, axis=0), contract.peak_value or 0.0)
        ratchet = contract.strategy.protection * peaks.take(latest)
        floor, owed = np.maximum(floor, ratchet), np.maximum(owed, ratchet[-1])
    loss = np.maximum(owed - value[-1], 0.0)
    loss[(loss < _DUST * np.maximum(owed, unit)) & (stops.lasted > period[-1])] = 0.0
    breach = stopped & _breaches(stops, floor, unit).take(latest)
    return Lives(course, value, floor, exposure, trades, rebalancing, breach, loss, costs)


def _places(stopped: Flags, latest: Integers) -> Integers:
    """Where the stops are. The last is repeated at least once, so that every stop begins a period."""
    lanes = stopped.shape[1]
    places = np.zeros((latest[-1].max() // lanes + 2, lanes), dtype=np.int64)
    places.put(latest[stopped], np.flatnonzero(stopped))
    return np.maximum.accumulate(places, axis=0)


def _live(course: Course, places: Integers, poll: Callable[[], None]) -> _Stops:
    contract = course.contract
    rates = (rows.take(places) for rows in (course.times, course.log_bond, course.log_cash))
    legs = legs_of(contract, course.rates.market, *rates)
    log_returns = np.diff(course.log_asset.take(places), axis=0)
    value, held = np.empty_like(log_returns), np.empty_like(log_returns)
    fund = Fund(contract, places.shape[1])
    fund.open(legs)
    for step in range(len(log_returns)):
        if step % 4096 == 0:
            poll()
        value[step] = fund.value
        fund.advance(log_returns[step : step + 1], legs.between(step, step + 1))
        held[step] = fund.held
    value *= fund.unit
    held *= fund.unit
    value[0] = contract.value
    trades = held.copy()
    trades[0] -= contract.exposure or 0.0
    trades[1:] -= held[:-1] * np.exp(log_returns[:-1])
    trades[np.abs(trades) < _DUST * held] = 0.0
    return _Stops(places[:-1], value, held, trades, fund.lasted)


def _carry(
    course: Course, legs: Legs, stops: _Stops, since: Integers
) -> tuple[Floats, Floats, Floats | None]:
    """The risky leg, the value and the fee accrued on each later row, with no trade `since` a stop."""
    contract, origin = course.contract, stops.places.take(since)

    def growth(factors: Floats) -> Floats:
        total = np.ones_like(course.times)
        np.cumprod(factors, axis=0, out=total[1:])
        return total[1:] / total.take(origin)

    risky = stops.held.take(since) * np.exp(course.log_asset[1:] - course.log_asset.take(origin))
    safe = (stops.value - stops.held - contract.transaction_cost * np.abs(stops.trade)).take(since)
    same = np.array_equal(legs.owe, legs.earn)
    safe *= growth(legs.earn) if same else np.where(safe < 0, growth(legs.owe), growth(legs.earn))
    worth = risky + safe
    if not contract.management_fee:
        return risky, worth, None
    fees = np.maximum(worth, 0) * (1 - growth(1 - legs.fee))
    return risky, worth - fees, fees


def _breaches(stops: _Stops, floor: Floats, unit: float) -> Flags:
    """The stops on which a breach begins.

    The fund itself tells the first, since value − floor cannot tell a tiny cushion from none. A later one
    needs a cushion that clearly came back and clearly went again.
    """
    count = np.arange(len(stops.value))[:, None]
    begins = count == stops.lasted
    hit = np.flatnonzero(begins.any(axis=0))
    value, later = stops.value[:, hit], count > stops.lasted[hit]
    cushion = value - floor.take(stops.places[:, hit])
    clear = ~later | (np.abs(cushion) > _DUST * np.maximum(value, unit))
    under = np.where(later, cushion < 0, begins[:, hit])
    under = np.take_along_axis(under, np.maximum.accumulate(count * clear, axis=0), axis=0)
    begins[:, hit] = under & np.diff(under, axis=0, prepend=False)
    return begins
