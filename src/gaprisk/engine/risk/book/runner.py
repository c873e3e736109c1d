"""A book cut into batches of contracts and blocks of paths, and the sums that are taken over them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import ceil

import numpy as np

from gaprisk.engine.core.accumulator import Accumulator, Columns
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.process import Measure
from gaprisk.engine.models.short_rates import RateRows
from gaprisk.engine.products.position import Product
from gaprisk.engine.risk.book.batch import Batch, Kind
from gaprisk.engine.risk.book.request import Valuation
from gaprisk.engine.risk.book.scenarios import Scenario
from gaprisk.engine.simulation.paths import SharedPaths, shared_path_count
from gaprisk.engine.statistics.allocation import Allocation, Largest
from gaprisk.engine.statistics.moments import PowerSums
from gaprisk.engine.statistics.tails import SampleTail, largest_needed

_BATCH_CELLS = 2**18


@dataclass
class FeeSums(Accumulator):
    """The figures are each contract's, and then the book's."""

    fee: PowerSums
    change: PowerSums | None  # from the fee under another scenario
    discount: PowerSums | None  # to the last maturity, where rates are random


@dataclass
class RiskSums(Accumulator):
    losses: Floats  # (paths,) the book's
    breaches: Floats  # (paths,) above 0 where any contract has one
    sums: Columns  # (5, contracts): the loss's power sums, and the numbers of losses and of breaches
    tails: Columns  # (levels, 2, 2, contracts): VaR and expected shortfall, each with its standard error


class Runner:
    """Every per-contract array here follows the order of `products`, and `places` leads back to the book."""

    def __init__(self, valuation: Valuation) -> None:
        self.valuation, self.grid = valuation, valuation.grid
        self.block_size = shared_path_count(self.grid)
        self.block_count = ceil(valuation.paths / self.block_size)
        self.kept = max(largest_needed(level, valuation.paths) for level in valuation.levels)
        keys = {place: _order(product) for place, product in valuation.running.items()}
        self.places = sorted(keys, key=keys.__getitem__)
        self.products = [valuation.running[place] for place in self.places]
        book = valuation.contracts
        self.counts = np.array([book[place].count if book else 1 for place in self.places], dtype=float)
        self.slices: list[slice] = []
        self.batches: list[Batch] = []
        for (kind, per_year), group in groupby(keys[place][:2] for place in self.places):
            first = self.slices[-1].stop if self.slices else 0
            end = first + len(list(group))
            size = int(
                max(_BATCH_CELLS // max(self.block_size, self.kept, per_year * valuation.base.horizon), 1)
            )
            for start in range(first, end, size):
                self.slices.append(part := slice(start, min(start + size, end)))
                self.batches.append(Batch(self.products[part], self.counts[part], self.grid, kind))
        self._shocked: dict[Scenario, list[Batch]] = {}

    def shocked(self, scenario: Scenario, products: Sequence[Product]) -> list[tuple[Product, float]]:
        """Each product just after the scenario's shock, and the change in its value."""
        before, after = (each.market_model("risk_neutral") for each in (self.valuation.base, scenario))
        return [product.shocked(before, after, scenario.move) for product in products]

    def batches_under(self, scenario: Scenario) -> list[Batch]:
        if not scenario.move and scenario.market == self.valuation.market:
            return self.batches
        if (batches := self._shocked.get(scenario)) is None:
            batches = [
                batch.holding([each for each, _ in self.shocked(scenario, batch.products)])
                if batch.products[0].may_lose
                else batch
                for batch in self.batches
            ]
            # Chunks come scenario by scenario, so only the latest few are worth their memory.
            self._shocked = dict([*self._shocked.items(), (scenario, batches)][-3:])
        return batches

    def paths(self, scenario: Scenario, measure: Measure, block: int) -> SharedPaths:
        """The same block has the same random numbers under every scenario."""
        n_paths = min(self.block_size, self.valuation.paths - block * self.block_size)
        key = self.valuation.seed, int(measure == "real_world"), block
        return SharedPaths.draw(scenario.market_model(measure), self.grid, n_paths, key, aligned=True)

    def _aggregation(self, scenario: Scenario) -> Floats:
        """The log of what a payment on each date is divided by in the book's loss."""
        log_cash = -scenario.market_model("risk_neutral").log_discounts(self.grid.times)[:, None]
        return log_cash * (self.valuation.aggregation == "present_value")

    def fees(self, scenario: Scenario, less: Scenario | None, block: int) -> FeeSums:
        runs = [
            (self.paths(each, "risk_neutral", block), self.batches_under(each))
            for each in (scenario, less)
            if each
        ]
        first = runs[0][0]
        sums, book = np.zeros((len(runs), 3, len(self.products) + 1)), np.zeros((len(runs), first.n_paths))
        for number, part in enumerate(self.slices):
            fees = [batches[number].present_values(paths, paths.log_cash) for paths, batches in runs]
            for row, each in enumerate([fees[0], fees[0] - fees[1]] if less else fees):
                sums[row, :, part] = PowerSums.of(each).sums
                book[row] += each.sum(axis=0)
        sums[:, :, -1] = PowerSums.of(book).sums.T
        change = PowerSums(first.n_paths, sums[1]) if less else None
        discount = PowerSums.of(np.exp(-first.log_cash[-1:])) if first.rates else None
        return FeeSums(PowerSums(first.n_paths, sums[0]), change, discount)

    def book_losses(self, scenario: Scenario, block: int) -> Columns:
        """The book's loss on each path of a block."""
        paths, log_cash = (
            self.paths(scenario, self.valuation.model.risk_measure, block),
            self._aggregation(scenario),
        )
        losses = (batch.present_values(paths, log_cash).sum(axis=0) for batch in self.batches_under(scenario))
        return Columns([sum(losses, np.zeros(paths.n_paths))])

    def risks(self, batches: Sequence[Batch]) -> RiskSums:
        """Some batches on all paths: each contract's own figures, and their part of the book's loss."""
        valuation, log_cash = self.valuation, self._aggregation(self.valuation.base)
        book, breaches = np.zeros((2, valuation.paths))
        largest, sums = (
            [Largest(self.kept) for _ in batches],
            [np.zeros((5, len(each.products))) for each in batches],
        )
        for block in range(self.block_count):
            paths = self.paths(valuation.base, valuation.model.risk_measure, block)
            these = slice(block * self.block_size, (block + 1) * self.block_size)
            for batch, kept, own in zip(batches, largest, sums, strict=True):
                losses = batch.losses(paths)
                own[:3] += PowerSums.of(losses.amounts).sums
                own[3:] += np.count_nonzero(losses.amounts, axis=1), np.count_nonzero(losses.breached, axis=1)
                book[these] += batch.discounted(losses, log_cash).sum(axis=0)
                breaches[these] += losses.breached.any(axis=0)
                kept.add(losses.amounts)
        samples = (SampleTail.of_largest(kept.falling(), valuation.paths) for kept in largest)
        tails = [
            np.array([(each.quantile(1 - x), each.tail_mean(1 - x)) for x in valuation.levels])
            for each in samples
        ]
        return RiskSums(book, breaches, Columns(sums), Columns(tails))

    def contributions(self, book: Floats) -> list[tuple[Floats, Floats]]:
        """At each level. The book's worst paths are known only now, so they alone are run again."""
        allocations = [Allocation(book, level, len(self.products)) for level in self.valuation.levels]
        wanted = np.flatnonzero(np.any([allocation.wanted for allocation in allocations], axis=0))
        log_cash = self._aggregation(self.valuation.base)
        for numbers, paths in self._gathered(wanted):
            for part, batch in zip(self.slices, self.batches, strict=True):
                losses = batch.present_values(paths, log_cash)
                for allocation in allocations:
                    allocation.add(part, numbers, losses)
        return [allocation.figures() for allocation in allocations]

    def _gathered(self, wanted: np.ndarray) -> Iterator[tuple[np.ndarray, SharedPaths]]:
        """The wanted paths, packed into full blocks."""
        base, measure, size = self.valuation.base, self.valuation.model.risk_measure, self.block_size
        for first in range(0, wanted.size, size):
            numbers, pieces = wanted[first : first + size], []
            for block in np.unique(numbers // size):
                paths, places = (
                    self.paths(base, measure, int(block)),
                    numbers[numbers // size == block] % size,
                )
                pieces.append([rows.take(places, axis=1) for rows in (paths.levels, *(paths.rates or ()))])
            levels, *rates = (np.concatenate(rows, axis=1) for rows in zip(*pieces, strict=True))
            yield (
                numbers,
                SharedPaths(paths.market_model, self.grid, levels, RateRows(*rates) if rates else None),
            )


def _order(product: Product) -> tuple[Kind, float, float, float]:
    """Contracts that trade on the same dates come together, so that those rows stay in the cache."""
    return Kind.of(product), product.contract.per_year * product.may_lose, product.times[1], product.times[-1]
