"""What variance reduction needs to know about each path, gathered block by block."""

from typing import NamedTuple

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.numerics.compiled import inlined, lean_kernel
from gaprisk.engine.numerics.snapshots import snapshot
from gaprisk.engine.products.rule import LASTED, TILE
from gaprisk.engine.simulation.hawkes import Counts, Singles


class Tracks(NamedTuple):
    """The arrays of a technique that is not in use are empty."""

    clock: Integers
    limits: Floats  # scratch space
    # For probes: snapshots, and the log density ratio of the period in which a path first breached.
    cushions: Floats
    excesses: Floats
    past_scores: Floats
    probe_ratios: Floats
    harmless: float  # no log return above this breaches
    breach_ratios: Floats
    # For the tilt: each path's log(tilted density / true density).
    tilt_ratio: Floats
    stops: bool  # whether a breach settles the result, so that the score can stop there
    scores: Floats


@inlined
def log_ratio_of(ratio: Floats, log_return: float, hazard: float, count: int) -> float:
    """For one period, whose length is folded into the ratio's second term."""
    return ratio[0] * log_return + ratio[1] + ratio[2] * hazard + ratio[3] * count


@lean_kernel
def track(
    tracks: Tracks, state: Floats, log_returns: Floats, hazards: Singles, counts: Counts, spans: Floats
) -> None:
    """After a fund in this `state` has lived through the block that the clock points at."""
    steps, lanes = log_returns.shape
    first, low, limits = tracks.clock[0], tracks.clock[3], tracks.limits
    for start in range(0, lanes, TILE):
        lasted, part = state[start // TILE, LASTED:], limits[start:lanes]
        for i in range(min(TILE, part.size)):
            part[i] = lasted[i] - first  # the block's periods that the path began unbreached
    if tracks.scores.size:
        scores = tracks.scores[low : low + lanes]
        slope, per_year, per_hazard = tracks.tilt_ratio[0], tracks.tilt_ratio[1], tracks.tilt_ratio[2]
        for step in range(steps):
            if tracks.past_scores.size:
                snapshot(scores, 0, step, tracks.clock, tracks.past_scores)
            row, hazard, passed = log_returns[step], hazards[step], per_year * spans[step]
            number = step if tracks.stops else -1e300
            for i in range(lanes):
                gain = slope * row[i] + passed + per_hazard * hazard[i]
                scores[i] += gain if number < limits[i] else 0.0
    if tracks.breach_ratios.size:
        final, harmless = log_returns[steps - 1], tracks.harmless
        for i in range(lanes):
            # A breach in the block's last period has not been observed yet.
            limits[i] = limits[i] if (limits[i] < steps) | (final[i] < harmless) else 0.0
        for i in range(lanes):
            if limits[i] > 0:
                step = int(limits[i]) - 1
                ratio = tracks.probe_ratios[min(first + step, 1)]
                found = log_ratio_of(ratio, log_returns[step, i], hazards[step, i], counts[step, i])
                tracks.breach_ratios[low + i] = found
