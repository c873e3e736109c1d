"""The issuer's loss on many contracts and the same paths, with little Python for each contract."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gaprisk.engine.book.dates import Calendar, Dates
from gaprisk.engine.compiled import kernel
from gaprisk.engine.contracts.contract import Contract
from gaprisk.engine.contracts.fund import Fund
from gaprisk.engine.contracts.legs import legs_of
from gaprisk.engine.contracts.rule import grown, target_of
from gaprisk.engine.contracts.strategies import Cppi, Obpi
from gaprisk.engine.models.bonds import log_discount
from gaprisk.engine.simulation.short_rates import RateRows
from gaprisk.engine.simulation.world import World, blocks
from gaprisk.engine.spec import Floats, Integers

_UNIT = Contract(value=1, guarantee=1, maturity=1, strategy=Cppi(multiplier=1), rebalancing="monthly")
_LEAN_TERMS = {"max_exposure", "exposure", "peak_value", "locked", "management_fee"}
# Added each period, as the rule does: a cushion that underflowed to 0 would count as a breach.
_LEAST_CUSHION = 1e-280


def is_lean(contract: Contract) -> bool:
    """Whether this is CPPI whose only state is its cushion, so that one kernel can run many at a time."""
    return isinstance(contract.strategy, Cppi) and _LEAN_TERMS.issuperset(contract.terms_in_use())


class Sample:
    """Some paths of a world: one row a date, one column a path. `levels` are the asset's log prices."""

    def __init__(self, world: World, dates: Dates, levels: Floats, rates: RateRows | None) -> None:
        self.world, self.dates, self.levels, self.rates = world, dates, levels, rates
        # The lean kernel needs rates that are not random, and prices that fit a float.
        self.prices = None if rates or not -300 < levels.min() <= levels.max() < 300 else np.exp(levels)
        self.log_cash = np.empty(0) if rates else -log_discount(world.market.rate, dates.times)


class Losses(NamedTuple):
    """One row a contract, one column a path."""

    amounts: Floats  # at maturity, in money
    breached: np.ndarray


class Batch:
    """Contracts that are run together. They are all lean, or none is."""

    def __init__(self, contracts: Sequence[Contract], dates: Dates, lean: bool) -> None:
        self.contracts, self.lean = contracts, lean
        self._rows = [dates.rows(Calendar.of(contract)) for contract in contracts]
        self.last_rows = np.array([rows[-1] for rows in self._rows])
        self.steps = sum(rows.size for rows in self._rows)
        self._terms = np.array([_lean_terms(contract) for contract in contracts]) if lean else None

    def losses(self, sample: Sample) -> Losses:
        shape = len(self.contracts), sample.levels.shape[1]
        found = Losses(np.zeros(shape), np.zeros(shape, dtype=bool))
        if self._terms is not None and sample.prices is not None:
            rows, steps, calendars = self._table
            log_cash = sample.log_cash[rows]
            times, market = sample.dates.times[rows], sample.world.market
            legs = legs_of(_UNIT, market, times, log_cash - log_cash[-1], log_cash)
            _run_lean(sample.prices, rows, steps, calendars, self._terms, *legs[:4], legs.span, *found)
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
    def _table(self) -> tuple[Integers, Integers, Integers]:
        """Each calendar's rows as a column, padded with its last; their steps; each contract's column."""
        distinct = {id(rows): rows for rows in self._rows}
        places = {key: place for place, key in enumerate(distinct)}
        steps = np.array([rows.size - 1 for rows in distinct.values()])
        table = np.empty((steps.max() + 1, steps.size), dtype=np.int64)
        for place, rows in enumerate(distinct.values()):
            table[: rows.size, place], table[rows.size :, place] = rows, rows[-1]
        return table, steps, np.array([places[id(rows)] for rows in self._rows])


def _lean_terms(contract: Contract) -> tuple[float, ...]:
    assert isinstance(contract.strategy, Cppi)
    unit = max(contract.value, contract.guarantee)
    multiplier = 0.0 if contract.locked else contract.strategy.multiplier
    cap = 1e300 if contract.max_exposure is None else contract.max_exposure
    return unit, contract.value / unit, contract.guarantee / unit, multiplier, cap, contract.management_fee


def _run_fund(contract: Contract, rows: Integers, sample: Sample) -> tuple[Floats, np.ndarray]:
    times, world, rates = sample.dates.times[rows], sample.world, sample.rates
    fund = Fund(contract, sample.levels.shape[1], activity=False)
    legs = None if rates else world.legs(contract, times)
    for first, last in blocks(times, fund.lanes):
        part = rows[first : last + 1]
        levels = sample.levels[part]
        if legs:
            these = legs.between(first, last)
        else:
            these = world.legs(contract, times[first : last + 1], rates and rates.at(part))
        fund.advance(levels[1:] - levels[:-1], these)
    ends = fund.close()
    return ends.loss * fund.unit, ends.shortfall >= 0


@kernel
def _run_lean(
    prices: Floats,
    rows: Integers,
    steps: Integers,
    calendars: Integers,
    terms: Floats,
    floors: Floats,
    earns: Floats,
    owes: Floats,
    carries: Floats,
    spans: Floats,
    amounts: Floats,
    breached: np.ndarray,
) -> None:
    """The lean case of `rule.advance`. The legs are those of a guarantee of 1, one column a calendar."""
    lanes = prices.shape[1]
    cushions, alive = np.empty(lanes), np.empty(lanes)
    for contract in range(calendars.size):
        unit, value, guarantee, multiplier, cap, fee = terms[contract]
        calendar = calendars[contract]
        cushions[:] = value - guarantee * floors[0, calendar]
        alive[:] = 1.0
        for step in range(steps[calendar]):
            before, after = prices[rows[step, calendar]], prices[rows[step + 1, calendar]]
            floor = guarantee * floors[step, calendar]
            carry = guarantee * carries[step, calendar] + _LEAST_CUSHION
            earn, owe = earns[step, calendar], owes[step, calendar]
            for i in range(lanes):
                cushion = cushions[i]
                alive[i] = living = 0.0 if cushion <= 0.0 else alive[i]
                risky = target_of(living * multiplier * cushion, cushion + floor, cap)
                cushions[i] = grown(cushion, cushion + floor, risky, after[i] / before[i], earn, owe) + carry
            if fee > 0.0:
                share, floor = -np.expm1(-fee * spans[step, calendar]), guarantee * floors[step + 1, calendar]
                for i in range(lanes):
                    worth = cushions[i] + floor
                    cushions[i] -= share * worth if worth > 0.0 else 0.0
        for i in range(lanes):
            # Written so that a cushion that has overflowed to NaN is not taken for no loss.
            amounts[contract, i] = 0.0 if cushions[i] >= 0.0 else -unit * cushions[i]
            breached[contract, i] = (alive[i] == 0.0) | (cushions[i] <= 0.0)
