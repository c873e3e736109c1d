"""A book cut into batches of contracts and blocks of paths, and the sums that are taken over them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from math import ceil

import numpy as np

from gaprisk.engine.core.accumulator import Accumulator, Columns
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.process import Measure
from gaprisk.engine.products.position import Product, year_of
from gaprisk.engine.risk.book.batch import Batch, Kind
from gaprisk.engine.risk.book.request import Valuation
from gaprisk.engine.risk.book.scenarios import Scenario
from gaprisk.engine.simulation.issuer import year_sums
from gaprisk.engine.simulation.paths import SharedPaths, shared_path_count
from gaprisk.engine.simulation.residuals import Residuals
from gaprisk.engine.statistics.allocation import Allocation, Largest
from gaprisk.engine.statistics.moments import PowerSums
from gaprisk.engine.statistics.tails import SampleTail, largest_needed

_BATCH_CELLS = 2**18


@dataclass
class FeeSums(Accumulator):
    """The figures are each contract's, and then the book's."""

    fee: PowerSums
    discount: PowerSums | None  # to the last maturity, where rates are random
    change: PowerSums | None = None  # from the fee under another scenario
    # Only where some contract has a charge.
    income: PowerSums | None = None
    net_value: PowerSums | None = None
    net_value_change: PowerSums | None = None


@dataclass
class RiskSums(Accumulator):
    losses: Floats  # (paths,) the book's
    breaches: Floats  # (paths,) above 0 where any contract has one
    sums: Columns  # (5, contracts): the loss's power sums, and the numbers of losses and of breaches
    tails: Columns  # (levels, 2, 2, contracts): VaR and expected shortfall, each with its standard error


class BookRunner:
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
        self.residuals = Residuals(self.products)
        self.any_charged = any(product.contract.guarantee_charge for product in self.products)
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
        for shift in scenario.exits:
            products = [replace(p, contract=shift.applied(p.contract)) if p.may_lose else p for p in products]
        return [product.shocked(before, after, scenario.move) for product in products]

    def batches_under(self, scenario: Scenario) -> list[Batch]:
        if not (scenario.move or scenario.exits) and scenario.market == self.valuation.market:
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
        return SharedPaths.draw(
            scenario.market_model(measure), self.grid, n_paths, key, self.residuals, aligned=True
        )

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
        first, sums, book = runs[0][0], dict[str, Floats](), dict[str, Floats]()
        for number, part in enumerate(self.slices):
            values = [self._values(batches[number], paths) for paths, batches in runs]
            figures = dict(zip(("fee", "income", "net_value"), values[0], strict=False))
            if less:
                figures["change"] = values[0][0] - values[1][0]
            if less and "net_value" in figures:
                figures["net_value_change"] = values[0][2] - values[1][2]
            for name, rows in figures.items():
                if name not in sums:
                    sums[name], book[name] = np.zeros((3, len(self.products) + 1)), np.zeros(first.n_paths)
                sums[name][:, part] = PowerSums.of(rows).sums
                book[name] += rows.sum(axis=0)
        for name, row in book.items():
            sums[name][:, -1:] = PowerSums.of(row[None]).sums
        discount = PowerSums.of(np.exp(-first.log_cash[-1:])) if first.rates else None
        return FeeSums(
            discount=discount, **{name: PowerSums(first.n_paths, each) for name, each in sums.items()}
        )

    def _values(self, batch: Batch, paths: SharedPaths) -> list[Floats]:
        """Discounted payments (contracts, paths). If the book has a charge, also income and net values."""
        losses = batch.losses(paths, paths.log_cash)
        fees = batch.discounted(losses, paths.log_cash, losses.amounts)
        if not self.any_charged:
            return [fees]
        income = np.zeros_like(fees)
        for index, row in losses.income.items():
            income[index] = row
        return [fees, income, fees - income]

    def by_year(self, priced: bool, block: int) -> PowerSums:
        """The book's payments and income: discounted and risk-neutral, or as they are."""
        base = self.valuation.base
        paths = self.paths(base, "risk_neutral" if priced else base.model.risk_measure, block)
        years = np.zeros((2, year_of(self.grid.times)[-1] + 1, paths.n_paths))
        for batch in self.batches:
            batch.losses(paths, paths.log_cash * priced, years)
        return year_sums(years)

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
                losses = batch.losses(paths, log_cash)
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
            numbers = wanted[first : first + size]
            picks = (
                (self.paths(base, measure, int(block)), numbers[numbers // size == block] % size)
                for block in np.unique(numbers // size)
            )
            yield numbers, SharedPaths.gathered(picks)


def _order(product: Product) -> tuple[Kind, float, str, float, float]:
    """Contracts with the same residual or dates come together, so that those rows are at hand."""
    contract, times = product.contract, product.times
    name = (contract.underlying and contract.underlying.name) or ""
    return Kind.of(product), contract.per_year * product.may_lose, name, times[1], times[-1]
