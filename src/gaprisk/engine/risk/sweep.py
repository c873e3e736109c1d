"""A sweep by simulation, for contracts that no instant method solves."""

from functools import cached_property
from typing import Any, Literal, Self

from pydantic import ValidationError, model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.plan import Progress
from gaprisk.engine.core.results import Caveat, Result
from gaprisk.engine.core.spec import field
from gaprisk.engine.dates.calendar import Rebalancing
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.assets import Model
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.risk.comparison import Comparison, ComparisonOptions, ComparisonPlan
from gaprisk.engine.risk.instant.gap_risk import CONTRACT_EXAMPLE
from gaprisk.engine.risk.simulation import SimulationPlan
from gaprisk.engine.risk.variations import Variation, Varied
from gaprisk.engine.simulation.driver import DriverPlan, Stage, StageSums
from gaprisk.engine.simulation.request import Simulation, check_work
from gaprisk.engine.simulation.result import Figures, Run

_NOT_SHARED = Caveat(
    code="paths_not_shared",
    message="Continuous trading is simulated from event to event, so that point does not share the paths of "
    "the calendars, and its noise does not cancel against theirs.",
)


class SweepOptions(ComparisonOptions):
    """Everything in a simulated sweep but the model and the market."""

    contract: Contract = field("The fund and its guarantee.", CONTRACT_EXAMPLE)
    vary: Variation = field("The term and its values.", {"type": "multiplier", "values": [2, 4, 6]})


class SimulatedSweep(SweepOptions):
    """A contract, with one term that takes each of a list of values in place of its own."""

    model: Model = field("The risky asset.", {"type": "jump_diffusion", "volatility": 0.2})
    market: Market = field("Rates and yields.", {"rate": 0.01})

    @model_validator(mode="after")
    def _check(self) -> Self:
        works = [run.work_per_path() for run, _ in self.runs() if isinstance(run, Simulation)]
        check_work(self.paths, len(works) * max(works, default=0))
        return self

    def runs(self) -> list[tuple[Comparison | Simulation, list[int]]]:
        """Each run and its points: a comparison of all that have a calendar, and the others one by one."""
        common = {name: value for name, value in self if name not in ("contract", "vary")}
        contracts = self.vary.applied_to(self.contract)
        dated = [index for index, contract in enumerate(contracts) if not contract.continuous]
        groups = [[index] for index, contract in enumerate(contracts) if contract.continuous]
        runs: list[tuple[Comparison | Simulation, list[int]]] = []
        for points in filter(None, [dated, *groups]):
            try:
                if points is dated:
                    runs.append((Comparison(**common, contracts=tuple(contracts[i] for i in dated)), points))
                else:
                    runs.append((Simulation(**common, contract=contracts[points[0]]), points))
            except ValidationError as error:
                fault = error.errors()[0].get("ctx", {}).get("error")
                if not isinstance(fault, InputError):
                    raise
                raise InputError(self._pointer(fault.pointer, points), fault.detail) from error
        return runs

    def _pointer(self, pointer: str, points: list[int]) -> str:
        """A pointer into a run's request, as one into this request."""
        match pointer.split("/")[1:]:
            case ["contracts"]:
                return "/vary/values" if self.vary.type == "rebalancing" else "/contract/rebalancing"
            case ["contracts", index, term] if term == self.vary.type:
                return f"/vary/values/{points[int(index)]}"
            case ["contracts", _, *rest]:
                return "/".join(["/contract", *rest])
        return pointer


class SimulatedPoint(Figures):
    """The figures at one value."""

    value: float | Rebalancing = field("Of the varied term, as the request gave it.", 4)
    method: Literal["simulation"] = field("How the figures were runs.", "simulation", default="simulation")


class SimulatedSweepResult(Result):
    """Figures that are ready to plot."""

    varied: Varied = field("The term that varies.", "multiplier")
    points: list[SimulatedPoint] = field("One for each value, in the request's order.", [])
    run: Run = field("How the figures were computed.", {"paths": 100_000, "seed": 7})
    warnings: list[Caveat] = field("Those that hold for every point. Each point has its own too.", [])


def simulate_sweep(
    request: SimulatedSweep, threads: int | None = None, progress: Progress | None = None
) -> SimulatedSweepResult:
    """Run all points on the same paths, so that a plotted curve is smooth."""
    return SweepPlan(request).run(threads, progress)


def _boldness(run: Simulation) -> float:
    """The point with the largest multiplier needs the shortest steps and the strongest tilt."""
    return getattr(run.contract.strategy, "multiplier", 0.0)


class SweepPlan(DriverPlan[SimulatedSweepResult]):
    """The stages of each run in turn."""

    def __init__(self, request: SimulatedSweep) -> None:
        self.request = request
        runs = request.runs()
        self.points = [points for _, points in runs]
        continuous = [run for run, _ in runs if isinstance(run, Simulation)]
        guide = max(continuous, key=_boldness).contract if len(continuous) > 1 else None
        self.mixed = 0 < len(continuous) < len(runs)
        self.plans: list[DriverPlan[Any]] = [
            ComparisonPlan(run) if isinstance(run, Comparison) else SimulationPlan(run, guide)
            for run, _ in runs
        ]

    @cached_property
    def stages(self) -> list[Stage[Any]]:
        return [stage for plan in self.plans for stage in plan.stages]

    def read(self, sums: StageSums, seconds: float) -> SimulatedSweepResult:
        request, results = self.request, [plan.read(sums, seconds) for plan in self.plans]
        common = request.input_warnings(request.model, request.market)
        by_index: dict[int, SimulatedPoint] = {}
        for points, result in zip(self.points, results, strict=True):
            each = [result] if isinstance(result, Figures) else result.contracts
            for index, figures in zip(points, each, strict=True):
                parts = {name: getattr(figures, name) for name in Figures.model_fields}
                parts["warnings"] = [warning for warning in figures.warnings if warning not in common]
                by_index[index] = SimulatedPoint(value=request.vary.values[index], **parts)
        return SimulatedSweepResult(
            varied=request.vary.type,
            points=[by_index[index] for index in sorted(by_index)],
            run=results[0].run,
            warnings=common + [_NOT_SHARED] * self.mixed,
        )
