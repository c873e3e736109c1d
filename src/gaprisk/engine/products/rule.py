"""From returns to a fund's trades. Every strategy that trades, and every term, is this one rule.

The state is the cushion, not the value. In a crisis the cushion falls below the rounding error of the
floor, and value − floor would then invent breaches.

An argument that is None takes its branches out of the compiled code.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.numerics.compiled import inlined, lean_kernel
from gaprisk.engine.numerics.elementary import SMALL, exp, small_exp
from gaprisk.engine.numerics.snapshots import Snapshots, snapshot
from gaprisk.engine.products.accruals import PeriodAccruals
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.ratchet import compiled_ratchet
from gaprisk.engine.products.rider_rule import Riders, after_period, before_trade
from gaprisk.engine.products.strategies import BuyAndHold
from gaprisk.engine.products.tiles import (
    COSTS,
    CUSHION,
    EXPOSURE,
    GROSS,
    GUARANTEED,
    HELD,
    IDLE,
    LASTED,
    LIFT,
    MOMENTUM,
    OPEN,
    ORDER,
    PEAK,
    PENDING,
    RISKY,
    SCALE,
    SHORTFALL,
    TILE,
    TRADE,
    TRADED,
    at,
)

UNLIMITED = 1e300
# Added each period, because a cushion that underflowed to 0 would count as a breach.
_LEAST_CUSHION = 1e-280


class Terms(NamedTuple):
    """A contract as the rule reads it. Money is in its `unit`."""

    unit: float
    guarantee: float  # 1 where it moves, like that of the accruals
    multiplier: float
    weight: float
    protection: float
    exponent: float
    max_exposure: float
    min_exposure: float
    band: float
    max_trade: float
    transaction_cost: float
    management_fee: float
    execution_lag: int
    locks: bool
    buys_and_holds: bool
    # Today's state.
    is_new: bool
    trades_today: bool
    locked: bool
    value: float
    exposure: float
    peak: float
    momentum: float


_RECORD = np.dtype(list(Terms.__annotations__.items()), align=True)


def terms_of(contracts: Iterable[Contract]) -> Any:
    """An array with a record of `Terms` for each."""
    return np.array([_terms(contract) for contract in contracts], _RECORD)


def _terms(contract: Contract) -> Terms:
    unit, strategy, limit = contract.unit, vars(contract.strategy), contract.max_trade
    guarantee = unit if contract.guarantee_moves else contract.guarantee
    return Terms(
        unit=unit,
        guarantee=guarantee / unit,
        multiplier=strategy.get("multiplier", strategy.get("base_multiplier", 0.0)),
        weight=strategy.get("weight", 0.0),
        protection=strategy.get("protection", 0.0),
        exponent=strategy.get("exponent", 0.0),
        max_exposure=UNLIMITED if contract.max_exposure is None else contract.max_exposure,
        min_exposure=contract.min_exposure,
        band=contract.band,
        max_trade=UNLIMITED if limit is None else limit * guarantee / unit,
        transaction_cost=contract.transaction_cost,
        management_fee=contract.management_fee,
        execution_lag=contract.execution_lag,
        locks=contract.after_breach == "lock",
        buys_and_holds=isinstance(contract.strategy, BuyAndHold),
        is_new=contract.exposure is None,
        trades_today=contract.trades_today,
        locked=contract.locked,
        value=contract.value / unit,
        exposure=(contract.exposure or 0.0) / unit,
        peak=(contract.peak_value or 0.0) / unit,
        momentum=float("exponent" in strategy),
    )


class FundArrays(NamedTuple):
    """A fund on many paths, as the kernels take it."""

    terms: Terms
    state: Floats  # (tiles, QUANTITIES × ROW)
    orders: Floats  # (tiles, execution_lag, TILE), each in the slot of the date on which it is due
    cushions: Snapshots


class Marks(NamedTuple):
    """A fund on one date, before any trade. Each is (paths,)."""

    value: Floats
    floor: Floats  # with the ratchet
    surplus: Floats  # value − the guarantee as it now stands
    due: Floats  # what the issuer would pay if this were maturity
    shortfall: Floats  # at the first breach, this date included; −1 where there was none


@inlined
def _clamped(x: float, low: float, high: float) -> float:
    x = x if x < high else high
    return x if x > low else low


@inlined
def target_of(wanted: float, value: float, cap: float) -> float:
    return _clamped(wanted, 0.0, cap * value)


@inlined
def grown(cushion: float, value: float, risky: float, gross: float, lend: float, borrow: float) -> float:
    """The cushion after a period, if the floor grew as the safe leg does."""
    after = cushion * lend + risky * (gross - lend)
    if borrow != lend:
        debt = risky - value
        after -= (debt if debt > 0.0 else 0.0) * (borrow - lend)
    return after


@lean_kernel
def begin(fund: FundArrays, floors: Floats) -> None:
    """Today, before any trade. `floors` is (paths,)."""
    terms = fund.terms
    value, risky, peak, momentum, idle = terms.value, terms.exposure, terms.peak, terms.momentum, terms.locked
    for first in range(0, floors.size, TILE):
        s, floor = fund.state[first // TILE], floors[first : first + TILE]
        for i in range(s.size):
            s[i] = 0.0
        for i in range(floor.size):
            s[CUSHION + i], s[SHORTFALL + i], s[IDLE + i] = value - floor[i], -1.0, idle
            s[RISKY + i], s[PEAK + i], s[MOMENTUM + i] = risky, peak, momentum


@inlined
def _wait(s: Floats, n: int, accruals: PeriodAccruals, first: int) -> None:
    """Plain CPPI's first period if it does not trade today. A test in the main loop would slow them all."""
    floors, lend_growths, borrow_growths, carries, _, dts = accruals
    for i in range(n):
        path, cushion, risky, gross = first + i, s[CUSHION + i], s[RISKY + i], s[GROSS + i]
        value, lend, borrow = (
            cushion + at(floors, 0, path),
            at(lend_growths, 0, path),
            at(borrow_growths, 0, path),
        )
        s[CUSHION + i] = grown(cushion, value, risky, gross, lend, borrow) + at(carries, 0, path)
        s[RISKY + i], s[HELD + i], s[LASTED + i] = risky * gross, risky, 1.0
        s[EXPOSURE + i] = at(dts, 0, path) * risky / value if value > 0.0 else 0.0


