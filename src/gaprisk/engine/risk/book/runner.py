"""A book cut into batches of contracts and blocks of paths, and the sums that are taken over them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby
from math import ceil

import numpy as np

from gaprisk.engine.core.plan import Tally
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.bonds import log_discount
from gaprisk.engine.models.assets import Measure
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.risk.book import tails
from gaprisk.engine.risk.book.dates import Calendar
from gaprisk.engine.risk.book.losses import Batch, Kind, Sample
from gaprisk.engine.risk.book.request import Valuation
from gaprisk.engine.risk.book.scenarios import Scenario, as_held, moved
from gaprisk.engine.simulation.shared import SharedPaths, lanes_for
from gaprisk.engine.simulation.short_rates import RateRows
from gaprisk.engine.statistics.moments import cross_products, power_sums

_BATCH_CELLS = 2**18


class Runner:
    """Every per-contract array here follows the order of `contracts`, and `places` leads back to the book."""

    def __init__(self, valuation: Valuation) -> None:
        self.asked, self.dates = valuation, valuation.dates
        self.lanes = lanes_for(self.dates.times)
        self.block_count = ceil(valuation.paths / self.lanes)
        self.kept = tails.needed(valuation.levels, valuation.paths)
        keys = {place: self._order(contract) for place, contract in valuation.running.items()}
        self.places = sorted(keys, key=keys.__getitem__)
        self.contracts = [valuation.running[place] for place in self.places]
        self.slices: list[slice] = []
        for (_, per_year), group in groupby(keys[place][:2] for place in self.places):
            first = self.slices[-1].stop if self.slices else 0
            end = first + len(list(group))
            size = int(max(_BATCH_CELLS // max(self.lanes, self.kept, per_year * valuation.base.horizon), 1))
            self.slices += [slice(start, min(start + size, end)) for start in range(first, end, size)]
        self.kinds = [keys[self.places[part.start]][0] for part in self.slices]
        self._batches: dict[float, list[Batch]] = {}

    def _order(self, contract: Contract) -> tuple[Kind, float, int, float]:
        """Contracts that trade on the same dates come together, so that those rows stay in the cache."""
        calendar = Calendar.of(contract)
        return Kind.of(contract), calendar.per_year, self.dates.rows(calendar)[1], calendar.maturity

    def log_bonds(self, scenario: Scenario) -> Floats:
        """Today's log zero-coupon price for each contract's maturity."""
        years = [contract.maturity for contract in self.contracts]
        return log_discount(scenario.market.rate, np.array([*years, scenario.horizon]))[:-1]

    def weights(self, scenario: Scenario) -> Floats:
        """What each contract's loss is multiplied by in the book's."""
        return np.exp(self.log_bonds(scenario) * (self.asked.aggregation == "present_value"))

    @cached_property
    def held(self) -> list[Contract]:
        bonds = self.log_bonds(self.asked.base)
        return [as_held(c, self.asked.market, bond) for c, bond in zip(self.contracts, bonds, strict=True)]

    def after(self, move: float) -> list[Contract]:
        return [moved(contract, move) for contract in self.held] if move else self.contracts

    def batches(self, move: float = 0.0) -> list[Batch]:
        if (found := self._batches.get(move)) is None:
            contracts = self.after(move)
            found = [
                Batch(contracts[s], self.dates, kind) for s, kind in zip(self.slices, self.kinds, strict=True)
            ]
            # Chunks come scenario by scenario, so only the latest few are worth their memory.
            self._batches = dict([*self._batches.items(), (move, found)][-3:])
        return found

    def sample(self, scenario: Scenario, measure: Measure, block: int) -> Sample:
        """The same block has the same random numbers under every scenario."""
        world, lanes = scenario.world(measure), min(self.lanes, self.asked.paths - block * self.lanes)
        key = self.asked.seed, int(measure == "real_world"), block
        paths = SharedPaths(world, self.dates.times, lanes, key, aligned=True)
        return Sample(world, self.dates, paths.levels, paths.rates)

    def fees(self, scenario: Scenario, less: Scenario | None, block: int) -> Tally:
        """Power sums of each contract's fee, and in the last column the book's; and of its lead on `less`."""
        runs = [
            (self.sample(each, "risk_neutral", block), self.batches(each.move))
            for each in (scenario, less)
            if each
        ]
        sums = np.zeros((len(runs), 3, len(self.contracts) + 1))
        book = np.zeros((len(runs), runs[0][0].levels.shape[1]))
        for number, part in enumerate(self.slices):
            fees = [batches[number].fees(sample) for sample, batches in runs]
            for row, each in enumerate([fees[0], fees[0] - fees[1]] if less else fees):
                sums[row, :, part] = power_sums(each)
                book[row] += each.sum(axis=0)
        sums[:, :, -1] = power_sums(book).T
        tally = dict(zip(("fee", "change"), sums, strict=False))
        if rates := runs[0][0].rates:
            tally["discount"] = cross_products(np.exp(-rates.log_cash[-1:]))
        return tally

    def book_losses(self, scenario: Scenario, block: int) -> Tally:
        """The book's loss on each path of a block."""
        sample = self.sample(scenario, self.asked.model.risk_measure, block)
        weights, total = self.weights(scenario), np.zeros(sample.levels.shape[1])
        for part, batch in zip(self.slices, self.batches(scenario.move), strict=True):
            total += (batch.losses(sample).amounts * weights[part, None]).sum(axis=0)
        return {f"book {block}": total}

    def risks(self, numbers: Sequence[int]) -> Tally:
        """Some batches on all paths: each contract's own figures, and their part of the book's loss."""
        asked, weights, batches = self.asked, self.weights(self.asked.base), self.batches()
        book, breached = np.zeros((2, asked.paths))
        largest = {number: tails.Largest(self.kept) for number in numbers}
        sums = {number: np.zeros((5, len(batches[number].contracts))) for number in numbers}
        for block in range(self.block_count):
            sample = self.sample(asked.base, asked.model.risk_measure, block)
            lanes = slice(block * self.lanes, (block + 1) * self.lanes)
            for number in numbers:
                amounts, breaches = batches[number].losses(sample)
                sums[number][:3] += power_sums(amounts)
                sums[number][3:] += np.count_nonzero(amounts, axis=1), np.count_nonzero(breaches, axis=1)
                book[lanes] += (amounts * weights[self.slices[number], None]).sum(axis=0)
                breached[lanes] = np.maximum(breached[lanes], breaches.any(axis=0))
                largest[number].add(amounts)
        tally = {"book": book, "breached max": breached}
        for number in numbers:
            falling = largest.pop(number).falling()
            tally[f"sums {number}"] = sums[number]
            tally[f"tails {number}"] = np.stack(
                [tails.tail_figures(falling, x, asked.paths) for x in asked.levels]
            )
        return tally

    def contributions(self, book: Floats) -> list[tuple[Floats, Floats]]:
        """At each level. The book's worst paths are known only now, so they alone are run again."""
        allocations = [tails.Allocation(book, level, len(self.contracts)) for level in self.asked.levels]
        wanted = np.flatnonzero(np.any([allocation.wanted for allocation in allocations], axis=0))
        weights = self.weights(self.asked.base)
        for paths, sample in self._gathered(wanted):
            for part, batch in zip(self.slices, self.batches(), strict=True):
                losses = batch.losses(sample).amounts * weights[part, None]
                for allocation in allocations:
                    allocation.add(part, paths, losses)
        return [allocation.figures() for allocation in allocations]

    def _gathered(self, wanted: np.ndarray) -> Iterator[tuple[np.ndarray, Sample]]:
        """The wanted paths, packed into full blocks."""
        base, measure = self.asked.base, self.asked.model.risk_measure
        for first in range(0, wanted.size, self.lanes):
            paths, pieces = wanted[first : first + self.lanes], []
            for block in np.unique(paths // self.lanes):
                sample = self.sample(base, measure, int(block))
                lanes = paths[paths // self.lanes == block] % self.lanes
                arrays = [
                    sample.levels,
                    *((sample.rates.short, sample.rates.log_cash) if sample.rates else ()),
                ]
                pieces.append([rows.take(lanes, axis=1) for rows in arrays])
            levels, *rates = (np.concatenate(rows, axis=1) for rows in zip(*pieces, strict=True))
            yield paths, Sample(base.world(measure), self.dates, levels, RateRows(*rates) if rates else None)
