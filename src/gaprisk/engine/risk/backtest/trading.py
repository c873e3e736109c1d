"""Feeds history to the fund that simulations use, and marks it to market between its dates.

A stop is the start, a rebalancing date or maturity. The fund sees only stops; a window has every observation.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.dates.calendar import PerYear
from gaprisk.engine.numerics.compiled import lean_kernel
from gaprisk.engine.products import rule, tiles
from gaprisk.engine.products.accruals import PeriodAccruals, accruals_of, since
from gaprisk.engine.products.fund import FundPosition, TradedFund
from gaprisk.engine.products.position import Product
from gaprisk.engine.products.rider_rule import Riders
from gaprisk.engine.products.riders import SAME_TIME
from gaprisk.engine.products.schedule import Events, Schedule, events_of, schedule_of
from gaprisk.engine.products.strategies import BuyAndHold, ConstantMix
from gaprisk.engine.products.underlying import followed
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
        yield _log_returns(windows, places[:-1], places[1:]), accruals

    def schedule(self) -> Schedule:
        """Flows and lock-ins fall on the contract's own dates, and move with those to the observations."""
        windows, places = self
        contract, count = windows.contract, windows.starts.size
        if contract.continuous:
            contract = contract.replace(rebalancing=PerYear(per_year=min(windows.timeline.per_year, 1e5)))
        timeline, rows, calendar = windows.timeline, places // count, contract.times()
        if timeline.counts_weeks(contract) and not timeline.trades_on_all(contract):
            # Weeks drift against the years, so here each event sets out from its own day.
            due = np.hstack(
                [0.0, contract.lock_in_times(), *map(contract.flow_times, contract.cash_flows or ())]
            )
            calendar = np.append(np.unique(due[due < contract.maturity - SAME_TIME]), contract.maturity)
        events = events_of(contract, calendar)
        days = np.maximum(timeline.after(windows.starts, calendar[:, None]) - windows.starts, 1)
        stops = np.column_stack([np.searchsorted(rows[:, start], days[:, start]) for start in range(count)])
        # The last row begins no period, so what lands there is dropped.
        last = len(places) - 1
        stops[
            (stops > last) | windows.at_maturity.take(np.take_along_axis(places, np.minimum(stops, last), 0))
        ] = last
        moved = Events(stops[events.flow_dates], events.flows, stops[events.lock_in_dates])
        return schedule_of(contract, windows.times.take(places), moved)


def _log_returns(windows: HistoricalWindows, origins: Integers, ends: Integers | None = None) -> Floats:
    """The risky leg's, between flat indices into the windows. Without `ends`, to every later row."""

    def change(rows: Floats) -> Floats:
        return (rows[1:] if ends is None else rows.take(ends)) - rows.take(origins)

    if underlying := windows.contract.underlying:
        return followed(
            underlying, change(windows.log_asset), change(windows.log_cash), change(windows.times)
        )
    return change(windows.log_asset)


class _RiderStops(NamedTuple):
    """What the riders did at each stop, in money. Each is (stops, starts)."""

    inflow: Floats
    settled: Floats
    guarantee: Floats  # after the flows, as is the next
    protected: Floats  # by TIPP
    charged: Floats  # 1 where the next period bears the charge
    paid: Floats  # before maturity, for the share in force
    received: Floats  # at the next stop, likewise
    claimants: Floats  # the share that is paid what is due, if the stop is maturity


class _Stops(NamedTuple):
    """The fund at each stop, in money. Each is (stops, starts), but for the last two."""

    places: Integers
    value: Floats
    floor: Floats
    due: Floats  # from the issuer, if the stop is maturity
    costs: Floats  # paid before the stop
    held: Floats
    trade: Floats
    lasted: Floats  # how many stops passed before the first breach
    riders: _RiderStops | None


