"""The gross return R over one period, tabulated from put prices."""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np
import scipy

from gaprisk.engine.core.errors import NumericalError
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.dynamics import Dynamics
from gaprisk.engine.pricing.fourier import GrossReturn

_MOST_CELLS = 2500
_PARTS = 16
_BEND = 6 * np.arange(_PARTS) / _PARTS * (1 - np.arange(_PARTS) / _PARTS)
# Chances under these are left out on the left, and gathered in one cell on the right.
_LEFT_TAIL, _RIGHT_TAIL = 1e-28, 1e-11
_SCORES = np.linspace(-11.4, 7.2, 32)


class GaussCells(NamedTuple):
    """Each has two Gauss points, at mean ± stdev, which share its mass. All are (cell,)."""

    mass: Floats
    mean: Floats
    stdev: Floats


class ReturnTable:
    """Strikes that cut the law of R into cells on which its density is nearly linear."""

    def __init__(self, dynamics: Dynamics, drift: float, years: float) -> None:
        self.years = years
        self._law = GrossReturn(dynamics, drift, years)
        table = self._priced(np.exp(_first_cuts(dynamics, drift, years)))
        for _ in range(4):
            table = _trimmed(table)
            extra = _further_cuts(table)
            if not len(extra):
                break
            table = self._joined(table, extra)
        if table[1, -1] < 1 - 1e-9 or not np.isfinite(table).all():
            raise NumericalError(
                f"Returns over {years:g} years are too large for the grid. Use a simulation."
            )
        self._table = _trimmed(table)
        if self._table[1, 0] > _LEFT_TAIL:
            # Some returns leave next to nothing.
            self._table = self._joined(self._table, np.array([0.0, 2.0]))
        # Only a tail this heavy keeps a share of E[R²] beyond the table.
        edge = dynamics.jumps.strip[1] if dynamics.expected_jumps(years) else inf
        self.tail_square = inf if edge <= 2 else float(self._law.transform(2.0)) if edge < 4 else 0.0

    def cells(self, strikes: Floats) -> "Cells":
        """The table, cut at these strikes too."""
        inside = strikes[(strikes > self._table[0, 0]) & (strikes < self._table[0, -1])]
        return Cells(self._joined(self._table, inside), self.years, self.tail_square)

    def _priced(self, strikes: Floats) -> Floats:
        tails = self._law.tails(strikes)
        return np.array([strikes, tails.probabilities, tails.puts, tails.calls])

    def _joined(self, table: Floats, strikes: Floats) -> Floats:
        both = np.hstack([table, self._priced(strikes)])
        both = both[:, np.unique(both[0], return_index=True)[1]]
        both[1] = np.maximum.accumulate(both[1])
        return both


class Cells:
    """Quadrature over R, and its lower partial moments at any strike."""

    def __init__(self, table: Floats, years: float, tail_square: float) -> None:
        """The table's rows are strikes, P(R ≤ strike), puts and calls."""
        self._table, self.years, self.tail_square = table, years, tail_square
        strikes, chances = table[:2]
        self.lowest = float(strikes[0])
        # Logarithms are nearly linear in a tail, so they carry the table onto many more strikes.
        smooth = scipy.interpolate.PchipInterpolator(strikes, np.log(np.maximum(chances, 1e-300)))
        self._strikes = subdivided(strikes, _PARTS)
        logs = smooth(self._strikes)
        dense = np.where(logs > -690, np.exp(logs), 0)
        # Bend each cell so that its area is the rise in the put, and then pin what is left over.
        areas = np.diff(self._integral(dense)[::_PARTS])
        bends = (np.diff(table[2]) / np.maximum(areas, 1e-300) - 1).clip(-0.1, 0.1)
        bent = dense[:-1].reshape(-1, _PARTS) * (1 + np.outer(bends, _BEND))
        dense[:-1] = bent.clip(chances[:-1, None], chances[1:, None]).ravel()
        puts = self._integral(dense)
        known = puts[::_PARTS]
        ratios = np.where(known > 0, table[2] / np.maximum(known, 1e-300), 1).clip(0.5, 2)
        puts *= subdivided(ratios, _PARTS)
        self._moments = [dense, puts, 2 * self._integral(puts)]

    def _integral(self, values: Floats) -> Floats:
        return np.append(0, np.cumsum(np.diff(self._strikes) * (values[1:] + values[:-1]) / 2))

    def below(self, strikes: Floats, order: int = 0) -> Floats:
        """E[(K − R)^order; R ≤ K], for an order of 0, 1 or 2."""
        if order == 0:
            return np.interp(strikes, self._strikes, self._moments[0], left=0, right=1)
        beyond = np.maximum(strikes - self._strikes[-1], 0)
        inside = np.interp(strikes, self._strikes, self._moments[order])
        return inside + beyond * (1 if order == 1 else beyond + 2 * self._moments[1][-1])

    def quadrature(self) -> tuple[Floats, GaussCells]:
        """Each cell's upper edge, and the cells. The last holds all that lies beyond the table."""
        strikes, chances, _, calls = self._table
        masses, means = _masses_and_means(self._table)
        widths = np.diff(strikes)
        stdevs = np.sqrt(np.maximum(widths**2 / 12 - (means - strikes[:-1] - widths / 2) ** 2, 0))
        stdevs = np.minimum(stdevs, np.minimum(means - strikes[:-1], strikes[1:] - means))
        rest = max(1 - chances[-1], 1e-17)
        last = strikes[-1] + calls[-1] / rest
        cells = GaussCells(np.append(masses, rest), np.append(means, last), np.append(stdevs, 0))
        return np.append(strikes[1:], inf), cells


