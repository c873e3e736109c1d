"""Discrete trading with independent returns: cushion / floor is a Markov chain (Paulot and Lacroze 2009)."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from math import exp, inf, isfinite

import numpy as np

from gaprisk.engine.analytic.fund import PlainCppi
from gaprisk.engine.analytic.grid.chain import HUGE, run_chain, squarings
from gaprisk.engine.analytic.grid.nodes import place_nodes
from gaprisk.engine.analytic.grid.period import Cells, ReturnTable
from gaprisk.engine.analytic.grid.settlement import Breaches
from gaprisk.engine.analytic.grid.step import FAR, Transition, moves
from gaprisk.engine.analytic.losses import LossCurve, Losses
from gaprisk.engine.core.errors import NumericalError
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.dates.calendar import period_count
from gaprisk.engine.models.dynamics import Dynamics

TOLERANCE = 1e-3
"""The relative error that refinement aims for."""
SMALLEST = 1e-20
"""Smaller probabilities have no relative accuracy."""
_RUN = 16


class Grid:
    """Solves funds under one measure. It keeps its tables of returns, which other multipliers reuse."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics
        self._tables: dict[tuple[float, float], ReturnTable] = {}

    def losses(self, fund: PlainCppi, levels: tuple[float, ...] | None, work: float) -> Losses:
        """Refine until the figures settle, or a finer grid would take more than `work` multiplications.

        The distribution is computed only if `levels` is given, and its error is judged at them.
        """
        problem = _Problem(fund, self.dynamics, self._cells)
        fineness, fine = 1, problem.solve(1, levels)
        while True:
            fineness *= 2
            coarse, fine = fine, problem.solve(fineness, levels)
            if max(coarse.breach_probability, fine.breach_probability) < SMALLEST:
                return fine
            # Halving the gaps cuts the error at least fourfold, once the grid is fine enough to show it.
            change = fine.distance(coarse, levels or ())
            error = change / 3 if change < 0.03 else change
            if error < TOLERANCE or problem.work(2 * fineness) > work:
                return replace(fine, error=error)

    def _cells(self, fund: PlainCppi, years: float, offset: Floats, slope: Floats) -> Cells:
        """Cut where a cushion of offset + slope × R is gone, and closely above, where very little is left."""
        key = fund.drift(self.dynamics), years
        if key not in self._tables:
            self._tables[key] = ReturnTable(self.dynamics, *key)
        kept = np.append(0, np.geomspace(1e-3, 0.5, 12))
        return self._tables[key].cells((kept - offset) / slope)


class _Problem:
    """One fund. Amounts are in units of the floor, or of today's value grown at the rate if there is none."""

    def __init__(self, fund: PlainCppi, dynamics: Dynamics, cells: Callable[..., Cells]) -> None:
        self.fund, self.dynamics = fund, dynamics
        today = fund.floor if fund.guarantee > 0 else fund.value
        self.start, self.unit = fund.cushion / today, today * exp(fund.rate * fund.maturity)
        self.later_periods = period_count(fund.maturity, fund.per_year) - 1
        # Between dates the cushion may be gone, and still come back. Nodes then gather where it would be.
        self.held = None if fund.held is None else max(fund.held / today, 1e-9 * abs(self.start), 1e-18)
        self.centre = self.start if self.held is None else max(self.start, 0.03 * self.held, 1e-9)
        length, first = 1 / fund.per_year, fund.first_period
        first = length if abs(first - length) < 1e-9 * length else first
        uncapped = partial(moves, replace(fund, cap=inf), states=np.ones(1), floors=np.zeros(1))
        cuts = uncapped(first)
        if self.held is not None:
            offset, slope = moves(fund, first, np.array([self.start]), np.sign([fund.guarantee]), self.held)
            cuts = offset / self.centre, slope / self.centre
        self.first = cells(fund, first, *cuts)
        reused = (first == length and self.held is None) or not self.later_periods
        self.later = self.first if reused else cells(fund, length, *uncapped(length))

    def work(self, fineness: int) -> float:
        size = len(place_nodes(self.fund, self.dynamics, self.centre, 1)) * fineness
        return size**3 * (2.0 + squarings(self.later_periods, _RUN * fineness))

    def solve(self, fineness: int, levels: tuple[float, ...] | None) -> Losses:
        fund, zero = self.fund, np.zeros(1)
        nodes = place_nodes(fund, self.dynamics, self.centre, fineness)
        first = Transition.of(fund, self.first, np.array([self.start]), self.held)
        sources = [(first, np.eye(1, 1 + FAR))]
        periods_left = np.array([self.later_periods])
        rates = fund.rate / fund.per_year * np.array([1, 2])
        shortfall = np.array([first.deeper(zero, k)[0, 0] for k in (1, 2)]) * np.exp(-rates * periods_left)
        if self.later_periods:
            later = Transition.of(fund, self.later, nodes)
            depths = np.hstack([later.deeper(zero, k) for k in (1, 2)])
            start, matrix = first.transitions(nodes)[0], later.transitions(nodes)
            occupancy = run_chain(start, matrix, self.later_periods, _RUN * fineness, depths, rates)
            sources.append((later, occupancy.masses))
            periods_left = np.append(periods_left, occupancy.periods_left)
            shortfall += occupancy.discounted

        breaches = Breaches.of(fund, sources, periods_left / fund.per_year)
        breach = float(breaches.deeper(zero).sum())
        chance, *loss = breaches.loss_moments()
        if not isfinite(chance) or not -0.5 < breach < 1.5:
            raise NumericalError("The cushion moves too wildly for the grid. Use a simulation.")
        breach = min(max(breach, 0), 1)
        chance = min(max(chance, 0), breach)
        losses = Losses(breach, self._money(*shortfall), chance, self._money(*loss))
        if levels is None or chance == 0:
            return losses
        # Paths above the grid count as losing more than any size, so the sizes stop well short of its top.
        sizes, survival = breaches.loss_survival(nodes[1] / 100, nodes[-1] / 2000, np.array(levels), fineness)
        curve = LossCurve.of_samples(sizes * self.unit, survival, chance, losses.loss[0])
        if isfinite(curve.mean):
            excess = cache(lambda size: breaches.loss_excess(size / self.unit) * self.unit)
            curve = replace(curve, known_excess=excess)
        return replace(losses, curve=curve)

    def _money(self, mean: float, square: float) -> tuple[float, float]:
        leveraged = min(self.fund.multiplier, self.fund.cap) > 1
        if self.later_periods and leveraged and self.later.tail_square == inf and square > 0:
            square = inf
        # Anything near HUGE has overflowed on the way.
        mean, square = (max(float(raw), 0) if abs(raw) < HUGE**0.6 else inf for raw in (mean, square))
        return mean * self.unit, square * self.unit * self.unit
