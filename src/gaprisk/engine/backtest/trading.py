"""Feeds history to the fund that simulations use, and marks it to market between its dates."""

from collections.abc import Callable

import numpy as np

from gaprisk.engine.backtest.lives import Course, Flags, Lives
from gaprisk.engine.contracts.fund import Fund
from gaprisk.engine.contracts.legs import Legs, legs_of, unit_of
from gaprisk.engine.contracts.strategies import Tipp
from gaprisk.engine.spec import Floats, Integers

ROUNDING = 1e-14
"""Relative to `unit_of` a contract, a smaller sum of money may be rounding error."""


def trade(course: Course, poll: Callable[[], None] = lambda: None) -> Lives:
    """Any strategy but OBPI. `poll` is called now and then, and may raise."""
    contract, market, unit = course.contract, course.rates.market, unit_of(course.contract)
    rebalancing = course.rebalancing()
    observed = rebalancing | course.at_maturity
    period = np.cumsum(observed, axis=0) - 1
    stops = _stops(observed, period)
    lanes = np.arange(stops.shape[1])
    on_stops = (rows[stops, lanes] for rows in (course.times, course.log_bond, course.log_cash))
    values, held, lasted = _live(course, stops, legs_of(contract, market, *on_stops), poll)

    # Every later row carries on from the last stop before it. At a stop, that is the position before trading.
    legs = legs_of(contract, market, course.times, course.log_bond, course.log_cash)
    before = period[:-1] * lanes.size + lanes
    log_asset = course.log_asset[stops, lanes]
    arriving = held[:-1] * np.exp(np.diff(log_asset, axis=0)[:-1])
    trades = held - np.vstack([np.full(lanes.size, contract.exposure or 0.0), arriving])
    # Taking one position from another leaves dust where nothing was traded.
    trades[np.abs(trades) < ROUNDING * held] = 0.0
    safe = (values - contract.transaction_cost * np.abs(trades) - held).take(before)
    origin = stops.take(before) * lanes.size + lanes
    risky = held.take(before) * np.exp(course.log_asset[1:] - log_asset.take(before))
    worth = risky + safe * np.where(safe < 0, _growth(legs.owe, origin), _growth(legs.earn, origin))
    fees = np.zeros_like(worth)
    if contract.management_fee:
        fees = np.maximum(worth, 0) * (1 - _growth(1 - legs.fee, origin))

    now = period * lanes.size + lanes
    settled = observed | (course.matured & (course.rows > course.lengths))
    value = np.where(settled, values.take(now), np.vstack([values[0], worth - fees]))
    exposure = np.where(rebalancing, held.take(now), np.vstack([held[0], risky]))
    traded = np.where(rebalancing, trades.take(now), 0.0)
    charged = (observed | (course.rows == course.lengths))[1:]
    costs = contract.transaction_cost * np.abs(traded).sum(axis=0) + (fees * charged).sum(axis=0)

    floor, owed = legs.floor * unit, np.full(lanes.size, contract.guarantee)
    if isinstance(contract.strategy, Tipp):
        peaks = np.maximum(np.maximum.accumulate(values, axis=0), contract.peak_value or 0.0)
        ratchet = contract.strategy.protection * peaks.take(now)
        floor, owed = np.maximum(floor, ratchet), np.maximum(owed, ratchet[-1])
    # The fund itself tells the first breach: value − floor cannot tell a tiny cushion from none.
    dates, cushions = np.arange(len(values))[:, None], values - floor[stops[:-1], lanes]
    dust = ROUNDING * np.maximum(values, unit)
    told = (dates <= lasted) | (np.abs(cushions) > dust)
    under = np.where(dates <= lasted, dates == lasted, cushions < 0)
    under = under[np.maximum.accumulate(dates * told, axis=0), lanes]
    begins = under & np.diff(under, axis=0, prepend=False)
    loss = np.maximum(owed - value[-1], 0.0)
    loss[(loss < dust[-1]) & (lasted > period[-1])] = 0.0
    return Lives(
        course, value, floor, exposure, traded, rebalancing, observed & begins.take(now), loss, costs
    )


def _stops(observed: Flags, period: Integers) -> Integers:
    """The rows of each life's observed dates. The last repeats, so that every date begins a period."""
    stops = np.zeros((period.max() + 2, period.shape[1]), dtype=np.int64)
    rows, lanes = np.nonzero(observed)
    stops[period[rows, lanes], lanes] = rows
    return np.maximum.accumulate(stops, axis=0)


def _live(course: Course, stops: Integers, legs: Legs, poll: Callable[[], None]) -> tuple[Floats, ...]:
    """The value and the new risky leg at each stop, and how many stops passed before the first breach."""
    log_returns = np.diff(np.take_along_axis(course.log_asset, stops, axis=0), axis=0)
    legs = Legs(*map(np.ascontiguousarray, legs))
    values, held = np.empty_like(log_returns), np.empty_like(log_returns)
    fund = Fund(course.contract, stops.shape[1])
    fund.open(legs)
    for step in range(len(log_returns)):
        if step % 4096 == 0:
            poll()
        values[step] = fund.value
        fund.advance(log_returns[step : step + 1], legs.between(step, step + 1))
        held[step] = fund.held
    values *= fund.unit
    values[0] = course.contract.value
    return values, held * fund.unit, fund.lasted


def _growth(factors: Floats, origin: Integers) -> Floats:
    """The product of each row's factor and those before it, back to the flat index `origin`."""
    total = np.ones((len(factors) + 1, factors.shape[1]))
    np.cumprod(factors, axis=0, out=total[1:])
    return total[1:] / total.take(origin)
