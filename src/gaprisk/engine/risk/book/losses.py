"""The issuer's loss on many contracts and the same paths, with little Python for each contract."""

from collections.abc import Sequence
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.market.bonds import log_discount
from gaprisk.engine.numerics.compiled import buffer, kernel, lean_kernel
from gaprisk.engine.products import rule
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.floors import BondFloor
from gaprisk.engine.products.fund import Fund, empty_state, is_plain, terms_of
from gaprisk.engine.products.legs import Legs, legs_of, unit_of
from gaprisk.engine.products.strategies import Cppi, Obpi
from gaprisk.engine.risk.book.dates import Calendar, Dates
from gaprisk.engine.simulation.shared import run_fund
from gaprisk.engine.simulation.short_rates import RateRows
from gaprisk.engine.simulation.world import World

_UNIT = Contract(value=1, guarantee=1, maturity=1, strategy=Cppi(multiplier=1), rebalancing="monthly")
_STEPS = 8  # at a time, so that their returns stay in the cache


class Kind(IntEnum):
    """How a contract is run. The first two need rates that are not random, and run many in one call."""

    PLAIN = 0
    FULL = 1
    ALONE = 2

    @classmethod
    def of(cls, contract: Contract) -> "Kind":
        if isinstance(contract.strategy, Obpi) or not isinstance(contract.floor, BondFloor):
            return cls.ALONE
        return cls.PLAIN if is_plain(contract) else cls.FULL


class Sample:
    """Some paths of a world: one row a date, one column a path. `levels` are the asset's log prices."""

    def __init__(self, world: World, dates: Dates, levels: Floats, rates: RateRows | None) -> None:
        self.world, self.dates, self.levels, self.rates = world, dates, levels, rates
        self.log_cash = np.empty(0) if rates else -log_discount(world.market.rate, dates.times)


class Losses(NamedTuple):
    """One row a contract, one column a path."""

    amounts: Floats  # at maturity, in money
    breached: np.ndarray


class Batch:
    """Contracts that are run together. They are all of one kind."""

    def __init__(self, contracts: Sequence[Contract], dates: Dates, kind: Kind) -> None:
        self.contracts, self.kind = contracts, kind
        self._rows = [dates.rows(Calendar.of(contract)) for contract in contracts]
        self.last_rows = np.array([rows[-1] for rows in self._rows])
        self.steps = sum(rows.size for rows in self._rows)

    def losses(self, sample: Sample) -> Losses:
        shape = len(self.contracts), sample.levels.shape[1]
        found = Losses(np.zeros(shape), np.zeros(shape, dtype=bool))
        if self.kind != Kind.ALONE and not sample.rates:
            rows, steps, calendars = self._table
            log_cash = sample.log_cash[rows]
            times, market = sample.dates.times[rows], sample.world.market
            legs = legs_of(_UNIT, market, times, log_cash - log_cash[-1], log_cash)
            state, full = empty_state(shape[1]), True if self.kind == Kind.FULL else None
            returns = buffer(_STEPS * shape[1]).reshape(_STEPS, -1)
            _run_many(sample.levels, rows, steps, calendars, *self._terms, legs, state, returns, full, *found)
            return found
        for index, (contract, rows) in enumerate(zip(self.contracts, self._rows, strict=True)):
            if not isinstance(contract.strategy, Obpi):
                found.amounts[index], found.breached[index] = _run_fund(contract, rows, sample)
        return found

    def fees(self, sample: Sample) -> Floats:
        """The losses discounted, along each path where rates are random."""
        amounts, rows = self.losses(sample).amounts, self.last_rows
        amounts *= np.exp(-(sample.rates.log_cash[rows] if sample.rates else sample.log_cash[rows, None]))
        return amounts

    @cached_property
    def _terms(self) -> tuple[Floats, Floats]:
        """For each contract, the rule's terms; and its unit, management fee and lag."""
        others = [(unit_of(c), c.management_fee, c.execution_lag) for c in self.contracts]
        return np.array([terms_of(contract) for contract in self.contracts]), np.array(others)

    @cached_property
    def _table(self) -> tuple[Integers, Integers, Integers]:
        """Each calendar's rows as a column, padded with its last; their steps; each contract's column."""
        distinct = {id(rows): rows for rows in self._rows}
        places = {key: place for place, key in enumerate(distinct)}
        steps = np.array([rows.size - 1 for rows in distinct.values()])
        table = np.empty((steps.max() + 1, steps.size), dtype=np.int64)
        for place, rows in enumerate(distinct.values()):
            table[: rows.size, place], table[rows.size :, place] = rows, rows[-1]
        return table, steps, np.array([places[id(rows)] for rows in self._rows])


def _run_fund(contract: Contract, rows: Integers, sample: Sample) -> tuple[Floats, np.ndarray]:
    fund = Fund(contract, sample.levels.shape[1], activity=False)
    ends = run_fund(fund, sample.world, sample.dates.times[rows], rows, sample.levels, sample.rates)
    return ends.loss * fund.unit, ends.shortfall >= 0


@kernel
def _run_many(
    levels: Floats,
    rows: Integers,
    steps: Integers,
    calendars: Integers,
    terms: Floats,
    others: Floats,
    legs: Legs,
    state: Floats,
    returns: Floats,
    full: bool | None,
    amounts: Floats,
    breached: np.ndarray,
) -> None:
    """What `Fund` does, contract after contract. The legs are for a guarantee of 1, one column a calendar."""
    lanes = levels.shape[1]
    floors, ends, own = np.empty(lanes), np.empty((3, lanes)), np.empty((6, _STEPS + 1))
    clock, unseen = np.zeros(4, dtype=np.int64), np.empty((0, 0))
    for contract in range(calendars.size):
        unit, fee, lag = others[contract]
        column, guarantee = calendars[contract], terms[contract, rule.GUARANTEE]
        orders = np.zeros((len(state), int(lag), rule.TILE))
        floors[:] = guarantee * legs.floor[0, column]
        rule.begin(state, terms[contract], floors)
        for first in range(0, steps[column], _STEPS):
            count = min(_STEPS, steps[column] - first)
            for step in range(count):
                date = first + step
                own[0, step] = guarantee * legs.floor[date, column]
                own[0, step + 1] = guarantee * legs.floor[date + 1, column]
                own[1, step], own[2, step] = legs.earn[date, column], legs.owe[date, column]
                own[3, step], own[5, step] = guarantee * legs.carry[date, column], legs.span[date, column]
                own[4, step] = -np.expm1(-fee * own[5, step])
            _gather(levels, rows, first, column, returns[:count])
            rule.advance(
                returns[:count], own[0], own[1], own[2], own[3], own[4], own[5], first, clock, unseen, state,
                orders, terms[contract], full, full,
            )  # fmt: skip
        floors[:] = guarantee
        rule.mature(state, terms[contract], floors, ends)
        for i in range(lanes):
            amounts[contract, i], breached[contract, i] = unit * ends[1, i], ends[2, i] >= 0.0


@lean_kernel
def _gather(levels: Floats, rows: Integers, first: int, column: int, returns: Floats) -> None:
    for step in range(len(returns)):
        before, after, row = (
            levels[rows[first + step, column]],
            levels[rows[first + step + 1, column]],
            returns[step],
        )
        for i in range(row.size):
            row[i] = after[i] - before[i]
