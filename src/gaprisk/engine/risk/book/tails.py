"""VaR, expected shortfall and the contributions to it, from the largest losses themselves."""

from collections.abc import Sequence
from math import ceil, floor, sqrt

import numpy as np

from gaprisk.engine.core.spec import Floats


def _rank(chance: float, paths: int) -> int:
    """How many losses come before the quantile, counting from the largest."""
    return min(floor(max(chance, 0.0) * paths * (1 + 1e-12)), paths - 1)


def _reach(chance: float, paths: int) -> float:
    """Two standard errors of a probability. The quantiles that far away give the VaR's own error."""
    return max(2 * sqrt(chance * (1 - chance) / paths), 1 / paths)


def needed(levels: Sequence[float], paths: int) -> int:
    """How many of the largest losses `tail_figures` reads."""
    return 1 + max(_rank(1 - level + _reach(1 - level, paths), paths) for level in levels)


class Largest:
    """The largest few of each row, of columns that arrive a block at a time."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._blocks: list[Floats] = []

    def add(self, block: Floats) -> None:
        self._blocks.append(block)
        if sum(each.shape[1] for each in self._blocks) > 2 * self._count:
            held = np.concatenate(self._blocks, axis=1)
            held.partition(-self._count, axis=1)
            self._blocks = [held[:, -self._count :].copy()]

    def falling(self) -> Floats:
        return np.sort(np.concatenate(self._blocks, axis=1), axis=1)[:, ::-1][:, : self._count]


def tail_figures(falling: Floats, level: float, paths: int) -> Floats:
    """For each row: the VaR, its standard error, the expected shortfall, and its standard error."""
    chance = 1 - level
    rank, reach = _rank(chance, paths), _reach(chance, paths)
    at_risk = falling[:, rank]
    spread = (falling[:, _rank(chance - reach, paths)] - falling[:, _rank(chance + reach, paths)]) / 4
    excess = falling[:, :rank] - at_risk[:, None]
    mean, error = mean_and_error(excess.sum(axis=1), (excess * excess).sum(axis=1), paths)
    return np.column_stack([at_risk, spread, at_risk + mean / chance, error / chance])


def mean_and_error(sums: Floats, squares: Floats, paths: int) -> tuple[Floats, Floats]:
    variance = squares / paths - (sums / paths) ** 2
    # What is left of a constant's variance is rounding error.
    return sums / paths, np.sqrt(np.where(variance > 1e-13 * squares / paths, variance, 0.0) / (paths - 1))


class Allocation:
    """Euler's allocation of one expected shortfall: each contract's mean loss over the book's worst paths.

    Paths beyond the VaR count in full, and those at it share what is left of the tail's probability.
    """

    def __init__(self, book: Floats, level: float, contracts: int) -> None:
        self._paths, self._chance = book.size, 1 - level
        order = np.argsort(-book, kind="stable")
        rank = _rank(self._chance, book.size)
        self._at_risk = book[order[rank]]
        self.weights = (book > self._at_risk).astype(float)
        self._near = np.zeros(book.size)
        if self._at_risk > 0:
            tied = book == self._at_risk
            self.weights[tied] = max(self._chance * book.size - self.weights.sum(), 0.0) / tied.sum()
            near = order[max(rank - ceil(2 * sqrt(rank)), 0) : rank + 1]
            self._near[near] = self._at_risk / book[near].sum()
        self._sums = np.zeros((4, contracts))

    @property
    def wanted(self) -> np.ndarray:
        """Which paths `add` must be given."""
        return (self.weights > 0) | (self._near > 0)

    def add(self, contracts: slice, paths: np.ndarray, losses: Floats) -> None:
        weights = self.weights[paths]
        weighted = losses * weights
        for row, terms in enumerate((weighted, weighted * weights, weighted**2, losses * self._near[paths])):
            self._sums[row, contracts] += terms.sum(axis=1)

    def figures(self) -> tuple[Floats, Floats]:
        """The contributions and their standard errors.

        A path adds weight × (its loss − the contract's mean loss when the book's is at the VaR) to the error.
        """
        total, cross, squares, at_risk = self._sums
        excess = total - at_risk * self.weights.sum()
        squares = squares - 2 * at_risk * cross + at_risk**2 * (self.weights**2).sum()
        error = mean_and_error(excess, np.maximum(squares, 0.0), self._paths)[1]
        return total / (self._paths * self._chance), error / self._chance
