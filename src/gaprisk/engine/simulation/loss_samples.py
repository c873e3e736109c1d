"""Each path's estimate of the issuer's figures."""

from typing import NamedTuple, Self

import numpy as np

from gaprisk.engine.core.spec import Floats

CHANCE, LOSS, LOSS_SQUARED, BREACH, SHORTFALL, SHORTFALL_SQUARED = range(6)


class LossSamples(NamedTuple):
    """The mean of each row over the paths estimates its figure, with no bias.

    Under plain sampling a row is just what happened. `picked` is one loss for each path, which stands for
    the loss distribution with the weight in `picked_weights`.
    """

    rows: Floats  # (6, paths)
    picked: Floats
    picked_weights: Floats

    @classmethod
    def of(cls, loss: Floats, shortfall: Floats, weights: Floats | float = 1.0) -> Self:
        """`shortfall` is negative where there was no breach."""
        rows, depth = np.empty((6, loss.size)), np.maximum(shortfall, 0.0)
        np.multiply(loss > 0, weights, out=rows[CHANCE])
        np.multiply(loss, weights, out=rows[LOSS])
        np.multiply(loss, rows[LOSS], out=rows[LOSS_SQUARED])
        np.multiply(shortfall >= 0, weights, out=rows[BREACH])
        np.multiply(depth, weights, out=rows[SHORTFALL])
        np.multiply(depth, rows[SHORTFALL], out=rows[SHORTFALL_SQUARED])
        return cls(rows, loss, rows[CHANCE])
