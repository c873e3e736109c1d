"""From the depth d = −x' of a breach to the loss at maturity. Amounts are in units of the floor."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from gaprisk.engine.analytic.fund import PlainCppi
from gaprisk.engine.analytic.grid.period import subdivided
from gaprisk.engine.analytic.grid.step import Transition
from gaprisk.engine.core.spec import Floats


@dataclass(frozen=True)
class Breaches:
    """Breaches in groups, each with its own time to maturity.

    The fund is then worth floor − d. That grows by `lend_growth` over the rate if it is positive, and by
    `borrow_growth` if it is a debt.
    """

    sources: list[tuple[Transition, Floats]]
    """A step, and its masses by group and state."""
    floor: float
    lend_growth: Floats
    borrow_growth: Floats

    @classmethod
    def of(cls, fund: PlainCppi, sources: list[tuple[Transition, Floats]], years_left: Floats) -> "Breaches":
        if fund.reserve_yield == fund.borrowing_rate == fund.rate:
            sources = [(step, masses.sum(axis=0, keepdims=True)) for step, masses in sources]
            years_left = np.zeros(len(sources))
        rates = np.array([fund.reserve_yield, fund.borrowing_rate]) - fund.rate
        return cls(sources, float(fund.guarantee > 0), *np.exp(np.outer(rates, years_left)))

    def deeper(self, depths: Floats, order: int = 0) -> Floats:
        """E[(d − depth)^order; d ≥ depth], by group and depth."""
        return np.vstack([masses @ step.deeper(depths, order) for step, masses in self.sources])

    def loss_moments(self) -> tuple[float, float, float]:
        """The probability, mean and mean square of the loss."""
        # For d above least, the loss is sure + lend_growth·(d − least)⁺ + extra·(d − floor)⁺.
        least = self.floor * np.maximum(1 - 1 / self.lend_growth, 0)
        sure = self.floor * np.maximum(1 - self.lend_growth, 0)
        depths, columns = np.unique(np.append(least, self.floor), return_inverse=True)
        tables = np.array([self.deeper(depths, order) for order in range(3)])
        chance, mean, square = tables[:, np.arange(len(least)), columns[:-1]]
        _, debt, debt_square = tables[:, :, columns[-1]]
        extra = self.borrow_growth - self.lend_growth
        first = sure * chance + self.lend_growth * mean + extra * debt
        second = sure * (sure * chance + 2 * self.lend_growth * mean) + self.lend_growth**2 * square
        second += extra * (2 * self.floor * debt + (self.borrow_growth + self.lend_growth) * debt_square)
        return float(chance.sum()), float(first.sum()), float(second.sum())

    def loss_excess(self, size: float) -> float:
        """E[max(L − size, 0)]."""
        depths = self._depths(size, self.lend_growth, self.borrow_growth)
        unique, columns = np.unique(np.append(np.maximum(depths, 0), self.floor), return_inverse=True)
        means = self.deeper(unique, 1)
        beyond = means[np.arange(len(depths)), columns[:-1]]
        if size >= self.floor:
            return max(float(self.borrow_growth @ beyond), 0)
        beyond += np.maximum(-depths, 0) * self.deeper(np.zeros(1))[:, 0]
        return max(
            float(
                self.lend_growth @ beyond + (self.borrow_growth - self.lend_growth) @ means[:, columns[-1]]
            ),
            0,
        )

    def _depths(self, sizes: Any, lend_growth: Any, borrow_growth: Any) -> Floats:
        """The depths that lead to losses of these sizes."""
        left = self.floor - sizes
        return np.where(
            left > 0,
            (sizes + self.floor * (lend_growth - 1)) / lend_growth,
            self.floor - left / borrow_growth,
        )

    def _depth_table(
        self, lowest: float, highest: float, levels: Floats, fineness: int
    ) -> tuple[Floats, Floats]:
        """Log depths, and each group's chance of a deeper breach."""
        logs = np.linspace(np.log(lowest), np.log(highest), 48)
        chances = self.deeper(np.exp(logs))
        for count in (24 * fineness, 48 * fineness, 0):
            total = chances.sum(axis=0)
            extra = _where_it_moves(logs, total, count) if count else _around(logs, total, 1 - levels)
            logs, order = np.unique(np.append(logs, extra), return_index=True)
            chances = np.hstack([chances, self.deeper(np.exp(extra))])[:, order]
        return logs, chances

    def loss_survival(
        self, lowest: float, highest: float, levels: Floats, fineness: int
    ) -> tuple[Floats, Floats]:
        """Rising sizes, and the chance of a larger loss at each."""
        logs, chances = self._depth_table(lowest, highest, levels, fineness)
        steady = (self.lend_growth == 1).all() and (self.borrow_growth == 1).all()
        if steady:
            chances = chances.sum(axis=0, keepdims=True)
        least = 1e-14 * max(chances.max(), 1e-280)
        smooth = scipy.interpolate.PchipInterpolator(logs, np.log(np.maximum(chances, least)), axis=1)
        logs = subdivided(logs, 32 if steady else 4)
        table = smooth(logs)
        if steady:
            return np.exp(logs), np.exp(table[0])

        sure = self.floor * np.maximum(1 - self.lend_growth, 0)
        around_sure = np.append(sure, np.linspace(0, 1.5 * sure.max(), 256 * fineness))
        sizes = np.union1d(np.exp(logs), around_sure)[1:]
        survival = np.zeros(len(sizes))
        for row, lend_growth, borrow_growth in zip(table, self.lend_growth, self.borrow_growth, strict=True):
            depths = self._depths(sizes, lend_growth, borrow_growth)
            survival += np.exp(np.interp(np.log(np.maximum(depths, lowest)), logs, row))
        return sizes, survival


def _where_it_moves(logs: Floats, chances: Floats, count: int) -> Floats:
    """More points for a falling curve: in its head, its body and its tail."""
    shares = (chances / max(chances[0], 1e-300)).clip(1e-11, 1)
    moves = np.abs(np.diff([(1 - shares) ** 0.3, shares**0.2, np.log(shares)]))
    path = np.append(0, np.cumsum(np.sqrt(np.array([0.5, 1, 0.02]) @ moves * np.diff(logs)) + 1e-9))
    return np.interp((np.arange(count) + 0.5) / count * path[-1], path, logs)


def _around(logs: Floats, chances: Floats, targets: Floats) -> Floats:
    """More points where a falling curve passes each target."""
    before = (chances > targets[:, None]).sum(axis=1) - 1
    return np.interp((before[:, None] + np.arange(1, 6) / 6).ravel(), np.arange(len(logs)), logs)
