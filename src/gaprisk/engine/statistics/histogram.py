"""A distribution in bounded memory: logarithmic buckets, 64 to an octave, each with its own sums."""

from math import sqrt

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.numerics.compiled import kernel
from gaprisk.engine.numerics.elementary import bits_of

# A float's exponent and first six bits are its bucket. Those beyond 2^-40 and 2^24 go in the end buckets.
_SHIFT, _BUCKETS, _LOWEST = 46, 4096, (1023 - 40) * 64
_EDGES = ((np.arange(_BUCKETS + 1, dtype=np.uint64) + _LOWEST) << _SHIFT).view(np.float64)
_EDGES[0], _EDGES[-1] = 0.0, np.inf
_NO_WEIGHTS = np.empty(0)


def bucket_sums(values: Floats, weights: Floats | None = None, *, signed: bool = False) -> Floats:
    """Σw, Σwx, Σw², Σw²x and Σw²x² by bucket of x = |value|; negative values on a second sheet."""
    sums = np.zeros((1 + signed, _BUCKETS, 5))
    _fill(values, _NO_WEIGHTS if weights is None else weights, sums)
    return sums


@kernel
def _fill(values: Floats, weights: Floats, sums: Floats) -> None:
    for i in range(values.size):
        x = abs(values[i])
        weight = (weights[i] if weights.size else 1.0) * (x > 0.0)
        bucket = np.uint64(
            min(max(int(np.int64(bits_of(x) >> np.uint64(_SHIFT))) - _LOWEST, 0), _BUCKETS - 1)
        )
        sheet = np.uint64((values[i] < 0.0) * (sums.shape[0] - 1))
        sums[sheet, bucket, 0] += weight
        sums[sheet, bucket, 1] += weight * x
        sums[sheet, bucket, 2] += weight * weight
        sums[sheet, bucket, 3] += weight * weight * x
        sums[sheet, bucket, 4] += weight * weight * x * x


class Histogram:
    """Reads `bucket_sums` of `count` paths. Whatever mass they do not hold is an atom at 0.

    Within a bucket, values are taken as uniform with its own mean and variance, so an atom stays one.
    """

    def __init__(self, sums: Floats, count: float) -> None:
        self.count = count
        zeros = max(count - sums[..., 0].sum(), 0.0)
        atom = np.array([[zeros, 0, zeros, 0, 0, 0, 0]])
        # From the largest value down.
        table = [np.column_stack([sums[0], _EDGES[:-1], _EDGES[1:]])[::-1], atom]
        if len(sums) > 1:
            table.append(np.column_stack([sums[1] * (1, -1, 1, -1, 1), -_EDGES[1:], -_EDGES[:-1]]))
        rows = np.vstack(table)
        self.masses, total, self._w2, self._w2x, self._w2xx, low, high = rows[rows[:, 2] > 0].T
        self.means = total / self.masses
        variance = self._w2xx / self._w2 - (self._w2x / self._w2) ** 2
        half = np.sqrt(3 * np.where(variance > 1e-12 * self.means**2, variance, 0.0))
        self._half = np.maximum(np.minimum(half, np.minimum(self.means - low, high - self.means)), 0.0)
        self._above = np.cumsum(self.masses)

    def _locate(self, chance: float) -> tuple[int, float, float]:
        """The bucket of the quantile, the share of it that lies above, and the quantile."""
        wanted = chance * self.count
        bucket = min(int(np.searchsorted(self._above, wanted * (1 + 1e-12), "right")), self.masses.size - 1)
        share = min(max(1 - (self._above[bucket] - wanted) / self.masses[bucket], 0.0), 1.0)
        return bucket, share, float(self.means[bucket] + (1 - 2 * share) * self._half[bucket])

    def _chance_error(self, chance: float) -> float:
        """The standard error of the probability beyond the quantile."""
        bucket, share, _ = self._locate(chance)
        share = share if self.means[bucket] else 0.0  # the atom at 0 has no weights of its own
        passed = self.masses[:bucket].sum() + share * self.masses[bucket]
        weight = (self._w2[:bucket].sum() + share * self._w2[bucket]) / passed if passed > 0 else 1.0
        return sqrt(max(chance * (weight - chance), 0.0) / self.count)

    def quantile(self, chance: float) -> tuple[float, float]:
        """The smallest x with P(X > x) ≤ chance, and its standard error.

        The error is read from the quantiles two standard errors of probability away, so it needs no density.
        A look twice as far catches a gap between atoms.
        """
        bucket, _, value = self._locate(chance)
        step = self._chance_error(chance)
        near, far = (
            self._locate(max(chance - reach * step, 0.0))[2] - self._locate(chance + reach * step)[2]
            for reach in (2, 4)
        )
        rounding = self._half[bucket] * self.masses[bucket] / self.count
        return value, float(np.hypot(max(near / 4, far / 16), rounding))

    def _excess(self, chance: float) -> tuple[float, float, float]:
        """The quantile x, E[(X − x)⁺], and the standard error of that mean."""
        bucket, share, x = self._locate(chance)
        inside = share * self._half[bucket]
        excess = self.masses[:bucket] @ (self.means[:bucket] - x) + share * self.masses[bucket] * inside
        squares = (self._w2xx[:bucket] - 2 * x * self._w2x[:bucket] + x * x * self._w2[:bucket]).sum()
        squares += share * self._w2[bucket] * 4 / 3 * inside**2
        return x, float(excess / self.count), sqrt(max(squares - excess**2 / self.count, 0.0)) / self.count

    def tail_mean(self, chance: float) -> tuple[float, float]:
        """quantile + E[(X − quantile)⁺] / chance, and its standard error."""
        x, excess, error = self._excess(chance)
        lower, _, lower_error = self._excess(chance + 4 * self._chance_error(chance))
        # If the true quantile may lie across a gap below, the error is the larger one from there.
        return x + excess / chance, (lower_error if x - lower > excess / chance else error) / chance

    def paths_beyond(self, chance: float) -> float:
        """How many equally weighted paths the positive values beyond the quantile are worth."""
        last = self._locate(chance)[0] + 1
        positive = self.means[:last] > 0
        squares = self._w2[:last][positive].sum()
        return float(self.masses[:last][positive].sum() ** 2 / squares) if squares else 0.0

    @property
    def span(self) -> tuple[float, float]:
        """About the smallest and the largest value."""
        return float(self.means[-1] - self._half[-1]), float(self.means[0] + self._half[0])

    def bins(self, edges: Floats) -> tuple[Floats, Floats]:
        """The probability of each (edge, next edge], and its standard error."""
        gaps = self.means - edges[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            above = np.where(self._half > 0, np.clip(0.5 + gaps / (2 * self._half), 0, 1), gaps > 0)
        shares = above[:-1] - above[1:]
        chances = (shares * self.masses).sum(axis=1) / self.count
        squares = (shares * self._w2).sum(axis=1) / self.count
        return chances, np.sqrt(np.maximum(squares - chances**2, 0.0) / self.count)
