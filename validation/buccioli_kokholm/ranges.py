"""Our figures at the printed parameters, and at the two ends of their rounding."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from gaprisk.engine.analytic.fund import NeedsSimulation
from gaprisk.engine.core.results import Estimate, Result
from validation.buccioli_kokholm.published import MATURITY, Fit
from validation.page import NOISE, Cell
from validation.runs import Json, dig, expected_jumps, simulated, solved

MOST_JUMPS = 500
FEWEST_PATHS, MOST_PATHS = 10_000, 100_000
_WORK = 3e6


def answer(asked: Json, output: str) -> Result:
    """By the grid where it applies, and otherwise by a simulation whose work is about fixed."""
    try:
        return solved(asked)
    except NeedsSimulation:
        steps = MATURITY * asked["contract"]["rebalancing"]["per_year"]
        paths = _WORK / (expected_jumps(asked["model"], MATURITY) + steps / 20)
        return simulated(asked, int(min(max(paths, FEWEST_PATHS), MOST_PATHS)), output)


def explodes(fit: Fit, arrivals: str) -> bool:
    return expected_jumps(fit.model(arrivals), MATURITY) > MOST_JUMPS


def corners(fit: Fit, arrivals: str) -> tuple[Fit, Fit, Fit]:
    """As printed, safest and riskiest. The jump size rises only as far as the model can be simulated."""
    riskiest = fit.moved(1)
    while explodes(riskiest, arrivals) and riskiest.size > fit.size:
        riskiest = replace(riskiest, size=max(riskiest.size - 0.0005, fit.size))
    return fit, fit.moved(-1), riskiest


def answers(fit: Fit, arrivals: str, ask: Callable[[Fit], Json], output: str) -> list[Result]:
    return [answer(ask(corner), output) for corner in corners(fit, arrivals)]


def cell(published: float | None, results: Sequence[Result], path: str, unit: float, step: float) -> Cell:
    """In multiples of `unit`. `step` is the published figure's last digit."""
    return cell_of(published, [dig(result, path) for result in results], unit, step)


def cell_of(published: float | None, estimates: Sequence[Estimate], unit: float, step: float) -> Cell:
    figures = [(estimate.value / unit, (estimate.standard_error or 0.0) / unit) for estimate in estimates]
    (low, under), (high, over) = min(figures), max(figures)
    return Cell(published, *figures[0], low, high, (step / 2 + NOISE * under, step / 2 + NOISE * over))
