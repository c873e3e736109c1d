"""Valuing a book."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from gaprisk.engine.core.plan import Plan, Progress, Tally, merge, prefixed
from gaprisk.engine.risk.book.losses import Kind
from gaprisk.engine.risk.book.reading import Reading
from gaprisk.engine.risk.book.request import Valuation
from gaprisk.engine.risk.book.result import ValuationResult
from gaprisk.engine.risk.book.runner import Runner

# Work is counted in periods of plain CPPI on one path.
_COSTS, _DRAW = {Kind.PLAIN: 1, Kind.FULL: 3, Kind.ALONE: 8}, 10
_CHUNK_WORK = 2e8
_SMALL_JOB = 2e9
_KEPT_CELLS = 2**22

Chunk = tuple[str, Callable[[], Tally]]


def value_book(
    valuation: Valuation, threads: int | None = None, progress: Progress | None = None
) -> ValuationResult:
    """Each contract's fee and risk and the book's, with any sensitivities and stresses, on the same paths.

    It runs on every core unless given `threads`, and the figures are the same to the bit for any number.
    """
    return ValuationPlan(valuation).run(threads, progress)


class ValuationPlan(Plan[ValuationResult]):
    """Means are cut by paths, so that no path is drawn twice. Risk is cut by contracts, so that each
    contract's quantiles are exact and only a few contracts' losses are in memory at a time."""

    def __init__(self, valuation: Valuation) -> None:
        self.valuation = valuation

    @cached_property
    def runner(self) -> Runner:
        return Runner(self.valuation)

    @cached_property
    def _chunks(self) -> list[Chunk]:
        asked, runner = self.valuation, self.runner
        chunks: list[Chunk] = []
        if not runner.contracts:
            return chunks
        if "risk" in asked.outputs:
            chunks += [("risk", partial(runner.risks, numbers)) for numbers in self._groups_of_batches()]
            for index, scenario in enumerate(asked.stressed):
                chunks += self._by_paths(f"stress {index}", partial(runner.book_losses, scenario))
        if "price" in asked.outputs:
            chunks += self._by_paths("price", partial(runner.fees, asked.base, None))
            for slope in asked.slopes:
                chunks += self._by_paths(slope.name, partial(runner.fees, slope.high, slope.low))
            for index, scenario in enumerate(asked.stressed):
                chunks += self._by_paths(f"stress {index}", partial(runner.fees, scenario, asked.base))
        return chunks

    @cached_property
    def _drawing(self) -> float:
        return _DRAW * self.valuation.base.world("risk_neutral").work(self.runner.dates.times.size)

    @cached_property
    def _trading(self) -> list[float]:
        """The work of each batch on one path."""
        return [batch.steps * _COSTS[batch.kind] for batch in self.runner.batches()]

    def _by_paths(self, name: str, tally: Callable[[int], Tally]) -> list[Chunk]:
        def run(blocks: range) -> Tally:
            return merge(map(tally, blocks))

        blocks = range(self.runner.block_count)
        size = max(int(_CHUNK_WORK / self.runner.lanes / (self._drawing + sum(self._trading))), 1)
        return [(name, partial(run, blocks[first : first + size])) for first in blocks[::size]]

    def _groups_of_batches(self) -> Iterator[list[int]]:
        """Each group draws the paths again, so it holds enough contracts to be worth that."""
        runner, group, work, cells = self.runner, [], 0.0, 0
        enough = max(2.5 * self._drawing, _CHUNK_WORK / self.valuation.paths)
        for number, part in enumerate(runner.slices):
            group.append(number)
            work += self._trading[number]
            cells += (part.stop - part.start) * 2 * runner.kept
            if work >= enough or cells >= _KEPT_CELLS or number == len(runner.slices) - 1:
                yield group
                group, work, cells = [], 0.0, 0

    @property
    def chunk_count(self) -> int:
        return len(self._chunks)

    @cached_property
    def chunks_per_part(self) -> int:
        if self.valuation.paths * self.valuation.work_per_path() < _SMALL_JOB:
            return max(self.chunk_count, 1)
        return min(max(self.chunk_count // 32 * 4, 4), 64)

    def run_chunk(self, index: int) -> Tally:
        name, tally = self._chunks[index]
        with np.errstate(all="ignore"):  # overflow is reported once, when the tally is read
            return prefixed(name, tally())

    def finish(self, tally: Tally, seconds: float) -> ValuationResult:
        return Reading(self.runner, tally).result(seconds)
