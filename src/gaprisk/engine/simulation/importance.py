"""What importance sampling needs to know about each path, gathered block by block."""

from collections.abc import Callable
from typing import NamedTuple

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.dynamics import LogRatio
from gaprisk.engine.models.hawkes_events import BlockCells
from gaprisk.engine.models.jump_paths import JumpPaths
from gaprisk.engine.numerics.compiled import lean_kernel
from gaprisk.engine.numerics.snapshots import Snapshots, snapshot
from gaprisk.engine.products.accruals import PeriodAccruals
from gaprisk.engine.products.fund import FundPosition
from gaprisk.engine.products.tiles import LASTED, TILE


class ImportanceState(NamedTuple):
    """The arrays of a technique that is not in use are empty."""

    limits: Floats  # (paths,) scratch space
    # For the tilt.
    tilt_ratio: LogRatio
    stops: bool  # whether a breach settles the result, so that the score can stop there
    scores: Floats  # (paths,) log(tilted density / true density)
    # For probes.
    past_scores: Snapshots
    harmless: float  # no log return above this breaches
    breaches: Floats  # (4, paths): the step of the first breach, and its log return, hazard and jumps


def follower(
    importance: ImportanceState, asset: JumpPaths, accruals: PeriodAccruals
) -> Callable[[FundPosition], None]:
    """An observer for the driver, which tracks each block."""
    first = 0

    def follow(fund: FundPosition) -> None:
        nonlocal first
        if asset.tracked:
            dt = accruals.dt[first : fund.date]
            track(importance, fund.arrays.state, asset.reserve(0).cells, dt, first, 0, fund.n_paths)
        first = fund.date

    return follow


@lean_kernel
def track(
    importance: ImportanceState,
    state: Floats,
    cells: BlockCells,
    dt: Floats,
    first: int,
    low: int,
    n_paths: int,
) -> None:
    """After a fund in this `state` has lived through `cells`: steps from `first`, and paths from `low`."""
    limits, ratio, stops, _, past_scores, harmless, breaches = importance
    steps, returns = dt.size, cells.returns
    for start in range(0, n_paths, TILE):
        lasted, part = state[(low + start) // TILE, LASTED:], limits[start:n_paths]
        for i in range(min(TILE, part.size)):
            part[i] = lasted[i] - first  # the block's periods that the path began unbreached
    if importance.scores.size:
        scores = importance.scores[low : low + n_paths]
        for step in range(steps):
            if past_scores.values.size:
                snapshot(past_scores, scores, first + step, low)
            row, hazard = returns[step * n_paths :], cells.hazards[step * n_paths :]
            passed, number = ratio.per_year * dt[step], step if stops else -1e300
            for i in range(n_paths):
                gain = ratio.per_return * row[i] + passed + ratio.per_hazard * hazard[i]
                scores[i] += gain if number < limits[i] else 0.0
    if breaches.size:
        final = returns[(steps - 1) * n_paths :]
        for i in range(n_paths):
            # A breach in the block's last period has not been observed yet.
            limits[i] = limits[i] if (limits[i] < steps) | (final[i] < harmless) else 0.0
        for i in range(n_paths):
            if limits[i] > 0:
                step = int(limits[i]) - 1
                cell = step * n_paths + i
                breaches[0, low + i], breaches[1, low + i] = first + step, returns[cell]
                breaches[2, low + i], breaches[3, low + i] = cells.hazards[cell], cells.counts[cell]
