"""Keeping each path's state at a few of its steps, staggered so that every step is seen on some paths."""

from typing import NamedTuple

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.numerics.compiled import inlined


class Snapshots(NamedTuple):
    """Row 0 holds step 0. Each later row covers `stride` steps, and holds the one of them at which
    step − 1 + shift − path is a multiple of the stride."""

    stride: int
    shift: int
    values: Floats  # (rows, paths)


NO_SNAPSHOTS = Snapshots(1, 0, np.empty((0, 0)))


@inlined
def snapshot(snapshots: Snapshots, values: Floats, step: int, first_path: int) -> None:
    """Copy those of `values`, which begin at `first_path`, whose turn it is."""
    stride, shift, kept = snapshots
    if step == 0:
        row, first, stride = 0, 0, 1
    else:
        row, first = 1 + (step - 1) // stride, (step - 1 + shift - first_path) % stride
    for i in range(first, values.size, stride):
        kept[row, first_path + i] = values[i]


@inlined
def step_seen(snapshots: Snapshots, row: int, path: int) -> int:
    """The step that a snapshot belongs to. In the last row it may lie beyond the last step."""
    return 0 if row == 0 else 1 + (row - 1) * snapshots.stride + (path - snapshots.shift) % snapshots.stride
