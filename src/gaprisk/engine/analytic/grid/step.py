"""One period of the chain: from any state, x' = offset + slope·R, and x' ≤ 0 is a breach.

Three more states follow the nodes. They hold the mass, mean and mean square of x over paths that have left
the top of the grid. There the floor no longer matters, so each just grows by a constant factor.
"""

from dataclasses import dataclass
from functools import cached_property
from math import expm1
from typing import NamedTuple

import numpy as np

from gaprisk.engine.analytic.fund import PlainCppi
from gaprisk.engine.analytic.grid.period import Cells, GaussCells
from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.numerics.compiled import inlined, lean_kernel

FAR = 3
_STENCIL = 6


class _Sources(NamedTuple):
    """The states that the chain moves from. Every array is (source,)."""

    offset: Floats
    slope: Floats
    first: Integers  # the lowest cell of returns that is not wholly a breach
    first_cell: GaussCells  # the part of that cell which is none


@dataclass(frozen=True)
class Transition:
    """The moves from some states. The last row is for a unit of cushion with no floor."""

    cells: Cells
    offsets: Floats
    slopes: Floats

    @classmethod
    def of(cls, fund: PlainCppi, cells: Cells, states: Floats, held: float | None = None) -> "Transition":
        floors = np.append(np.full(len(states), float(fund.guarantee > 0)), 0)
        return cls(cells, *moves(fund, cells.years, np.append(states, 1), floors, held))

    def deeper(self, depths: Floats, order: int) -> Floats:
        """E[(−x' − depth)^order; −x' ≥ depth], with a row for each state and a column for each depth."""
        offsets, slopes = self.offsets[:-1, None], self.slopes[:-1, None]
        rows = self.cells.below((-offsets - depths) / slopes, order) * slopes**order
        far = np.zeros((FAR, len(depths)))
        far[order] = self._far_depths[order]
        return np.vstack([rows, far])

    @cached_property
    def _far_depths(self) -> list[float]:
        strike = -self.offsets[-1:] / self.slopes[-1]
        return [float(self.cells.below(strike, order)[0] * self.slopes[-1] ** order) for order in range(FAR)]

    def transitions(self, nodes: Floats) -> Floats:
        """Weights from each state, and then from the far states, onto the nodes and the far states."""
        edges, cells = self.cells.quadrature()
        masses, means, stdevs = cells
        strikes = -self.offsets / self.slopes
        firsts = np.searchsorted(edges, strikes, side="right")
        # The cell that holds a row's strike survives only in part.
        tops = np.where(firsts < len(edges) - 1, edges[firsts], 2 * means[-1] - strikes)
        above = np.append(np.cumsum(masses[::-1])[::-1][1:], 0)[firsts]
        parts = np.clip(1 - above - self.cells.below(strikes), 0, masses[firsts])
        centres = np.minimum((strikes + tops) / 2, tops)
        whole = np.append(self.cells.lowest, edges)[firsts] >= strikes * (1 - 1e-14)
        partial = parts, centres, np.maximum(tops - strikes, 0) / 12**0.5
        first_cells = GaussCells(*np.where(whole, np.array(cells)[:, firsts], partial))

        stencils = np.lib.stride_tricks.sliding_window_view(nodes, _STENCIL)
        gaps = stencils[:, :, None] - stencils[:, None, :] + np.eye(_STENCIL)
        scales = stencils**2 / gaps.prod(axis=2)
        count = len(self.offsets) - 1
        weights = np.zeros((count + FAR, len(nodes) + FAR))
        _scatter(weights, _Sources(self.offsets, self.slopes, firsts, first_cells), cells, nodes, scales)

        if 0 < self.cells.tail_square < np.inf:
            missing = max(self.cells.tail_square - float(masses @ (means**2 + stdevs**2)), 0)
            weights[:count, -1] += missing * self.slopes[:-1] ** 2
            weights[count, -1] += missing * self.slopes[-1] ** 2
        weights[count:, -FAR:] = np.diag(weights[count, -FAR:])
        return weights


def moves(
    fund: PlainCppi, years: float, states: Floats, floors: Floats, held: float | None = None
) -> tuple[Floats, Floats]:
    """Offsets and slopes. The cushion is carried, not the value, so that a tiny one keeps its digits.

    The first state may have `held` its exposure, instead of trading.
    """
    exposures = np.minimum(fund.multiplier * states, fund.cap * (floors + states))
    exposures[0] = exposures[0] if held is None else held
    safe = floors + states - exposures
    lend_excess, borrow_excess = (
        expm1((rate - fund.rate) * years) for rate in (fund.reserve_yield, fund.borrowing_rate)
    )
    offsets = states - exposures + safe * np.where(safe < 0, borrow_excess, lend_excess)
    return offsets, exposures * np.exp(-fund.rate * years)


@inlined
def _share(row: Floats, state: float, mass: float, nodes: Floats, scales: Floats, below: int) -> int:
    """Spread a mass over three nodes on each side of its state. `below` is a node under it, and is moved up.

    Two nodes would add more variance in a day than the market does. Six keep the means of x⁻² to x³. An
    even number, and powers on both sides of 0, keep a cushion that only drifts from starting oscillations.
    """
    while state > nodes[below + 1]:
        below += 1
    if below < 3:
        upper = max(state - nodes[below], 0.0) / (nodes[below + 1] - nodes[below])
        row[below] += mass * (1 - upper)
        row[below + 1] += mass * upper
        return below
    first = below - 2
    a, b, c = state - nodes[first], state - nodes[first + 1], state - nodes[first + 2]
    d, e, f = state - nodes[first + 3], state - nodes[first + 4], state - nodes[first + 5]
    mass /= state * state
    low, middle, high = mass * (c * d) * (e * f), mass * (a * b) * (e * f), mass * (a * b) * (c * d)
    row[first] += low * b * scales[first, 0]
    row[first + 1] += low * a * scales[first, 1]
    row[first + 2] += middle * d * scales[first, 2]
    row[first + 3] += middle * c * scales[first, 3]
    row[first + 4] += high * f * scales[first, 4]
    row[first + 5] += high * e * scales[first, 5]
    return below


@lean_kernel
def _scatter(weights: Floats, sources: _Sources, cells: GaussCells, nodes: Floats, scales: Floats) -> None:
    """Add to `weights`, which is (source, node + FAR). `scales` is (stencil, 6), for `_share`."""
    offsets, slopes, firsts, (first_masses, first_means, first_stdevs) = sources
    (masses, means, stdevs), size = cells, len(nodes)
    for source in range(len(offsets)):
        row, below, first = weights[source], 0, firsts[source]
        top = nodes[size - 3] if source < len(offsets) - 1 else -1.0
        for cell in range(first, len(masses)):
            if cell == first:
                mass, mean, stdev = first_masses[source], first_means[source], first_stdevs[source]
            else:
                mass, mean, stdev = masses[cell], means[cell], stdevs[cell]
            for side in range(-1, 2, 2):
                state = max(offsets[source] + slopes[source] * (mean + side * stdev), 0.0)
                if state <= top:
                    below = _share(row, state, mass / 2, nodes, scales, below)
                else:
                    row[size] += mass / 2
                    row[size + 1] += mass / 2 * state
                    row[size + 2] += mass / 2 * state * state