def subdivided(points: Floats, parts: int) -> Floats:
    """The points, with each gap cut into equal parts."""
    return np.interp(np.arange((len(points) - 1) * parts + 1) / parts, np.arange(len(points)), points)


def _first_cuts(dynamics: Dynamics, drift: float, years: float) -> Floats:
    """Log strikes that cover the law and surround each narrow peak, so that refinement misses none."""
    count, law = dynamics.expected_jumps(years), dynamics.jumps
    variance = dynamics.volatility**2 * years
    no_jump_mean = drift * years - variance / 2 - dynamics.compensator * count
    mean, jump_variance = (law.cumulant(1), law.cumulant(2)) if count else (0.0, 0.0)
    width = max(sqrt(variance + count * (jump_variance + mean**2)), 1e-4)
    reach = np.arcsinh(60 / width)
    cuts = [no_jump_mean + count * mean + 2 * width * np.sinh(np.linspace(-reach, reach, int(16 * reach)))]
    if count < 30:
        most = min(int(count + 6 * sqrt(count)) + 4, 40) if count else 0
        for jumps in range(most + 1):
            stdev = sqrt(variance + jumps * jump_variance)
            if jumps == 0 or stdev < abs(mean) / 2:
                peak = max(stdev, 1e-10) * (_SCORES if stdev else np.array([-1, 1]))
                cuts.append(no_jump_mean + jumps * mean + peak)
    return np.union1d(np.clip(np.concatenate(cuts), -100, 100), [-100, 100])


def _trimmed(table: Floats) -> Floats:
    first = max(int(np.sum(table[1] <= _LEFT_TAIL)) - 1, 0)
    last = int(np.sum(table[1] < 1 - _RIGHT_TAIL))
    return table[:, first : max(last + 1, first + 2)]


def _masses_and_means(table: Floats) -> tuple[Floats, Floats]:
    strikes, chances, puts, calls = table
    masses, widths = np.maximum(np.diff(chances), 0), np.diff(strikes)
    # E[upper edge − R; cell], from whichever option is out of the money.
    rooms = np.where(
        chances[1:] < 0.5, np.diff(puts) - chances[:-1] * widths, np.diff(calls) + (1 - chances[:-1]) * widths
    )
    return masses, strikes[1:] - np.clip(rooms / np.maximum(masses, 1e-300), 0, widths)


def _further_cuts(table: Floats) -> Floats:
    """Strikes that split the cells which are heavy or lopsided."""
    strikes, chances = table[:2]
    masses, means = _masses_and_means(table)
    widths = np.diff(strikes)
    skew = np.abs((means - strikes[:-1]) / widths - 0.5)
    tail = np.minimum(chances[1:], 1 - chances[:-1])
    # Far out, a looser fit is enough.
    allowed = np.where(tail > np.where(chances[1:] < 0.5, 1e-16, 1e-6), 0.02, 0.08)
    parts = np.ceil(np.maximum(skew / allowed, masses / 0.03)).clip(1, 12)
    parts[(masses < 1e-5 * tail) | (masses < _LEFT_TAIL) | (widths < 1e-9 * strikes[1:])] = 1
    parts = np.floor(1 + (parts - 1) * min(max(_MOST_CELLS - len(strikes), 0) / max((parts - 1).sum(), 1), 1))
    counts = np.append(0, np.cumsum(parts))
    return np.exp(np.interp(np.setdiff1d(np.arange(counts[-1]), counts), counts, np.log(strikes)))
