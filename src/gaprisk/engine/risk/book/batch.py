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
from gaprisk.engine.products import rule, tiles
from gaprisk.engine.products.accruals import PeriodAccruals, accruals_of
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.floors import BondFloor
from gaprisk.engine.products.fund import empty_state, is_plain
from gaprisk.engine.products.position import Product, year_of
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
        if not contract.traded or not isinstance(contract.floor, BondFloor):
            return cls.DRIVEN
        if contract.has_riders or contract.underlying:
            return cls.DRIVEN
        return cls.PLAIN if is_plain(contract) else cls.FULL


class BatchLosses(NamedTuple):
    amounts: Floats  # (contracts, paths), undiscounted, in money
    breached: np.ndarray  # likewise
    early: dict[int, Floats]  # the discounted payments of the contracts that have more than one date for them
    income: dict[int, Floats]  # discounted, of those that have a charge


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
        if self.kind != Kind.DRIVEN and any(product.contract.has_riders for product in products):
            return type(self)(products, self.counts, self.grid, Kind.DRIVEN)
        batch = copy(self)
        batch.products, batch._terms = products, rule.terms_of(product.contract for product in products)
        return batch

    def losses(
        self, paths: SharedPaths, log_cash: Floats | None = None, years: Floats | None = None
    ) -> BatchLosses:
        """Payments are discounted by `log_cash` (the grid's dates, paths or 1): by default the paths'.

        Discounted payments and income are added to `years`, which is (2, years, paths).
        """
        log_cash = paths.log_cash if log_cash is None else log_cash
        losses = self._run(paths, log_cash, years)
        if years is not None:
            for index, row in enumerate(self.discounted(losses, log_cash)):
                if index not in losses.early:
                    years[0, year_of(self.products[index].times[-1:])[0]] += row
        return losses

    def _run(self, paths: SharedPaths, log_cash: Floats, years: Floats | None) -> BatchLosses:
        shape, units = (len(self.products), paths.n_paths), self._terms["unit"] * self.counts
        losses = BatchLosses(np.zeros(shape), np.zeros(shape, dtype=bool), {}, {})
        if self.kind != Kind.DRIVEN and not paths.rates:
            rows, market = self._calendars.rows, paths.market_model.market
            cash = paths.log_cash[rows, 0]
            accruals = accruals_of(_UNIT, market, self.grid.times[rows], cash - cash[-1], cash)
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
                flows = terminal.cash_flows
                if flows.times.size > 1:
                    discounts = units[index] * np.exp(-log_cash[self.grid.rows(flows.times)])
                    losses.early[index] = flows.payments(discounts)
                    if (income := flows.income(discounts)) is not None:
                        losses.income[index] = income
                    if years is not None:
                        own = flows.by_year(discounts)
                        years[:, : own.shape[1]] += own
        return losses

    def discounted(self, losses: BatchLosses, log_cash: Floats, out: Floats | None = None) -> Floats:
        """Each payment discounted from its own date."""
        rows, _, columns = self._calendars
        values = np.multiply(losses.amounts, np.exp(-log_cash[rows[-1, columns]]), out=out)
        for index, row in losses.early.items():
            values[index] = row
        return values

    def present_values(self, paths: SharedPaths, log_cash: Floats) -> Floats:
        losses = self.losses(paths, log_cash)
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
        orders = np.zeros((len(state), terms[contract].execution_lag, tiles.TILE))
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
            rule.advance(fund, log_returns[:count], own, first, 0, full, full, None)
        floors[:] = guarantee
        rule.mark(fund, floors, steps > 0, marks, None)
        for i in range(n_paths):
            amounts[contract, i], breached[contract, i] = units[contract] * marks[-2, i], marks[-1, i] >= 0.0


@lean_kernel
def _gather(levels: Floats, rows: Integers, first: int, column: int, log_returns: Floats) -> None:
    for step in range(len(log_returns)):
        before, after = levels[rows[first + step, column]], levels[rows[first + step + 1, column]]
        row = log_returns[step]
        for i in range(row.size):
            row[i] = after[i] - before[i]
