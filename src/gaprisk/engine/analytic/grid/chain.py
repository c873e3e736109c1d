"""Running the chain through all dates, at a cost that grows only with the logarithm of their number."""

from dataclasses import dataclass

import numpy as np

from gaprisk.engine.core.spec import Floats

HUGE = 1e150
"""Weights stop here, so that a moment that overflows cannot spoil the others."""


@dataclass(frozen=True)
class Occupancy:
    """Dates in blocks, short near maturity and longer before. Times are in periods left after the step."""

    masses: Floats
    """For each block and state, the chance of starting a period there, summed over the block's dates."""
    periods_left: Floats
    """The mean over each block."""
    discounted: Floats
    """For each payment, its mean over all dates, discounted from maturity at its own rate."""


def run_chain(
    start: Floats, matrix: Floats, periods: int, run: int, payments: Floats, rates: Floats
) -> Occupancy:
    """Follow the weights `start` for some periods. Blocks of each length come about `run` times.

    `payments` has a column for each amount paid at the end of a period, by state; `rates` are per period.
    """
    counts = _block_counts(periods, run)
    powers, sums = [_tidied(matrix)], [payments]
    for level in range(len(counts) - 1):
        sums.append(_tidied(sums[-1] * np.exp(-rates * 2**level) + powers[-1] @ sums[-1]))
        powers.append(_tidied(powers[-1] @ powers[-1]))

    levels = np.repeat(np.arange(len(counts)), counts)[::-1]
    lengths = 2.0**levels
    after = periods - np.cumsum(lengths)
    masses = np.empty((len(levels), len(start)))
    for block, level in enumerate(levels):
        masses[block] = start
        start = _tidied(start @ powers[level])
    paid = np.einsum("bs,bsp->bp", masses, np.array(sums)[levels])
    for level in range(len(counts) - 1):
        longer = masses[: np.count_nonzero(levels > level)]
        longer[:] = _tidied(longer + longer @ powers[level])
    return Occupancy(masses, after + (lengths - 1) / 2, (paid * np.exp(-np.outer(after, rates))).sum(axis=0))


def squarings(periods: int, run: int) -> int:
    """How many times `run_chain` multiplies two matrices."""
    return len(_block_counts(periods, run)) - 1


def _block_counts(periods: int, run: int) -> list[int]:
    """How many blocks have 1, 2, 4, … periods."""
    counts = []
    while periods > 2 * run:
        counts.append(run + (periods - run) % 2)
        periods = (periods - counts[-1]) // 2
    return [*counts, periods]


def _tidied(weights: Floats) -> Floats:
    # Products of tiny weights would be subnormal numbers, which are slow.
    weights[np.abs(weights) < 1 / HUGE] = 0
    return np.minimum(weights, HUGE, out=weights)
