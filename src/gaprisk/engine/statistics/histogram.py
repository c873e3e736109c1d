"""A distribution in bounded memory: logarithmic buckets, 64 to an octave, each with its own sums."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gaprisk.engine.core.accumulator import Accumulator
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.numerics.compiled import kernel
from gaprisk.engine.numerics.elementary import bits_of
from gaprisk.engine.statistics.tails import SampleTail

# A float's exponent and first six bits are its bucket. Those beyond 2^-40 and 2^24 go in the end buckets.
_SHIFT, _BUCKETS, _LOWEST = 46, 4096, (1023 - 40) * 64
_EDGES = ((np.arange(_BUCKETS + 1, dtype=np.uint64) + _LOWEST) << _SHIFT).view(np.float64)
_EDGES[0], _EDGES[-1] = 0.0, np.inf
_NO_WEIGHTS = np.empty(0)


@dataclass
class Histogram(Accumulator):
    """Whatever mass the buckets do not hold is an atom at 0."""

    sums: Floats  # (sheets, buckets, 5): Σw, Σwx, Σw², Σw²x and Σw²x², with x = |value|

    @classmethod
    def of(cls, values: Floats, weights: Floats = _NO_WEIGHTS, *, signed: bool = False) -> Self:
        """Negative values need a second sheet."""
        sums = np.zeros((1 + signed, _BUCKETS, 5))
        _fill(values, weights, sums)
        return cls(sums)

    def tail(self, count: float) -> SampleTail:
        """The buckets of `count` paths. Each keeps its own mean and variance, so an atom stays one."""
        sums = self.sums
        zeros = max(count - sums[..., 0].sum(), 0.0)
        table = [
            np.column_stack([sums[0], _EDGES[:-1], _EDGES[1:]])[::-1],
            np.array([[zeros, 0, zeros, 0, 0, 0, 0]]),
        ]
        if len(sums) > 1:
            table.append(np.column_stack([sums[1] * (1, -1, 1, -1, 1), -_EDGES[1:], -_EDGES[:-1]]))
        rows = np.vstack(table)
        masses, total, squares, w2x, w2xx, low, high = rows[rows[:, 2] > 0].T
        means, centres = total / masses, w2x / squares
        variances = w2xx / squares - centres**2
        variances[variances <= 1e-12 * means**2] = 0.0
        half = np.maximum(np.minimum(np.sqrt(3 * variances), np.minimum(means - low, high - means)), 0.0)
        atom = int((means > 0).sum()) if zeros else -1
        return SampleTail(count, masses, squares, means, centres, variances, half, atom)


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
