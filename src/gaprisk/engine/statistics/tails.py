"""The sample VaR and expected shortfall, with their standard errors. Every simulated tail is read here."""

from dataclasses import dataclass
from functools import cached_property
from math import floor, sqrt
from typing import Any, Self

import numpy as np

from gaprisk.engine.core.results import Tail
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.statistics.moments import estimate

# A quantile's error is read from those up to this many standard errors of probability away.
_REACH = 4


def rank_of(chance: float, n_paths: int) -> int:
    """How many equally weighted values come before the quantile, counting from the largest."""
    return min(floor(max(chance, 0.0) * n_paths * (1 + 1e-12)), n_paths - 1)


def largest_needed(level: float, n_paths: int) -> int:
    """How many of a sample's largest values the figures at this level read."""
    chance = 1 - level
    return 2 + rank_of(chance + _REACH * max(sqrt(chance * level / n_paths), 0.5 / n_paths), n_paths)


@dataclass(frozen=True)
class SampleTail:
    """A sample in groups, from the largest value down. Within a group, values are taken as uniform.

    Each array is (groups,). `means` and `centres` may be (samples, groups), for many samples at once.
    """

    count: float  # of paths, including those below the last group
    masses: Floats  # Σw
    squares: Floats  # Σw²
    means: Floats  # weighted by w
    centres: Floats  # weighted by w², as is the next
    variances: Floats
    half_widths: Floats
    atom: int = -1  # a group at 0 that holds whatever mass the others leave, and has no weights of its own

    @classmethod
    def of_largest(cls, falling: Floats, n_paths: int) -> Self:
        """From the largest values of equally weighted paths, each a group of its own."""
        ones = np.ones(falling.shape[-1])
        return cls(n_paths, ones, ones, falling, falling, 0 * ones, 0 * ones)

    @classmethod
    def of(cls, values: Floats) -> Self:
        return cls.of_largest(np.sort(values)[::-1], values.size)

    @cached_property
    def _above(self) -> Floats:
        return np.cumsum(self.masses)

    def _locate(self, chance: float) -> tuple[int, float, Any]:
        """The group of the quantile, the share of it that lies above, and the quantile."""
        wanted = chance * self.count
        group = min(int(np.searchsorted(self._above, wanted * (1 + 1e-12), "right")), self.masses.size - 1)
        share = min(max(1 - (self._above[group] - wanted) / self.masses[group], 0.0), 1.0)
        return group, share, self.means.T[group] + (1 - 2 * share) * self.half_widths[group]

    def _chance_error(self, chance: float) -> float:
        """The standard error of the probability beyond the quantile, and at least half a path's weight."""
        group, share, _ = self._locate(chance)
        share = 0.0 if group == self.atom else share
        passed = self.masses[:group].sum() + share * self.masses[group]
        weight = (self.squares[:group].sum() + share * self.squares[group]) / passed if passed > 0 else 1.0
        return max(sqrt(max(chance * (weight - chance), 0.0) / self.count), 0.5 * weight / self.count)

    def quantile(self, chance: float) -> tuple[Any, Any]:
        """The smallest x with P(X > x) ≤ chance, and its standard error.

        The error is read from the quantiles two standard errors of probability away, so it needs no density.
        A look twice as far catches a gap between atoms.
        """
        group, _, value = self._locate(chance)
        step = self._chance_error(chance)
        near, far = (
            self._locate(max(chance - reach * step, 0.0))[2] - self._locate(chance + reach * step)[2]
            for reach in (2, _REACH)
        )
        rounding = self.half_widths[group] * self.masses[group] / self.count
        return value, np.hypot(np.maximum(near / 4, far / 16), rounding)

    def _excess(self, chance: float) -> tuple[Any, Any, Any]:
        """The quantile x, E[(X − x)⁺], and the standard error of that mean."""
        group, share, x = self._locate(chance)
        inside, level = share * self.half_widths[group], np.asarray(x)[..., None]
        excess = ((self.means[..., :group] - level) * self.masses[:group]).sum(axis=-1)
        excess += share * self.masses[group] * inside
        squares = (self.centres[..., :group] - level) ** 2 + self.variances[:group]
        total = (squares * self.squares[:group]).sum(axis=-1) + share * self.squares[
            group
        ] * 4 / 3 * inside**2
        return x, excess / self.count, np.sqrt(np.maximum(total - excess**2 / self.count, 0.0)) / self.count

    def tail_mean(self, chance: float) -> tuple[Any, Any]:
        """quantile + E[(X − quantile)⁺] / chance, and its standard error."""
        x, excess, error = self._excess(chance)
        lower, _, lower_error = self._excess(chance + _REACH * self._chance_error(chance))
        # If the true quantile may lie across a gap below, the error is the larger one from there.
        return x + excess / chance, np.where(x - lower > excess / chance, lower_error, error) / chance

    def tail(self, level: float, unit: float = 1.0, offset: float = 0.0) -> Tail:
        """VaR and expected shortfall of (offset + X) × unit."""
        at_risk, shortfall = (
            estimate(offset + value, error, unit)
            for value, error in (self.quantile(1 - level), self.tail_mean(1 - level))
        )
        return Tail(level=level, value_at_risk=at_risk, expected_shortfall=shortfall)

    def paths_beyond(self, chance: float) -> float:
        """How many equally weighted paths the positive values beyond the quantile are worth."""
        last = self._locate(chance)[0] + 1
        positive = self.means[:last] > 0
        squares = self.squares[:last][positive].sum()
        return float(self.masses[:last][positive].sum() ** 2 / squares) if squares else 0.0

    @property
    def extremes(self) -> tuple[float, float]:
        """About the smallest and the largest value."""
        return float(self.means[-1] - self.half_widths[-1]), float(self.means[0] + self.half_widths[0])

    def bins(self, edges: Floats) -> tuple[Floats, Floats]:
        """The probability of each (edge, next edge], and its standard error."""
        gaps, half = self.means - edges[:, None], self.half_widths
        with np.errstate(divide="ignore", invalid="ignore"):
            above = np.where(half > 0, np.clip(0.5 + gaps / (2 * half), 0, 1), gaps > 0)
        shares = above[:-1] - above[1:]
        chances = (shares * self.masses).sum(axis=1) / self.count
        squares = (shares * self.squares).sum(axis=1) / self.count
        return chances, np.sqrt(np.maximum(squares - chances**2, 0.0) / self.count)
