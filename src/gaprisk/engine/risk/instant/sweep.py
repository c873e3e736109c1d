"""Instant figures along a list of values of one term or parameter."""

from gaprisk.engine.analytic.fund import NeedsSimulation, resolve
from gaprisk.engine.analytic.solver import WORK, Solver
from gaprisk.engine.core.results import Caveat, Result
from gaprisk.engine.core.spec import field
from gaprisk.engine.dates.calendar import Rebalancing
from gaprisk.engine.models.warnings import input_warnings, level_warnings
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.risk.instant.gap_risk import CONTRACT_EXAMPLE, GapRiskResult, Setting, figures
from gaprisk.engine.risk.variations import Point, Variation, Varied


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
    varied = request.vary.points(Point(request.model, request.market, request.contract))
    try:
        resolved = [resolve(*point) for point in varied]
    except NeedsSimulation as error:
        raise NeedsSimulation(error.pointer, error.detail, "needs_simulated_sweep") from error
    solvers = {model: Solver(model) for model, _ in resolved}
    points = [
        SweepPoint(
            value=value, **dict(figures(solvers[model], fund, request.levels, WORK / len(resolved), []))
        )
        for value, (model, fund) in zip(request.vary.values, resolved, strict=True)
    ]
    warnings = [input_warnings(point.model, point.market, priced=True) for point in varied]
    common = [warning for warning in warnings[0] if all(warning in own for own in warnings)]
    for point, own in zip(points, warnings, strict=True):
        point.warnings.extend(warning for warning in own if warning not in common)
    return SweepResult(
        varied=request.vary.type, points=points, warnings=common + level_warnings(request.levels)
    )
