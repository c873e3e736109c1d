"""Several contracts on the same paths, and their differences from the first."""

from functools import cached_property
from math import ceil, sqrt
from typing import Self

import numpy as np
from pydantic import model_validator

from gaprisk.engine.core.plan import Plan, Progress, Tally, prefixed, section
from gaprisk.engine.core.results import ENGINE_VERSION, Caveat, Estimate, Result, Tail
from gaprisk.engine.core.spec import Floats, field
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.assets import Model
from gaprisk.engine.models.caveats import input_caveats
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.fund import Ends
from gaprisk.engine.products.legs import unit_of
from gaprisk.engine.products.obpi import participation
from gaprisk.engine.products.strategies import Obpi
from gaprisk.engine.simulation.ledger import Ledger, read_ledgers
from gaprisk.engine.simulation.request import (
    DEFAULT_PATHS,
    Paths,
    SamplingOptions,
    check_contract,
    check_work,
    check_worlds,
    steps_of,
)
from gaprisk.engine.simulation.result import Figures, Run
from gaprisk.engine.simulation.shared import SharedPaths, lanes_for, union_of_dates
from gaprisk.engine.simulation.world import World
from gaprisk.engine.statistics.moments import Moments, cross_products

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
        for index, contract in enumerate(self.contracts):
            check_contract(contract, self.market, f"/contracts/{index}")
        dates, worlds = union_of_dates(self.contracts), self.worlds()
        check_worlds(worlds)
        trading = sum(steps_of(worlds[0], contract) + 100 for contract in self.contracts)
        check_work(self.paths, sum(world.work(dates.size) + trading for world in worlds))
        return self

    def worlds(self) -> list[World]:
        horizon = max(contract.maturity for contract in self.contracts)
        return [World(self.model, self.market, measure, horizon) for measure in self.measures(self.model)]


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
    """Each contract's figures, and how they differ."""

    contracts: list[Figures] = field("In the order of the request.", [])
    differences: list[Difference] = field("One for each contract after the first.", [])
    run: Run = field("How the figures were computed.", {"paths": 100_000, "seed": 7})
    warnings: list[Caveat] = field("Of all the contracts.", [])


def compare(
    comparison: Comparison, threads: int | None = None, progress: Progress | None = None
) -> ComparisonResult:
    """Run the contracts on the same plainly sampled paths."""
    return ComparisonPlan(comparison).run(threads, progress)


class ComparisonPlan(Plan[ComparisonResult]):
    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        self.dates = union_of_dates(comparison.contracts)
        self.lanes = lanes_for(self.dates)
        self.chunks_per_world = ceil(comparison.paths / self.lanes)

    @cached_property
    def ledgers(self) -> list[list[Ledger]]:
        asked = self.comparison
        outputs = asked.measures(asked.model)
        return [
            [Ledger(w, contract, outputs[w.measure]) for contract in asked.contracts] for w in asked.worlds()
        ]

    @cached_property
    def participations(self) -> list[float]:
        asked = self.comparison
        return [
            participation(contract, asked.model, asked.market) if isinstance(contract.strategy, Obpi) else 0.0
            for contract in asked.contracts
        ]

    @property
    def chunk_count(self) -> int:
        return len(self.ledgers) * self.chunks_per_world

    def run_chunk(self, index: int) -> Tally:
        run, index = divmod(index, self.chunks_per_world)
        asked, world = self.comparison, self.ledgers[run][0].world
        lanes = min(self.lanes, asked.paths - index * self.lanes)
        paths = SharedPaths(world, self.dates, lanes, (asked.seed, int(world.measure == "real_world"), index))
        tally: Tally = {}
        first: dict[str, Floats] = {}
        for number, (ledger, amount) in enumerate(zip(self.ledgers[run], self.participations, strict=True)):
            with np.errstate(all="ignore"):  # overflow is reported once, when the tally is read
                ends = paths.run(ledger.contract, activity="risk" in ledger.outputs, participation=amount)
                discounts = paths.discounts(ledger.contract.maturity)
                own, rows = ledger.tally(ends, discounts), _paired_rows(ledger, ends, discounts, asked.levels)
                first = first or rows
                if number:
                    own |= {
                        f"pair {name}": cross_products(np.array([rows[name], first[name]])) for name in rows
                    }
                    if "value" in rows:
                        own["ahead"] = cross_products((rows["value"] > first["value"]).astype(float)[None])
            tally |= prefixed(f"{run} {number}", own)
        return tally

    def finish(self, tally: Tally, seconds: float) -> ComparisonResult:
        asked = self.comparison
        warnings = input_caveats(asked.model, asked.market, priced="price" in asked.outputs)
        contracts, differences = list[Figures](), []
        for number in range(len(asked.contracts)):
            entries = [
                (row[number], section(f"{run} {number}", tally)) for run, row in enumerate(self.ledgers)
            ]
            contracts.append(Figures(**read_ledgers(entries, asked.levels, asked.paths)))
            warnings += [
                Caveat(code=caveat.code, message=f"Contract {number}: {caveat.message}")
                for caveat in contracts[-1].warnings
            ]
            if number:
                pairs = {name: sums for _, own in entries for name, sums in own.items()}
                differences.append(_difference(number, contracts[-1], contracts[0], pairs))
        run = Run(paths=asked.paths, seed=asked.seed, seconds=seconds, engine_version=ENGINE_VERSION)
        return ComparisonResult(contracts=contracts, differences=differences, run=run, warnings=warnings)


