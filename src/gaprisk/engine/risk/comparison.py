"""Several contracts on the same paths, and their differences from the first."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from math import ceil, sqrt
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from gaprisk.engine.core.accumulator import Accumulator
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.plan import Plan, Progress
from gaprisk.engine.core.results import ENGINE_VERSION, Caveat, Estimate, Result, Tail
from gaprisk.engine.core.spec import Floats, field
from gaprisk.engine.dates.grid import DateGrid
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.assets import Model
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.resolve import check_contract, product_of
from gaprisk.engine.risk.fair_charge import (
    NO_FAIR_CHARGE,
    FairPlan,
    Rates,
    charged,
    is_fair,
    sized,
    with_charge,
)
from gaprisk.engine.risk.model_range import ModelRange
from gaprisk.engine.simulation.contract_statistics import ContractStatistics, ContractSums, Draw, combined
from gaprisk.engine.simulation.driver import DriverPlan, Stage, StageSums, drive
from gaprisk.engine.simulation.paths import SharedPaths, shared_path_count
from gaprisk.engine.simulation.request import DEFAULT_PATHS, Output, Paths, SamplingOptions, check_work
from gaprisk.engine.simulation.residuals import Residuals
from gaprisk.engine.simulation.result import Figures, Run
from gaprisk.engine.statistics.moments import Moments

MAX_CONTRACTS = 100
_FIGURE = {"value": -0.0012, "standard_error": 0.00001}


class ComparisonOptions(SamplingOptions):
    """Everything in a comparison but the model, the market and the contracts."""

    paths: Paths = field("The number of paths under each measure.", 100_000, default=DEFAULT_PATHS)


class Comparison(ComparisonOptions):
    """Contracts on one asset. They may differ in every term, calendar and maturity included."""

    model: Model = field("The risky asset.", {"type": "jump_diffusion", "volatility": 0.2})
    market: Market = field("Rates and yields.", {"rate": 0.01})
    contracts: tuple[Contract, ...] = field(
        "The first is the one that the others are compared with.", [], min_length=1, max_length=MAX_CONTRACTS
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for market_model, _ in self.runs:
            market_model.check()
        for index, contract in enumerate(self.contracts):
            check_contract(contract, self.model, self.market, f"/contracts/{index}")
            if contract.continuous:
                raise InputError(
                    f"/contracts/{index}/rebalancing", "Contracts that share paths need a calendar."
                )
        check_work(self.paths, self.work_per_path())
        return self

    def work_per_path(self) -> float:
        dates, trading = self.grid().times.size, sum(contract.periods + 100 for contract in self.contracts)
        return sum(market_model.work(dates) + trading for market_model, _ in self.runs)

    def grid(self) -> DateGrid:
        return DateGrid(contract.times() for contract in self.contracts)

    @property
    def runs(self) -> list[tuple[MarketModel, set[Output]]]:
        return self.runs_of(self.model, self.market, max(contract.maturity for contract in self.contracts))


class Difference(Result):
    """A contract's figures less the first contract's. The errors allow for the shared paths."""

    contract: int = field("Its position in the request, from 0.", 1)
    gap_fee: Estimate | None = field("In money.", _FIGURE, default=None)
    loss_probability: Estimate | None = field("A difference of probabilities.", _FIGURE, default=None)
    breach_probability: Estimate | None = field("A difference of probabilities.", _FIGURE, default=None)
    expected_loss: Estimate | None = field("In money.", _FIGURE, default=None)
    tail: list[Tail] | None = field("Of the issuer's loss, in money.", [], default=None)
    outcome_mean: Estimate | None = field("Of the final value, in money.", _FIGURE, default=None)
    outperformance_probability: Estimate | None = field(
        "The chance that its final value is above the first contract's.", {"value": 0.4}, default=None
    )


class ComparisonResult(Result):
    """Each contract's figures, or each model's, and how they differ."""

    contracts: list[Figures] = field("In the order of the request. Empty when models are compared.", [])
    differences: list[Difference] = field("One for each contract after the first.", [])
    models: list[Figures] | None = field(
        "In the order of the request. Null unless models are compared.", None, default=None
    )
    range: ModelRange | None = field("Of the figures, over those models.", None, default=None)
    run: Run = field("How the figures were computed.", {"paths": 100_000, "seed": 7})
    warnings: list[Caveat] = field("Of all the contracts or models.", [])


def compare(
    comparison: Comparison, threads: int | None = None, progress: Progress | None = None
) -> ComparisonResult:
    """Run the contracts on the same plainly sampled paths."""
    return plan_comparison(comparison).run(threads, progress)


def plan_comparison(comparison: Comparison) -> Plan[ComparisonResult]:
    return (
        _AtFairCharges(comparison) if any(map(is_fair, comparison.contracts)) else ComparisonPlan(comparison)
    )


@dataclass
class PairedSums(Accumulator):
    own: ContractSums
    pairs: dict[str, Moments]  # by figure: this contract's and the first one's, for their correlation


class ComparisonPlan(DriverPlan[ComparisonResult]):
    """A stage for each measure, in which every contract runs on each chunk of paths."""

    def __init__(self, comparison: Comparison, *, aligned: bool = False) -> None:
        """With `aligned`, comparisons under nearby models get nearby paths."""
        self.comparison, self.grid, self.aligned = comparison, comparison.grid(), aligned
        self.chunk_size = shared_path_count(self.grid)

    @cached_property
    def statistics(self) -> list[list[ContractStatistics]]:
        request = self.comparison
        products = [product_of(contract, request.model, request.market) for contract in request.contracts]
        return [
            [ContractStatistics(run, each, outputs, by_year=request.by_year) for each in products]
            for run, outputs in request.runs
        ]

    @cached_property
    def residuals(self) -> Residuals:
        return Residuals(each.product for each in self.statistics[0])

    @cached_property
    def stages(self) -> list[Stage[list[PairedSums]]]:
        count = ceil(self.comparison.paths / self.chunk_size)
        return [Stage(count, partial(self._chunk, statistics)) for statistics in self.statistics]

    def _chunk(self, statistics: list[ContractStatistics], index: int) -> list[PairedSums]:
        request, market_model = self.comparison, statistics[0].market_model
        n_paths = min(self.chunk_size, request.paths - index * self.chunk_size)
        key = request.seed, int(market_model.measure == "real_world"), index
        paths = SharedPaths.draw(market_model, self.grid, n_paths, key, self.residuals, aligned=self.aligned)
        sums, first = [], dict[str, Floats]()
        for each in statistics:
            terminal = drive(each.product.open(n_paths, activity="risk" in each.outputs), paths)
            draw = Draw(terminal, paths.discounts(each.product.payment_times))
            rows = _paired_rows(each, draw, request.levels)
            pairs = {name: Moments.of(np.array([rows[name], row])) for name, row in first.items()}
            if first and "outcome_mean" in rows:
                pairs["ahead"] = Moments.of(
                    (rows["outcome_mean"] > first["outcome_mean"]).astype(float)[None]
                )
            sums.append(PairedSums(each.collect(draw), pairs))
            first = first or rows
        return sums

    def read(self, sums: StageSums, seconds: float) -> ComparisonResult:
        request, contracts, differences = self.comparison, list[Figures](), []
        warnings = request.input_warnings(request.model, request.market)
        for number in range(len(request.contracts)):
            runs = [
                (each[number], sums[stage][number])
                for each, stage in zip(self.statistics, self.stages, strict=True)
            ]
            contracts.append(
                combined(each.read(paired.own, request.levels, request.paths) for each, paired in runs)
            )
            warnings += [_of_contract(number, warning) for warning in contracts[-1].warnings]
            if number:
                pairs = runs[0][1].pairs | runs[-1][1].pairs
                differences.append(_difference(number, contracts[-1], contracts[0], pairs))
        run = Run(paths=request.paths, seed=request.seed, seconds=seconds, engine_version=ENGINE_VERSION)
        return ComparisonResult(contracts=contracts, differences=differences, run=run, warnings=warnings)


class _AtFairCharges(FairPlan[ComparisonResult]):
    def __init__(self, comparison: Comparison) -> None:
        super().__init__(dict(enumerate(comparison.contracts)))
        self.comparison = comparison

    def plan(self, rates: Rates, paths: int, *, price_only: bool) -> ComparisonPlan:
        changes = sized(paths, price_only=price_only) | {
            "contracts": charged(self.comparison.contracts, rates)
        }
        return ComparisonPlan(self.comparison.model_copy(update=changes))

    def paths(self, rates: Rates) -> int:
        return self.comparison.paths

    def figures(self, result: ComparisonResult, place: int) -> Figures:
        return result.contracts[place]

    def annotated(self, result: ComparisonResult, charges: Mapping[int, Estimate | None]) -> ComparisonResult:
        for place, charge in charges.items():
            result.contracts[place] = with_charge(result.contracts[place], charge)
            if charge is None:
                result.warnings.append(_of_contract(place, NO_FAIR_CHARGE))
        return result


def _of_contract(number: int, warning: Caveat) -> Caveat:
    return Caveat(code=warning.code, message=f"Contract {number}: {warning.message}")


def _paired_rows(statistics: ContractStatistics, draw: Draw, levels: tuple[float, ...]) -> dict[str, Floats]:
    """For each figure, what a path adds to its error. Only the correlations of these are used."""
    rows = {"gap_fee": statistics.fees(draw)} if "price" in statistics.outputs else {}
    if "risk" in statistics.outputs:
        contract, terminal, loss = statistics.product.contract, draw.terminal, draw.terminal.loss
        rows["loss_probability"], rows["breach_probability"] = (
            (loss > 0).astype(float),
            (terminal.shortfall >= 0).astype(float),
        )
        rows["expected_loss"], rows["outcome_mean"] = (
            loss,
            terminal.surplus * contract.unit + contract.guarantee,
        )
        # The chunk's own quantiles are near enough for a correlation.
        ordered = np.sort(loss)
        for index, level in enumerate(levels):
            excess = np.maximum(loss - ordered[max(int(level * ordered.size) - 1, 0)], 0.0)
            rows[f"value_at_risk {index}"], rows[f"expected_shortfall {index}"] = 1.0 * (excess > 0), excess
    return rows


def _difference(number: int, own: Figures, first: Figures, pairs: dict[str, Moments]) -> Difference:
    def less(name: str, a: Estimate | None, b: Estimate | None) -> Estimate | None:
        if a is None or b is None:
            return None
        x, y = a.standard_error or 0.0, b.standard_error or 0.0
        apart = max(1 - pairs[name].correlation(0, 1), 0.0)
        return Estimate(value=a.value - b.value, standard_error=sqrt((x - y) ** 2 + 2 * x * y * apart))

    figures: dict[str, Any] = {}
    if own.price and first.price:
        figures["gap_fee"] = less("gap_fee", own.price.gap_fee, first.price.gap_fee)
    if own.risk and first.risk and own.outcome and first.outcome:
        for name in "loss_probability", "breach_probability", "expected_loss":
            figures[name] = less(name, getattr(own.risk, name), getattr(first.risk, name))
        figures["tail"] = [
            Tail(
                level=a.level,
                value_at_risk=less(f"value_at_risk {index}", a.value_at_risk, b.value_at_risk),
                expected_shortfall=less(
                    f"expected_shortfall {index}", a.expected_shortfall, b.expected_shortfall
                ),
            )
            for index, (a, b) in enumerate(zip(own.risk.tail, first.risk.tail, strict=True))
        ]
        figures["outcome_mean"] = less("outcome_mean", own.outcome.mean, first.outcome.mean)
        figures["outperformance_probability"] = pairs["ahead"].mean()
    return Difference(contract=number, **figures)