def trade(windows: HistoricalWindows, poll: Callable[[], None]) -> FundPaths:
    """Any strategy but OBPI. `poll` is called now and then, and may raise."""
    contract, count = windows.contract, windows.starts.size
    rebalancing = windows.rebalancing()
    stopped = rebalancing | windows.at_maturity | (windows.rows == 0)
    # Each row's last stop, as a flat index.
    latest = (np.cumsum(stopped, axis=0) - 1) * count + np.arange(count)
    stops = _live(_HistoricalPaths(windows, _places(stopped, latest)), poll)

    accruals = accruals_of(contract, windows.rates.market, windows.times, windows.log_bond, windows.log_cash)
    risky, worth, fees = _carry(windows, accruals, stops, latest[:-1])
    value = stops.value.take(latest)
    between = ~stopped & ~(windows.matured & (windows.rows > windows.lengths))
    np.copyto(value[1:], worth, where=between[1:])
    exposure = stops.held.take(latest)
    np.copyto(exposure[1:], risky, where=~rebalancing[1:])
    trades = np.where(rebalancing, stops.trade.take(latest), 0.0)
    # A life that the data cut short has also paid for its last trade, and owes the fee since.
    owing = contract.transaction_cost * np.abs(stops.trade.take(latest[-1]))
    owing += 0.0 if fees is None else fees[-1] * ~stopped[-1]
    costs = stops.costs.take(latest[-1]) + np.where(windows.matured, 0.0, owing)

    breach = stopped & _breaches(stops, contract.unit).take(latest)
    payment = np.where(windows.at_maturity, stops.due.take(latest), 0.0)
    cash_flow, income = np.zeros(value.shape), np.zeros(count)
    if riders := stops.riders:
        payment = np.where(rebalancing, riders.paid.take(latest), payment * riders.claimants.take(latest))
        cash_flow = np.where(rebalancing, riders.inflow.take(latest), 0.0)
        income = riders.received.take(latest[:-1]).sum(axis=0, where=stopped[1:])
    floor = _floors(windows, accruals, stops, latest, stopped)
    return FundPaths(
        windows, value, floor, exposure, trades, rebalancing, breach, payment, cash_flow, costs, income
    )


def _floors(
    windows: HistoricalWindows, accruals: PeriodAccruals, stops: _Stops, latest: Integers, stopped: Flags
) -> Floats:
    contract = windows.contract
    if stops.riders and contract.guarantee_moves:
        own = accruals.floor * stops.riders.guarantee.take(latest)
        on_stop = np.take_along_axis(stopped, np.minimum(windows.rows, windows.lengths), axis=0)
        return np.where(
            on_stop, stops.floor.take(latest), np.maximum(own, stops.riders.protected.take(latest))
        )
    floor = accruals.floor * contract.unit
    # Where the last stop's floor was ratcheted up, it stays there until the contract's own passes it.
    lifted = np.where(stops.floor > floor.take(stops.places), stops.floor, 0.0)
    return np.maximum(floor, np.maximum.accumulate(lifted, axis=0).take(latest)) if lifted.any() else floor