@lean_kernel
def advance(
    fund: FundArrays,
    log_returns: Floats,
    accruals: PeriodAccruals,
    first_step: int,
    first_path: int,
    full: bool | None,
    activity: bool | None,
    riders: Riders | None,
) -> None:
    """Trade at the start of each period, and live through it. Plain CPPI needs no `full` rule.

    `log_returns` is (steps, paths). It and `accruals` begin at `first_step`, and it at `first_path` too.
    With `riders`, which need the `full` rule, all that comes before the trade is `before_trade`'s.
    """
    terms, state, orders, cushions = fund
    floors, lend_growths, borrow_growths, carries, fees, dts = accruals
    steps, n_paths = log_returns.shape
    multiplier, cap = terms.multiplier, terms.max_exposure
    for first in range(0, n_paths, TILE):
        tile, n = (first_path + first) // TILE, min(TILE, n_paths - first)
        s = state[tile]
        for step in range(steps):
            row, date = log_returns[step, first:], first_step + step
            # Over a few days, a whole tile's returns are nearly always small.
            large = at(dts, step, first) > 0.01
            if not large:
                for i in range(n):
                    s[GROSS + i] = small_exp(row[i])
                    large |= abs(row[i]) > SMALL
            if large:
                for i in range(n):
                    s[GROSS + i] = exp(row[i])
            if cushions.values.size:
                snapshot(cushions, s[CUSHION : CUSHION + n], date, first_path + first)
            on_date = terms.trades_today | (date > 0)
            if full is None and not on_date:
                _wait(s, n, accruals, first)
                continue
            if riders is not None:
                if on_date:
                    before_trade(s, n, riders, floors, step, date, first)
                buffer, change = riders.lock_buffer, riders.max_exposure_change
                limits_change = (change >= 0.0) & on_date & ((date > 0) | (not terms.is_new))
            if full is not None:
                weight, protection, least = terms.weight, terms.protection, terms.min_exposure
                locks, band, limit, cost = terms.locks, terms.band, terms.max_trade, terms.transaction_cost
                holds = terms.buys_and_holds
                if terms.is_new and date == 0:
                    band, limit = 0.0, UNLIMITED
                elif holds or not on_date:
                    limit = 0.0
                lag = terms.execution_lag * on_date
                if lag:
                    queue = orders[tile, date % lag]
                    for i in range(n):
                        s[ORDER + i] = queue[i]
            for i in range(n):
                path = first + i
                floor, lend, carry = (
                    at(floors, step, path),
                    at(lend_growths, step, path),
                    at(carries, step, path),
                )
                cushion, risky = s[CUSHION + i], s[RISKY + i]
                if riders is not None:
                    guaranteed, lift, last_held = s[GUARANTEED + i], s[LIFT + i], s[HELD + i]
                    floor, carry = floor * guaranteed, carry * guaranteed
                    value = cushion + floor + lift
                else:
                    value = cushion + floor
                    if full is not None:
                        value += s[LIFT + i]
                        s[PEAK + i], lift = compiled_ratchet(value, s[PEAK + i], floor, protection, on_date)
                        cushion -= lift - s[LIFT + i]
                        s[LIFT + i] = lift
                    shortfall, lasted = s[SHORTFALL + i], s[LASTED + i]
                    s[SHORTFALL + i] = shortfall = -cushion if (shortfall < 0.0) & on_date else shortfall
                    s[LASTED + i] = lasted + 1.0 if shortfall < 0.0 else lasted
                if full is None:
                    target = target_of(multiplier * cushion if shortfall < 0.0 else 0.0, value, cap)
                    trade, risky, paid = target - risky, target, 0.0
                    carry += _LEAST_CUSHION
                else:
                    # Read before any choice: a read that hangs on a condition keeps the loop scalar.
                    leverage, due, fee = multiplier + s[MOMENTUM + i], s[ORDER + i], at(fees, step, path)
                    idle = ((cushion <= 0.0) & on_date) | (locks & (s[IDLE + i] > 0.0))
                    if riders is not None:
                        idle |= (cushion <= buffer * (floor + lift)) & on_date
                    s[IDLE + i] = 1.0 if idle else 0.0
                    wanted = (0.0 if idle else leverage * cushion) + weight * value
                    most = limit
                    if riders is not None:
                        wanted *= s[SCALE + i]
                        most = limit * guaranteed if limit < UNLIMITED else limit
                    target = _clamped(target_of(wanted, value, cap), least * value, UNLIMITED)
                    # A pending sale can take no more than there is.
                    order = target - _clamped(risky + s[PENDING + i], 0.0, UNLIMITED)
                    order = _clamped(order, -most, most) if abs(order) > band * target else 0.0
                    if riders is not None:
                        back, room = last_held - risky, change * guaranteed
                        order = _clamped(order, back - room, back + room) if limits_change else order
                    trade = due if lag else order
                    s[PENDING + i] += order - trade
                    s[ORDER + i] = order
                    trade = trade if trade > -risky else -risky
                    if riders is not None:
                        s[TRADE + i] = trade = trade * s[OPEN + i]
                    # A full trade lands on the target itself: risky + trade would lose a tiny one.
                    risky = target if trade == target - risky else risky + trade
                    paid = cost * abs(trade)
                    carry += lift * (lend - 1.0)
                    carry += _LEAST_CUSHION if cushion > 0.0 else 0.0
                gross, borrow = s[GROSS + i], at(borrow_growths, step, path)
                after = grown(cushion - paid, value - paid, risky, gross, lend, borrow) + carry
                if full is not None:
                    floor = at(floors, step + 1, path)
                    if riders is not None:
                        floor *= guaranteed
                    worth = after + floor + lift
                    fee = fee if worth > 0.0 else 0.0
                    after -= fee * worth
                    s[COSTS + i] += paid + fee * worth
                    # A fund that never rebalances sells units to pay its fee.
                    gross *= 1.0 - fee if holds else 1.0
                s[CUSHION + i] = after
                if activity is not None:
                    held = risky
                    if riders is not None:
                        held = risky if on_date else last_held
                    s[RISKY + i], s[HELD + i] = risky * gross, held
                    s[TRADED + i] += abs(trade)
                    s[EXPOSURE + i] += at(dts, step, path) * (risky / value if value > 0.0 else 0.0)
            if full is not None:
                if lag:
                    for i in range(n):
                        queue[i] = s[ORDER + i]
                exponent = terms.exponent
                if exponent != 0.0:
                    for i in range(n):
                        s[MOMENTUM + i] = exp(_clamped(exponent * row[i], -300.0, 300.0))
            if riders is not None:
                after_period(s, n, riders, accruals, row, step, date, first)


