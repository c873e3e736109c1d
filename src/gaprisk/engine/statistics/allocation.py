"""The tails of many contracts on the same paths: each one's own, and its part in that of their sum."""

from math import ceil, sqrt

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.statistics.moments import mean_and_error
from gaprisk.engine.statistics.tails import rank_of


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


class Allocation:
    """Euler's allocation of one expected shortfall: each contract's mean loss over the book's worst paths.

    Paths beyond the VaR count in full, and those at it share what is left of the tail's probability.
    """

    def __init__(self, book: Floats, level: float, contracts: int) -> None:
        self._paths, self._chance = book.size, 1 - level
        order = np.argsort(-book, kind="stable")
        rank = rank_of(self._chance, book.size)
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
