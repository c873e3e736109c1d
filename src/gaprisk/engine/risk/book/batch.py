"""The driver's fast path for books: many contracts on the same paths, with little Python for each."""

from collections.abc import Sequence
from copy import copy
from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.dates.grid import DateGrid
from gaprisk.engine.numerics.compiled import buffer, kernel, lean_kernel
from gaprisk.engine.numerics.snapshots import Snapshots
from gaprisk.engine.products import rule
from gaprisk.engine.products.accruals import PeriodAccruals, accruals_of
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.floors import BondFloor
from gaprisk.engine.products.fund import empty_state, is_plain
from gaprisk.engine.products.position import CashFlows, Product
from gaprisk.engine.products.strategies import Cppi
from gaprisk.engine.simulation.driver import drive
from gaprisk.engine.simulation.paths import SharedPaths

_UNIT = Contract(value=1, guarantee=1, maturity=1, strategy=Cppi(multiplier=1), rebalancing="monthly")
_STEPS = 8  # at a time, so that their returns stay in the cache
_MARKS = len(rule.Marks._fields)


class Kind(IntEnum):
    """How a contract is run. The first two pay only at maturity, and run many in one call if rates allow."""

    PLAIN = 0
    FULL = 1
    DRIVEN = 2

    @classmethod
    def of(cls, product: Product) -> "Kind":
        contract = product.contract
        if not contract.traded or not isinstance(contract.floor, BondFloor) or product.payment_times.size > 1:
            return cls.DRIVEN
        return cls.PLAIN if is_plain(contract) else cls.FULL


class BatchLosses(NamedTuple):
    amounts: Floats  # (contracts, paths), undiscounted, in money
    breached: np.ndarray  # likewise
    cash_flows: dict[int, CashFlows]  # of the contracts that may pay before maturity, in money


class _Calendars(NamedTuple):
    rows: Integers  # (dates, calendars): places on the grid, padded with the last
    steps: Integers  # (calendars,)
    columns: Integers  # (contracts,): each one's calendar


class Batch:
    """Contracts of one kind that are run together. `counts` are the policies that each stands for."""

    def __init__(self, products: Sequence[Product], counts: Floats, grid: DateGrid, kind: Kind) -> None:
        self.products, self.counts, self.grid, self.kind = products, counts, grid, kind
        distinct = {id(product.times): product.times for product in products}
        columns = {key: column for column, key in enumerate(distinct)}
        steps = np.array([times.size - 1 for times in distinct.values()])
        rows = np.empty((steps.max() + 1, steps.size), dtype=np.int64)
        for column, own in enumerate(map(grid.rows, distinct.values())):
            rows[: own.size, column], rows[own.size :, column] = own, own[-1]
        self._calendars = _Calendars(rows, steps, np.array([columns[id(each.times)] for each in products]))
        self.steps = sum(product.times.size for product in products)
        self._terms = rule.terms_of(product.contract for product in products)

    def holding(self, products: Sequence[Product]) -> Self:
        """The batch with the same contracts in another state."""
        batch = copy(self)
        batch.products, batch._terms = products, rule.terms_of(product.contract for product in products)
        return batch

    def losses(self, paths: SharedPaths) -> BatchLosses:
        shape, units = (len(self.products), paths.n_paths), self._terms["unit"] * self.counts
        losses = BatchLosses(np.zeros(shape), np.zeros(shape, dtype=bool), {})
        if self.kind != Kind.DRIVEN and not paths.rates:
            rows, market = self._calendars.rows, paths.market_model.market
            log_cash = paths.log_cash[rows, 0]
            accruals = accruals_of(_UNIT, market, self.grid.times[rows], log_cash - log_cash[-1], log_cash)
            room = empty_state(paths.n_paths), buffer(_STEPS * paths.n_paths).reshape(_STEPS, -1)
            full = True if self.kind == Kind.FULL else None
            _run_many(self._terms, units, self._calendars, paths.levels, accruals, room, losses[:2], full)
            return losses
        for index, product in enumerate(self.products):
            if product.may_lose:
                terminal = drive(product.open(paths.n_paths, activity=False), paths)
                losses.amounts[index], losses.breached[index] = (
                    terminal.loss * units[index],
                    terminal.shortfall >= 0,
                )
                times, amounts = terminal.cash_flows
                if times.size > 1:
                    losses.cash_flows[index] = CashFlows(times, amounts * units[index])
        return losses

    def discounted(self, losses: BatchLosses, log_cash: Floats, out: Floats | None = None) -> Floats:
        """Each payment discounted from its own date. `log_cash` is (the grid's dates, paths or 1)."""
        rows, _, columns = self._calendars
        values = np.multiply(losses.amounts, np.exp(-log_cash[rows[-1, columns]]), out=out)
        for index, flows in losses.cash_flows.items():
            values[index] = flows.payments(np.exp(-log_cash[self.grid.rows(flows.times)]))
        return values

    def present_values(self, paths: SharedPaths, log_cash: Floats) -> Floats:
        losses = self.losses(paths)
        return self.discounted(losses, log_cash, losses.amounts)


@kernel
def _run_many(
    terms: Any,
    units: Floats,
    calendars: _Calendars,
    levels: Floats,
    accruals: PeriodAccruals,
    room: tuple[Floats, Floats],
    losses: tuple[Floats, np.ndarray],
    full: bool | None,
) -> None:
    """What `drive` does, contract after contract. `accruals` are (dates, calendars), for a guarantee of 1."""
    (state, log_returns), (amounts, breached), n_paths = room, losses, levels.shape[1]
    floors, marks, rows = np.empty(n_paths), np.empty((_MARKS, n_paths)), np.empty((6, _STEPS + 1))
    own, unseen = (
        PeriodAccruals(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5]),
        Snapshots(1, 0, np.empty((0, 0))),
    )
    for contract, column in enumerate(calendars.columns):
        guarantee, fee, steps = (
            terms[contract].guarantee,
            terms[contract].management_fee,
            calendars.steps[column],
        )
        orders = np.zeros((len(state), terms[contract].execution_lag, rule.TILE))
        fund = rule.FundArrays(terms[contract], state, orders, unseen)
        floors[:] = guarantee * accruals.floor[0, column]
        rule.begin(fund, floors)
        for first in range(0, steps, _STEPS):
            count = min(_STEPS, steps - first)
            for step in range(count):
                date = first + step
                own.floor[step] = guarantee * accruals.floor[date, column]
                own.floor[step + 1] = guarantee * accruals.floor[date + 1, column]
                own.lend_growth[step] = accruals.lend_growth[date, column]
                own.borrow_growth[step] = accruals.borrow_growth[date, column]
                own.carry[step], own.dt[step] = (
                    guarantee * accruals.carry[date, column],
                    accruals.dt[date, column],
                )
                own.fee[step] = -np.expm1(-fee * own.dt[step])
            _gather(levels, calendars.rows, first, column, log_returns[:count])
            rule.advance(fund, log_returns[:count], own, first, 0, full, full)
        floors[:] = guarantee
        rule.mark(fund, floors, steps > 0, marks)
        for i in range(n_paths):
            amounts[contract, i], breached[contract, i] = units[contract] * marks[-2, i], marks[-1, i] >= 0.0


@lean_kernel
def _gather(levels: Floats, rows: Integers, first: int, column: int, log_returns: Floats) -> None:
    for step in range(len(log_returns)):
        before, after = levels[rows[first + step, column]], levels[rows[first + step + 1, column]]
        row = log_returns[step]
        for i in range(row.size):
            row[i] = after[i] - before[i]
