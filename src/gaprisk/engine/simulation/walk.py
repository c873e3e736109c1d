"""The driver's fast path: drawing and trading in one compiled loop, for paths that need little from Python.

It takes a few paths through a few steps at a time, so that all of a block stays in the processor's cache.
Python could not drive blocks this small: it would take a third of the time, and hold the GIL for it.
"""

import numpy as np

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.models.jump_paths import JumpPaths, JumpSource, fill
from gaprisk.engine.numerics.compiled import lean_kernel
from gaprisk.engine.products import rule, tiles
from gaprisk.engine.products.accruals import PeriodAccruals, since
from gaprisk.engine.products.fund import FundPosition
from gaprisk.engine.products.position import TerminalValues
from gaprisk.engine.simulation.importance import ImportanceState, track

WIDTH, STEPS = 4 * tiles.TILE, 24


def walk(
    fund: FundPosition, paths: JumpPaths, accruals: PeriodAccruals, importance: ImportanceState
) -> TerminalValues:
    """Take the fund from today to maturity. It must have no riders."""
    fund.begin(accruals)
    source, place = paths.reserve(STEPS * min(WIDTH, fund.n_paths)), np.zeros(2, dtype=np.int64)
    while not _walk(
        fund.arrays, source, fund.product.times, accruals, importance, place, fund.full, fund.activity
    ):
        paths.refill()
    fund.passed(accruals)
    return fund.close()


@lean_kernel
def _walk(
    fund: rule.FundArrays,
    source: JumpSource,
    times: Floats,
    accruals: PeriodAccruals,
    importance: ImportanceState,
    place: Integers,
    full: bool | None,
    activity: bool | None,
) -> bool:
    """Go on from `place`, a path and a step. False if it stopped there for want of jump sizes."""
    n_paths, steps, cells = source.events.excess.size, times.size - 1, source.cells
    for low in range(place[0], n_paths, WIDTH):
        width = min(WIDTH, n_paths - low)
        for first in range(place[1], steps, STEPS):
            last = min(first + STEPS, steps)
            if not fill(source, times[first : last + 1], first, low, width, n_paths > 0):
                place[0], place[1] = low, first
                return False
            log_returns = cells.returns[: (last - first) * width].reshape((last - first, width))
            rule.advance(fund, log_returns, since(accruals, first), first, low, full, activity, None)
            if cells.hazards.size:
                track(importance, fund.state, cells, accruals.dt[first:last], first, low, width)
        place[1] = 0
    return True
