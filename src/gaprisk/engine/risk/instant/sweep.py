"""Instant figures along a list of multipliers, guarantees or calendars."""

from gaprisk.engine.analytic.fund import NeedsSimulation, resolve
from gaprisk.engine.analytic.solver import WORK, Solver
from gaprisk.engine.core.results import Caveat, Result
from gaprisk.engine.core.spec import field
from gaprisk.engine.dates.calendar import Rebalancing
from gaprisk.engine.models.warnings import input_warnings, level_warnings
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.risk.instant.gap_risk import CONTRACT_EXAMPLE, GapRiskResult, Setting, figures
from gaprisk.engine.risk.variations import Variation, Varied


class Sweep(Setting):
    """A contract, with one term that takes each of a list of values in place of its own."""

    contract: Contract = field("The fund and its guarantee.", CONTRACT_EXAMPLE)
    vary: Variation = field("The term and its values.", {"type": "multiplier", "values": [2, 4, 6]})


class SweepPoint(GapRiskResult):
    """The figures at one value."""

    value: float | Rebalancing = field("Of the varied term, as the request gave it.", 4)


class SweepResult(Result):
    """Figures that are ready to plot."""

    varied: Varied = field("The term that varies.", "multiplier")
    points: list[SweepPoint] = field("One for each value, in the request's order.", [])
    warnings: list[Caveat] = field("Those that hold for every point. Each point has its own too.", [])


def sweep(request: Sweep) -> SweepResult:
    """Raises `InputError` if any point needs a simulation."""
    contracts = request.vary.applied_to(request.contract)
    try:
        resolved = [resolve(request.model, request.market, contract) for contract in contracts]
    except NeedsSimulation as error:
        raise NeedsSimulation(error.pointer, error.detail, "needs_simulated_sweep") from error
    solver = Solver(resolved[0][0])
    points = [
        SweepPoint(value=value, **dict(figures(solver, fund, request.levels, WORK / len(resolved), [])))
        for value, (_, fund) in zip(request.vary.values, resolved, strict=True)
    ]
    warnings = input_warnings(request.model, request.market, priced=True) + level_warnings(request.levels)
    return SweepResult(varied=request.vary.type, points=points, warnings=warnings)
