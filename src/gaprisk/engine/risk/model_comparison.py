"""One contract under several models: how much the choice of model matters."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

from pydantic import ValidationError, model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.plan import Plan, Progress
from gaprisk.engine.core.results import ENGINE_VERSION, Caveat
from gaprisk.engine.core.spec import SOURCE, field
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.assets import Model
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.risk.comparison import ComparisonOptions, ComparisonResult
from gaprisk.engine.risk.model_range import model_range
from gaprisk.engine.risk.simulation import plan_simulation
from gaprisk.engine.simulation.request import Simulation, check_work
from gaprisk.engine.simulation.result import Figures, Run

MAX_MODELS = 20
_MIXED_MEASURES = Caveat(
    code="mixed_measures",
    message="Some models have a real_world and others have none, so the ranges of the risk figures mix "
    "real-world and risk-neutral ones. The fees are not affected. Give every model a real_world, or none.",
)


class ModelComparison(ComparisonOptions):
    """One contract under several models of the risky asset."""

    models: tuple[Model, ...] = field("Of any types.", [], min_length=1, max_length=MAX_MODELS)
    market: Market = field("Rates and yields.", {"rate": 0.01})
    contract: Contract = field("The guarantee and the fund's terms.", {})

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_work(self.paths, sum(each.work_per_path() for each in self.simulations()))
        return self

    def simulations(self) -> list[Simulation]:
        shared = {name: value for name, value in self if name != "models"}
        simulations = []
        for place, model in enumerate(self.models):
            try:
                simulations.append(Simulation(**shared, model=model))
            except ValidationError as error:
                fault = error.errors()[0].get("ctx", {}).get("error")
                if not isinstance(fault, InputError):
                    raise
                if fault.pointer.split("/")[1] == "model":
                    pointer = f"/models/{place}{fault.pointer.removeprefix('/model')}"
                    raise InputError(pointer, fault.detail, fault.code) from error
                raise InputError(fault.pointer, f"Model {place}: {fault.detail}", fault.code) from error
        return simulations


def compare_models(
    comparison: ModelComparison, threads: int | None = None, progress: Progress | None = None
) -> ComparisonResult:
    """Each model's figures are those that `simulate` gives with the same seed."""
    inherited = [getattr(vars(model).get(SOURCE), "warnings", ()) for model in comparison.models]
    return ModelComparisonPlan(comparison, inherited).run(threads, progress)


class ModelComparisonPlan(Plan[ComparisonResult]):
    """The parts of each model's simulation in turn. Each counts as one chunk here."""

    chunks_per_part = 1

    def __init__(self, comparison: ModelComparison, inherited: Sequence[Sequence[Caveat]] = ()) -> None:
        """`inherited` has the warnings of each model's fit."""
        self.comparison, self.inherited = comparison, inherited or [()] * len(comparison.models)
        self.plans = [plan_simulation(each) for each in comparison.simulations()]

    @cached_property
    def _parts(self) -> list[tuple[int, int]]:
        return [(place, part) for place, plan in enumerate(self.plans) for part in range(plan.part_count)]

    @property
    def chunk_count(self) -> int:
        return len(self._parts)

    def run_chunk(self, index: int) -> Any:
        return self.run_part(index, 1)

    def run_part(self, part: int, threads: int | None = None, progress: Progress | None = None) -> Any:
        place, own = self._parts[part]
        return {str(place): self.plans[place].run_part(own, threads, progress)}

    def finish(self, sums: Any, seconds: float) -> ComparisonResult:
        results = [plan.finish(sums[str(place)], seconds) for place, plan in enumerate(self.plans)]
        models = [
            Figures(**dict(result) | {"warnings": list(dict.fromkeys([*result.warnings, *inherited]))})
            for result, inherited in zip(results, self.inherited, strict=True)
        ]
        warnings = [
            Caveat(code=warning.code, message=f"Model {place}: {warning.message}")
            for place, figures in enumerate(models)
            for warning in figures.warnings
        ]
        if len({figures.risk.measure for figures in models if figures.risk}) > 1:
            warnings.append(_MIXED_MEASURES)
        run = Run(
            paths=self.comparison.paths,
            seed=self.comparison.seed,
            seconds=seconds,
            engine_version=ENGINE_VERSION,
            variance_reduction=sorted({name for each in results for name in each.run.variance_reduction}),
        )
        return ComparisonResult(
            contracts=[], differences=[], models=models, range=model_range(models), run=run, warnings=warnings
        )