def _places(stopped: Flags, latest: Integers) -> Integers:
    """Where the stops are. The last is repeated at least once, so that every stop begins a period."""
    count = stopped.shape[1]
    places = np.zeros((latest[-1].max() // count + 2, count), dtype=np.int64)
    places.put(latest[stopped], np.flatnonzero(stopped))
    return np.maximum.accumulate(places, axis=0)


class _RecordedFund(FundPosition):
    """Keeps its marks and some of the rule's `quantities` on every date. Python would double the time."""

    quantities: Integers
    seen: Floats  # (dates, marks + quantities, starts)

    def advance(self, log_returns: Floats, accruals: PeriodAccruals) -> None:
        record, flags = (
            (self.quantities, self.seen),
            (self.full, self.activity, self.riders, self.riders and True),
        )
        _advance_recorded(self.arrays, log_returns, accruals, self.date, record, *flags)
        self.passed(accruals)


@lean_kernel
def _advance_recorded(
    fund: rule.FundArrays,
    log_returns: Floats,
    accruals: PeriodAccruals,
    first: int,
    record: tuple[Integers, Floats],
    full: bool | None,
    activity: bool | None,
    riders: Riders | None,
    has_riders: bool | None,
) -> None:
    quantities, seen = record
    for step in range(len(log_returns) + 1):
        date = first + step
        rule.mark(fund, accruals.floor[step], fund.terms.trades_today or date > 0, seen[date], has_riders)
        for row, quantity in enumerate(quantities):
            for path in range(seen.shape[2]):
                seen[date, 5 + row, path] = fund.state[path // tiles.TILE, quantity + path % tiles.TILE]
        if step < len(log_returns):
            rule.advance(
                fund, log_returns[step : step + 1], since(accruals, step), date, 0, full, activity, riders
            )


def _live(paths: _HistoricalPaths, poll: Callable[[], None]) -> _Stops:
    contract, (dates, count) = paths.windows.contract, paths.places.shape
    schedule = paths.schedule() if contract.has_riders else None
    quantities = [tiles.COSTS, tiles.RISKY, tiles.HELD]
    if schedule:
        quantities += [tiles.TRADE, tiles.INFLOW, tiles.SETTLED, tiles.GUARANTEED, tiles.PEAK, tiles.IDLE]
    # The dates differ by start, so the paths bring them.
    position = _RecordedFund(
        TradedFund(contract, np.array([0.0, contract.maturity])), count, schedule=schedule
    )
    position.quantities, position.seen = np.array(quantities), np.empty((dates, 5 + len(quantities), count))
    poll()
    drive(position, paths)
    rows = position.seen.transpose(1, 0, 2)
    value, floor, due, costs, risky = (rows[row, :-1] * contract.unit for row in (0, 1, 3, 5, 6))
    held = rows[7, 1:] * contract.unit
    value[0], trades, riders = contract.value, held - risky, None
    if schedule and position.riders:
        trades, inflow, settled, guarantee, peak, idle = np.multiply(rows[8:, 1:], contract.unit, order="C")
        paid, received = position.riders.paid[:-1], position.riders.received
        riders = _RiderStops(
            inflow=inflow,
            settled=settled,
            guarantee=guarantee,
            protected=peak * getattr(contract.strategy, "protection", 0.0),
            charged=1.0 * ((idle == 0) | isinstance(contract.strategy, ConstantMix | BuyAndHold)),
            paid=paid * contract.unit if paid.size else np.zeros(held.shape),
            received=received * contract.unit if received.size else np.zeros(held.shape),
            claimants=(schedule.in_force + schedule.deaths)[:-1],
        )
    trades[np.abs(trades) < _DUST * held] = 0.0
    return _Stops(
        paths.places[:-1], value, floor, due, costs, held, trades, position.read(tiles.LASTED), riders
    )


def _carry(
    windows: HistoricalWindows, accruals: PeriodAccruals, stops: _Stops, last_stops: Integers
) -> tuple[Floats, Floats, Floats | None]:
    """The risky leg, the value and the fee accrued on each later row, with no trade since its last stop."""
    contract, origin = windows.contract, stops.places.take(last_stops)

    def growth(factors: Floats) -> Floats:
        total = np.ones_like(windows.times)
        np.cumprod(factors, axis=0, out=total[1:])
        return total[1:] / total.take(origin)

    risky = stops.held.take(last_stops) * np.exp(_log_returns(windows, origin))
    invested = stops.value + stops.riders.inflow + stops.riders.settled if stops.riders else stops.value
    safe = (invested - stops.held - contract.transaction_cost * np.abs(stops.trade)).take(last_stops)
    same = np.array_equal(accruals.borrow_growth, accruals.lend_growth)
    safe *= (
        growth(accruals.lend_growth)
        if same
        else np.where(safe < 0, growth(accruals.borrow_growth), growth(accruals.lend_growth))
    )
    worth = risky + safe
    if not (contract.management_fee or contract.guarantee_charge):
        return risky, worth, None
    fee = (worth > 0) * (1 - growth(1 - accruals.fee))
    kept = 1 - fee
    if stops.riders:
        charge = float(contract.guarantee_charge) * (worth > 0) * stops.riders.charged.take(last_stops)
        kept *= np.exp(-charge * (windows.times[1:] - windows.times.take(origin)))
    if isinstance(contract.strategy, BuyAndHold):
        risky *= kept
    return risky, kept * worth, fee * worth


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
