"""A sweep by simulation, for contracts that no instant method solves."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal, Self

from pydantic import ValidationError, model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.plan import Plan, Progress
from gaprisk.engine.core.results import Caveat, Estimate, Result
from gaprisk.engine.core.spec import field
from gaprisk.engine.dates.calendar import Rebalancing
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.assets import Model
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.risk.comparison import Comparison, ComparisonOptions, ComparisonPlan
from gaprisk.engine.risk.fair_charge import FairPlan, Rates, charged, is_fair, sized, with_charge
from gaprisk.engine.risk.instant.gap_risk import CONTRACT_EXAMPLE
from gaprisk.engine.risk.simulation import SimulationPlan
from gaprisk.engine.risk.variations import Point, Variation, Varied
from gaprisk.engine.simulation.driver import DriverPlan, Stage, StageSums
from gaprisk.engine.simulation.request import Simulation, check_work
from gaprisk.engine.simulation.result import Figures, Run

_NOT_SHARED = Caveat(
    code="paths_not_shared",
    message="Continuous trading is simulated from event to event, so that point does not share the paths of "
    "the others, and its noise does not cancel against theirs.",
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
        check_work(self.paths, sum(run.work_per_path() for run, _ in self.runs(self.points())))
        return self

    def points(self) -> list[Point]:
        return self.vary.points(Point(self.model, self.market, self.contract))

    def runs(self, points: list[Point]) -> list[tuple[Comparison | Simulation, list[int]]]:
        """Each run and its points: a comparison of all that can share paths, and the others one by one."""
        common = {name: getattr(self, name) for name in ComparisonOptions.model_fields}
        groups: dict[object, list[int]] = {}
        for index, point in sorted(enumerate(points), key=lambda each: each[1].contract.continuous):
            groups.setdefault(index if point.contract.continuous else point[:2], []).append(index)
        runs: list[tuple[Comparison | Simulation, list[int]]] = []
        for places in groups.values():
            model, market, contract = points[places[0]]
            fields = common | {"model": model, "market": market}
            try:
                if contract.continuous:
                    runs.append((Simulation(**fields, contract=contract), places))
                else:
                    contracts = tuple(points[place].contract for place in places)
                    runs.append((Comparison(**fields, contracts=contracts), places))
            except ValidationError as error:
                fault = error.errors()[0].get("ctx", {}).get("error")
                if not isinstance(fault, InputError):
                    raise
                raise InputError(self._pointer(fault.pointer, places), fault.detail) from error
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
    method: Literal["simulation"] = field(
        "How the figures were computed.", "simulation", default="simulation"
    )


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
    return plan_sweep(request).run(threads, progress)


def plan_sweep(request: SimulatedSweep) -> Plan[SimulatedSweepResult]:
    points = request.points()
    fair = any(is_fair(point.contract) for point in points)
    return _AtFairCharges(request, points) if fair else SweepPlan(request, points)


def _boldness(run: Simulation) -> float:
    """The point with the largest multiplier needs the shortest steps and the strongest tilt."""
    return getattr(run.contract.strategy, "multiplier", 0.0)


class SweepPlan(DriverPlan[SimulatedSweepResult]):
    """The stages of each run in turn."""

    def __init__(self, request: SimulatedSweep, points: list[Point]) -> None:
        self.request, self.points, runs = request, points, request.runs(points)
        aligned = len({point[:2] for point in points}) > 1
        self.places = [places for _, places in runs]
        continuous = [run for run, _ in runs if isinstance(run, Simulation)]
        guide = max(continuous, key=_boldness).contract if len(continuous) > 1 and not aligned else None
        self.mixed = 0 < len(continuous) < len(runs) or (aligned and bool(continuous))
        self.plans: list[DriverPlan[Any]] = [
            ComparisonPlan(run, aligned=aligned)
            if isinstance(run, Comparison)
            else SimulationPlan(run, guide)
            for run, _ in runs
        ]

    @cached_property
    def stages(self) -> list[Stage[Any]]:
        return [stage for plan in self.plans for stage in plan.stages]

    def read(self, sums: StageSums, seconds: float) -> SimulatedSweepResult:
        request, results = self.request, [plan.read(sums, seconds) for plan in self.plans]
        of_inputs = [request.input_warnings(point.model, point.market) for point in self.points]
        common = [warning for warning in of_inputs[0] if all(warning in own for own in of_inputs)]
        by_index: dict[int, SimulatedPoint] = {}
        for places, result in zip(self.places, results, strict=True):
            each = [result] if isinstance(result, Figures) else result.contracts
            for index, figures in zip(places, each, strict=True):
                parts = {name: getattr(figures, name) for name in Figures.model_fields}
                own = dict.fromkeys([*of_inputs[index], *figures.warnings])
                parts["warnings"] = [warning for warning in own if warning not in common]
                by_index[index] = SimulatedPoint(value=request.vary.values[index], **parts)
        return SimulatedSweepResult(
            varied=request.vary.type,
            points=[by_index[index] for index in sorted(by_index)],
            run=results[0].run,
            warnings=common + [_NOT_SHARED] * self.mixed,
        )


class _AtFairCharges(FairPlan[SimulatedSweepResult]):
    def __init__(self, request: SimulatedSweep, points: list[Point]) -> None:
        super().__init__({place: point.contract for place, point in enumerate(points)})
        self.request, self.points = request, points

    def plan(self, rates: Rates, paths: int, *, price_only: bool) -> SweepPlan:
        contracts = charged([point.contract for point in self.points], rates)
        points = [point._replace(contract=each) for point, each in zip(self.points, contracts, strict=True)]
        return SweepPlan(self.request.model_copy(update=sized(paths, price_only=price_only)), points)

    def paths(self, rates: Rates) -> int:
        return self.request.paths

    def figures(self, result: SimulatedSweepResult, place: int) -> SimulatedPoint:
        return result.points[place]

    def annotated(
        self, result: SimulatedSweepResult, charges: Mapping[int, Estimate | None]
    ) -> SimulatedSweepResult:
        for place, charge in charges.items():
            result.points[place] = with_charge(result.points[place], charge)
        return result
