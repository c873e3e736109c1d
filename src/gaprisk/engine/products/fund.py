"""A fund that trades by the rule: sets it up, feeds it returns, and reads off what happened."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.numerics.compiled import buffer
from gaprisk.engine.numerics.snapshots import NO_SNAPSHOTS, Snapshots
from gaprisk.engine.products import rule, tiles
from gaprisk.engine.products.accruals import PeriodAccruals, accruals_of, floor_of
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.position import CashFlows, Position, Product, TerminalValues
from gaprisk.engine.products.ratchet import ratchet
from gaprisk.engine.products.rider_rule import riders_of
from gaprisk.engine.products.schedule import Schedule, events_of, schedule_of
from gaprisk.engine.products.strategies import BuyAndHold, ConstantMix, Cppi, Tipp


def is_plain(contract: Contract) -> bool:
    """Whether this is CPPI with no term but an exposure cap, for which a leaner rule is compiled."""
    harmless = {"max_exposure", "exposure", "peak_value", "trades_today"}
    return isinstance(contract.strategy, Cppi) and harmless.issuperset(contract.terms_in_use())


def empty_state(n_paths: int, quantities: int = tiles.QUANTITIES) -> Floats:
    count = -(-n_paths // tiles.TILE)
    return buffer(count * quantities * tiles.ROW).reshape(count, -1)


@lru_cache(maxsize=128)  # not on the product, since a book's schedules would fill the memory
def _schedule(product: Product) -> Schedule:
    return schedule_of(product.contract, product.times, events_of(product.contract, product.times))


class FundState(NamedTuple):
    """What a fund carries into a date, in the contract's unit. Each is (paths,), but for the orders."""

    value: Floats
    exposure: Floats
    peak: Floats
    momentum: Floats
    idle: Floats  # 1 where it is locked, under after_breach lock
    orders: Floats  # (execution_lag, paths), the first due first
    riders: Floats | None = None  # (_RIDER_ROWS, paths), if the contract has any


_STATE_ROWS = tiles.RISKY, tiles.PEAK, tiles.MOMENTUM, tiles.IDLE
_RIDER_ROWS = tiles.GUARANTEED, tiles.OPEN, tiles.VARIANCE, tiles.HELD


class FundPosition(Position):
    def __init__(
        self,
        product: "TradedFund",
        n_paths: int,
        *,
        activity: bool = True,
        start: FundState | None = None,
        cushions: Snapshots = NO_SNAPSHOTS,
        schedule: Schedule | None = None,
    ) -> None:
        """`start` and `schedule` take the place of what the contract gives, and may differ by path."""
        super().__init__(product, n_paths)
        contract, self._last_exposure = product.contract, product.last_exposure
        self.riders = (
            riders_of(contract, schedule or _schedule(product), n_paths) if contract.has_riders else None
        )
        state = empty_state(n_paths, tiles.WITH_RIDERS if self.riders else tiles.QUANTITIES)
        orders = np.zeros((len(state), contract.execution_lag, tiles.TILE))
        self.arrays = rule.FundArrays(rule.terms_of([contract])[0], state, orders, cushions)
        self.full = None if is_plain(contract) and start is None else True
        self.activity = True if activity else self.full
        self._start, self._floors = start, np.empty(n_paths)

    def read(self, quantity: int) -> Floats:
        """One of the rule's quantities on each path."""
        return self.arrays.state[:, quantity : quantity + tiles.TILE].flatten()[: self.n_paths]

    def _write(self, quantity: int, row: Floats | float) -> None:
        tile, place = divmod(np.arange(self.n_paths), tiles.TILE)
        self.arrays.state[tile, quantity + place] = row

    def begin(self, accruals: PeriodAccruals) -> None:
        self._floors[:] = accruals.floor[0]
        start, floors = self._start, self._floors
        if self.riders:
            riders = self._first_riders() if start is None or start.riders is None else start.riders
            floors = floors * riders[0]
        rule.begin(self.arrays, floors)
        if self.riders:
            for quantity, row in zip((tiles.SCALE, *_RIDER_ROWS), (1.0, *riders), strict=True):
                self._write(quantity, row)
        if start:
            rows = start.value - floors, start.orders.sum(axis=0), *start[1:5]
            for quantity, row in zip((tiles.CUSHION, tiles.PENDING, *_STATE_ROWS), rows, strict=True):
                self._write(quantity, row)
            tile, place = divmod(np.arange(self.n_paths), tiles.TILE)
            waits = not self.product.contract.trades_today
            self.arrays.orders[tile, :, place] = np.roll(start.orders, waits, axis=0).T

    def _first_riders(self) -> Floats:
        """Today's `_RIDER_ROWS`, as the contract gives them."""
        contract = self.product.contract
        guaranteed = contract.guarantee / contract.unit if contract.guarantee_moves else 1.0
        volatility = contract.volatility_control.initial_volatility if contract.volatility_control else 0.0
        held = (contract.exposure or 0.0) if self._last_exposure is None else self._last_exposure
        return np.array([guaranteed, 1.0, volatility**2, held / contract.unit])

    def advance(self, log_returns: Floats, accruals: PeriodAccruals) -> None:
        rule.advance(self.arrays, log_returns, accruals, self.date, 0, self.full, self.activity, self.riders)
        self.passed(accruals)

    def passed(self, accruals: PeriodAccruals) -> None:
        """Note that the rule has been through these periods."""
        self.date += len(accruals.dt)
        self._floors[:] = accruals.floor[-1]

    def marks(self) -> rule.Marks:
        """On the date now reached."""
        rows = np.empty((len(rule.Marks._fields), self.n_paths))
        on_date = self.date > 0 or self.product.contract.trades_today
        rule.mark(self.arrays, self._floors, on_date, rows, True if self.riders else None)
        return rule.Marks(*rows)

    def state(self) -> FundState:
        """On the date now reached. Another position can start from it, if this one kept its activity."""
        tile, place = divmod(np.arange(self.n_paths), tiles.TILE)
        orders = np.roll(self.arrays.orders[tile, :, place].T, -self.date, axis=0)
        exposure, peak, momentum, _ = map(self.read, _STATE_ROWS)
        riders = np.array([self.read(row) for row in _RIDER_ROWS]) if self.riders else None
        return FundState(self.marks().value, exposure, peak, momentum, 1.0 * self._idle(), orders, riders)

    def _idle(self) -> np.ndarray:
        return self.read(tiles.IDLE) > 0 if self.full else self.read(tiles.SHORTFALL) >= 0

    def close(self) -> TerminalValues:
        contract, marks = self.product.contract, self.marks()
        locks = not isinstance(contract.strategy, ConstantMix | BuyAndHold)
        activity = {"cash_lock_probability": (self._idle() & locks).astype(float)}
        if self.activity:
            activity["average_exposure"] = self.read(tiles.EXPOSURE) / contract.maturity
            activity["turnover"] = self.read(tiles.TRADED) * (
                contract.unit / contract.value / contract.maturity
            )
            activity["costs_paid"] = self.read(tiles.COSTS) * contract.unit
        times, surplus = self.product.payment_times, marks.surplus
        if not (riders := self.riders):
            return TerminalValues(surplus, marks.shortfall, CashFlows(times, marks.due[None]), activity)
        if contract.guarantee_moves:
            surplus = surplus + (self.read(tiles.GUARANTEED) - contract.guarantee / contract.unit)
        riders.paid[-1] = marks.due * (riders.schedule.in_force[-1] + riders.schedule.deaths[-1])
        cash_flows = CashFlows(times, riders.paid, riders.received if riders.received.size else None)
        return TerminalValues(surplus, marks.shortfall, cash_flows, activity, marks.due)


