"""Keeping each path's state at a few of its steps, staggered so that every step is seen on some paths.

A clock is (the block's first step, stride, shift, the block's first lane). Row 0 of the snapshots holds
step 0. Each later row covers `stride` steps, and holds the one of them at which (step − 1 + shift − lane)
is a multiple of the stride.
"""

from typing import NamedTuple

import numpy as np

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.numerics.compiled import inlined


class Watch(NamedTuple):
    """What a kernel needs to take snapshots."""

    clock: Integers
    seen: Floats


UNWATCHED = Watch(np.array([0, 1, 0, 0]), np.empty((0, 0)))


@inlined
def snapshot(values: Floats, first_lane: int, step_in_block: int, clock: Integers, seen: Floats) -> None:
    """Copy those of `values`, which begin at the block's `first_lane`, whose turn it is."""
    step, stride, first_lane = clock[0] + step_in_block, clock[1], clock[3] + first_lane
    if step == 0:
        row, first, stride = 0, 0, 1
    else:
        row, first = 1 + (step - 1) // stride, (step - 1 + clock[2] - first_lane) % stride
    for i in range(first, values.size, stride):
        seen[row, first_lane + i] = values[i]


@inlined
def step_seen(row: int, lane: int, clock: Integers) -> int:
    """The step that a snapshot belongs to. In the last row it may lie beyond the last step."""
    return 0 if row == 0 else 1 + (row - 1) * clock[1] + (lane - clock[2]) % clock[1]