def _paired_rows(
    ledger: Ledger, ends: Ends, discounts: Floats | None, levels: tuple[float, ...]
) -> dict[str, Floats]:
    """For each figure, what a path adds to its error. Only the correlations of these are used."""
    rows = {}
    if "price" in ledger.outputs:
        rows["gap_fee"] = ends.loss if discounts is None else ends.loss * discounts
    if "risk" in ledger.outputs:
        contract = ledger.contract
        rows["loss_probability"], rows["breach_probability"] = (
            (ends.loss > 0).astype(float),
            (ends.shortfall >= 0).astype(float),
        )
        rows["expected_loss"], rows["value"] = (
            ends.loss,
            ends.surplus * unit_of(contract) + contract.guarantee,
        )
        # The chunk's own quantiles are near enough for a correlation.
        ordered = np.sort(ends.loss)
        for index, level in enumerate(levels):
            excess = np.maximum(ends.loss - ordered[max(int(level * ordered.size) - 1, 0)], 0.0)
            rows[f"value_at_risk {index}"], rows[f"expected_shortfall {index}"] = (
                (excess > 0).astype(float),
                excess,
            )
    return rows


def _difference(number: int, own: Figures, first: Figures, tally: Tally) -> Difference:
    def less(name: str, a: Estimate | None, b: Estimate | None) -> Estimate | None:
        if a is None or b is None:
            return None
        x, y = a.standard_error or 0.0, b.standard_error or 0.0
        apart = max(1 - Moments(tally[f"pair {name}"]).correlation(0, 1), 0.0)
        return Estimate(value=a.value - b.value, standard_error=sqrt((x - y) ** 2 + 2 * x * y * apart))

    found = Difference(contract=number)
    if own.price and first.price:
        found = found.model_copy(update={"gap_fee": less("gap_fee", own.price.gap_fee, first.price.gap_fee)})
    if not (own.risk and first.risk and own.outcome and first.outcome):
        return found
    names = "loss_probability", "breach_probability", "expected_loss"
    tail = [
        Tail(
            level=a.level,
            value_at_risk=less(f"value_at_risk {index}", a.value_at_risk, b.value_at_risk),
            expected_shortfall=less(
                f"expected_shortfall {index}", a.expected_shortfall, b.expected_shortfall
            ),
        )
        for index, (a, b) in enumerate(zip(own.risk.tail, first.risk.tail, strict=True))
    ]
    return found.model_copy(
        update={name: less(name, getattr(own.risk, name), getattr(first.risk, name)) for name in names}
        | {
            "tail": tail,
            "outcome_mean": less("value", own.outcome.mean, first.outcome.mean),
            "outperformance_probability": Moments(tally["ahead"]).mean(),
        }
    )