@lean_kernel
def mark(fund: FundArrays, floors: Floats, on_date: bool, marks: Floats, riders: bool | None) -> None:
    """Write the rows of `Marks`, and change nothing. `floors` is (paths,)."""
    protection = fund.terms.protection
    for first in range(0, floors.size, TILE):
        s, floor = fund.state[first // TILE], floors[first : first + TILE]
        values, levels, surpluses = marks[0, first:], marks[1, first:], marks[2, first:]
        dues, shortfalls = marks[3, first:], marks[4, first:]
        for i in range(floor.size):
            own, guarantee, tested = floor[i], fund.terms.guarantee, on_date
            if riders is not None:
                own, guarantee = own * s[GUARANTEED + i], guarantee * s[GUARANTEED + i]
                tested &= s[OPEN + i] > 0.0
            value = s[CUSHION + i] + own + s[LIFT + i]
            peak, lift = compiled_ratchet(value, s[PEAK + i], own, protection, on_date)
            cushion, protected = s[CUSHION + i] - (lift - s[LIFT + i]), protection * peak
            level = protected if protected > own else own
            due = ((protected if protected > guarantee else guarantee) - level) - cushion
            shortfall = -cushion if (s[SHORTFALL + i] < 0.0) & tested else s[SHORTFALL + i]
            values[i], levels[i], surpluses[i] = value, level, cushion + (level - guarantee)
            # A cushion that has overflowed to NaN must not be taken for no loss.
            dues[i], shortfalls[i] = 0.0 if due <= 0.0 else due, -1.0 if shortfall < 0.0 else shortfall
