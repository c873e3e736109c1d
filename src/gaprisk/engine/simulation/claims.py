"""Each path's estimate of the issuer's figures."""

from dataclasses import dataclass

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.products.fund import Ends

CHANCE, LOSS, LOSS_SQUARED, BREACH, SHORTFALL, SHORTFALL_SQUARED = range(6)


@dataclass(frozen=True)
class Claims:
    """The mean of each row over the paths estimates its figure, with no bias.

    Under plain sampling a row is just what happened. `picked` is one loss for each path, which stands for
    the loss distribution with the weight in `picked_weights`.
    """

    rows: Floats
    picked: Floats
    picked_weights: Floats


def claims_of(ends: Ends, weights: Floats | float = 1.0) -> Claims:
    rows = np.empty((6, ends.loss.size))
    depth = np.maximum(ends.shortfall, 0.0)
    np.multiply(ends.loss > 0, weights, out=rows[CHANCE])
    np.multiply(ends.loss, weights, out=rows[LOSS])
    np.multiply(ends.loss, rows[LOSS], out=rows[LOSS_SQUARED])
    np.multiply(ends.shortfall >= 0, weights, out=rows[BREACH])
    np.multiply(depth, weights, out=rows[SHORTFALL])
    np.multiply(depth, rows[SHORTFALL], out=rows[SHORTFALL_SQUARED])
    return Claims(rows, ends.loss, rows[CHANCE])