@dataclass(frozen=True, eq=False)
class TradedFund(Product):
    """CPPI, TIPP, EPPI, constant mix, or buy and hold."""

    last_exposure: float | None = None  # just after the last trade, if a shock has moved the exposure since

    def open(self, n_paths: int, *, activity: bool = True) -> FundPosition:
        return FundPosition(self, n_paths, activity=activity)

    def cushion(self, log_bond: float) -> float:
        contract = self.contract
        floor, protection = (
            floor_of(contract, 0.0, log_bond, 0.0),
            getattr(contract.strategy, "protection", 0.0),
        )
        _, lift = ratchet(
            contract.value, contract.peak_value or 0.0, floor, protection, contract.trades_today
        )
        return float(contract.value - floor - lift)

    def shocked(self, before: MarketModel, after: MarketModel, move: float) -> tuple[Self, float]:
        """The safe leg moves with the bond, unless it is cash. With leverage, the value may go negative."""
        if not move and before.market == after.market:
            return self, 0.0
        log_bonds = np.array([each.log_discount(self.contract.maturity) for each in (before, after)])
        held = self._as_held(before, log_bonds[0])
        move = max(held.underlying.beta * move, -1.0) if held.underlying else move
        risky, change = held.exposure or 0.0, (held.exposure or 0.0) * move
        if log_bonds[0] != log_bonds[1]:
            instant = accruals_of(held, after.market, np.zeros(2), log_bonds, np.zeros(2))
            change += (held.value - risky) * float(instant.borrow_growth[0] - 1)
        changes: dict[str, Any] = {
            "value": held.value + change,
            "exposure": held.exposure and risky * (1 + move),
        }
        if isinstance(held.strategy, Tipp) and self.contract.trades_today:
            changes["peak_value"] = max(held.peak_value or 0.0, self.contract.value)
        if held.guarantee == 0 and changes["value"] <= 0:
            changes["guarantee"] = 1e-12 * held.value  # or the contract would have no unit of money
        return replace(self, contract=held.model_copy(update=changes), last_exposure=risky), change + 0.0

    def _as_held(self, market_model: MarketModel, log_bond: float) -> Contract:
        """The contract with its exposure stated: a new one makes today's purchase, and then waits."""
        contract = self.contract
        if contract.exposure is not None:
            return contract
        position = self.open(1)
        instant = accruals_of(contract, market_model.market, np.zeros(2), np.full(2, log_bond), np.zeros(2))
        position.begin(instant)
        position.advance(np.zeros((1, 1)), instant)
        bought = float(position.read(tiles.HELD)[0]) * contract.unit
        if not bought:
            return contract
        value, locked = contract.value - contract.transaction_cost * bought, bool(position.state().idle[0])
        held = {"exposure": bought, "value": value, "trades_today": False, "locked": locked}
        return contract.model_copy(update=held)
