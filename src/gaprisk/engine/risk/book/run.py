"""Valuing a book."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from math import ceil
from typing import Any

from gaprisk.engine.core.accumulator import Sums, merge
from gaprisk.engine.core.plan import Plan, Progress
from gaprisk.engine.core.results import Caveat, Estimate
from gaprisk.engine.risk.book.batch import Batch, Kind
from gaprisk.engine.risk.book.report import BookSums, ValuationReport
from gaprisk.engine.risk.book.request import Valuation
from gaprisk.engine.risk.book.result import ContractResult, ValuationResult
from gaprisk.engine.risk.book.runner import BookRunner
from gaprisk.engine.risk.book.warnings import some
from gaprisk.engine.risk.fair_charge import (
    NO_FAIR_CHARGE,
    FairPlan,
    Rates,
    charged,
    is_fair,
    sized,
    with_charge,
)
from gaprisk.engine.simulation.driver import DriverPlan, Stage, StageSums

# Work is counted in periods of plain CPPI on one path.
_COSTS, _DRAW = {Kind.PLAIN: 1, Kind.FULL: 3, Kind.DRIVEN: 8}, 10
_CHUNK_WORK = 2e8
_SMALL_JOB = 2e9
_KEPT_CELLS = 2**22


def value_book(
    valuation: Valuation, threads: int | None = None, progress: Progress | None = None
) -> ValuationResult:
    """Each contract's fee and risk and the book's, with any sensitivities and stresses, on the same paths.

    It runs on every core unless given `threads`, and the figures are the same to the bit for any number.
    """
    return plan_valuation(valuation).run(threads, progress)


def plan_valuation(valuation: Valuation) -> Plan[ValuationResult]:
    fair = any(is_fair(product.contract) for product in valuation.running.values())
    return _AtFairCharges(valuation) if fair else ValuationPlan(valuation)


class ValuationPlan(DriverPlan[ValuationResult]):
    """Means are cut by paths, so that no path is drawn twice. Risk is cut by contracts, so that each
    contract's quantiles are exact and only a few contracts' losses are in memory at a time."""

    def __init__(self, valuation: Valuation) -> None:
        self.valuation = valuation

    @cached_property
    def runner(self) -> BookRunner:
        return BookRunner(self.valuation)

    @cached_property
    def _stages(self) -> dict[str, list[Stage[Any]]]:
        """By the field of `BookSums` that each fills."""
        request, runner, stages = self.valuation, self.runner, dict[str, list[Stage[Any]]]()
        if runner.products and "risk" in request.outputs:
            groups = list(self._groups_of_batches())
            stages["risk"] = [Stage(len(groups), lambda index: runner.risks(groups[index]))]
            stages["stressed_losses"] = [
                self._by_paths(runner.book_losses, each) for each in request.stressed
            ]
        if runner.products and "price" in request.outputs:
            stages["price"] = [self._by_paths(runner.fees, request.base, None)]
            stages["bumped_fees"] = [
                self._by_paths(runner.fees, bump.high, bump.low) for bump in request.bumps
            ]
            stages["stressed_fees"] = [
                self._by_paths(runner.fees, each, request.base) for each in request.stressed
            ]
        for output in sorted(set(request.outputs)) if runner.products and request.by_year else ():
            stages[f"{output}_by_year"] = [self._by_paths(runner.by_year, output == "price")]
        return stages

    @cached_property
    def stages(self) -> list[Stage[Any]]:
        return [stage for stages in self._stages.values() for stage in stages]

    @cached_property
    def _drawing(self) -> float:
        return _DRAW * self.valuation.base.market_model("risk_neutral").work(self.runner.grid.times.size)

    def _by_paths(self, measure: Callable[..., Sums], *scenarios: Any) -> Stage[Sums]:
        runner, blocks = self.runner, range(self.runner.block_count)
        size = max(
            int(_CHUNK_WORK / runner.block_size / (self._drawing + sum(map(_work, runner.batches)))), 1
        )
        of_block = partial(measure, *scenarios)
        return Stage(
            ceil(len(blocks) / size), lambda n: merge(map(of_block, blocks[n * size : (n + 1) * size]))
        )

    def _groups_of_batches(self) -> Iterator[list[Batch]]:
        """Each group draws the paths again, so it holds enough contracts to be worth that."""
        runner, group, work, cells = self.runner, [], 0.0, 0
        enough = max(2.5 * self._drawing, _CHUNK_WORK / self.valuation.paths)
        for batch in runner.batches:
            group.append(batch)
            work, cells = work + _work(batch), cells + len(batch.products) * 2 * runner.kept
            if work >= enough or cells >= _KEPT_CELLS or batch is runner.batches[-1]:
                yield group
                group, work, cells = [], 0.0, 0

    @cached_property
    def chunks_per_part(self) -> int:
        if self.valuation.paths * self.valuation.work_per_path() < _SMALL_JOB:
            return max(self.chunk_count, 1)
        return min(max(self.chunk_count // 32 * 4, 4), 64)

    def read(self, sums: StageSums, seconds: float) -> ValuationResult:
        parts = {name: [sums[stage] for stage in stages] for name, stages in self._stages.items()}
        return ValuationReport(self.runner, BookSums(**parts)).result(seconds)


class _AtFairCharges(FairPlan[ValuationResult]):
    def __init__(self, valuation: Valuation) -> None:
        super().__init__({place: product.contract for place, product in valuation.running.items()})
        self.valuation = valuation

    def plan(self, rates: Rates, paths: int, *, price_only: bool) -> ValuationPlan:
        request = self.valuation
        fields = {name: getattr(request, name) for name in Valuation.model_fields}
        fields |= sized(paths, price_only=price_only) | {"as_of": request.day}
        if price_only:
            fields |= {"stresses": (), "sensitivities": False}
        if request.contracts:
            fields["contracts"] = charged(request.contracts, rates)
        else:
            (fields["contract"],) = charged([request.contract], rates)
        return ValuationPlan(Valuation.model_construct(**fields))

    def paths(self, rates: Rates) -> int:
        return self.valuation.paths

    def figures(self, result: ValuationResult, place: int) -> ContractResult:
        return result.contracts[place]

    def annotated(self, result: ValuationResult, charges: Mapping[int, Estimate | None]) -> ValuationResult:
        for place, charge in charges.items():
            result.contracts[place] = with_charge(result.contracts[place], charge)
        if unfair := [result.contracts[place].id for place, charge in charges.items() if charge is None]:
            message = f"{NO_FAIR_CHARGE.message} This concerns {some(unfair)}."
            result.warnings.append(Caveat(code=NO_FAIR_CHARGE.code, message=message))
        if len(self.valuation.running) == 1:  # the book's price is then the contract's
            (charge,) = charges.values()
            return with_charge(result, charge) if charge else result
        return result


def _work(batch: Batch) -> float:
    """On one path."""
    return batch.steps * _COSTS[batch.kind]
