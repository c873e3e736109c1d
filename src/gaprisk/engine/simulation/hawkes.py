"""Exact Hawkes jumps for many paths at once.

The intensity is base + excess, and the excess decays exponentially. Each path keeps its next event, so a
quiet path costs nothing. In a round, every path with an event due takes it and draws its next one.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gaprisk.engine.compiled import buffer, inlined, lean_kernel
from gaprisk.engine.elementary import exp, log
from gaprisk.engine.models.arrivals import Hawkes
from gaprisk.engine.simulation.stream import BATCH, State, Stream, fill_uniforms
from gaprisk.engine.snapshots import snapshot
from gaprisk.engine.spec import Floats, Integers

Counts = NDArray[np.uint16]
# What jumps add to a step is kept in single precision, so that a block stays in cache.
Singles = NDArray[np.float32]

# The formulas divide by the decay. At this floor both the rounding and the change of model are 1e-8.
_LEAST_DECAY = 1e-8
_TIME, _EXCESS, _REAL = range(3)
# Columns of a round's scratch space, at constant offsets so that the compiler can vectorise.
_AT, _LEVEL, _TAKEN, _SIZE, _STEP, _LEFT, _FIRST, _SECOND, _KICK, _HAZARD = range(0, 10 * BATCH, BATCH)


def parameters(arrivals: Hawkes, boost: float) -> Floats:
    """Base, decay, and the rise per jump and per unit of size, with the intensity multiplied by `boost`."""
    rise = boost * arrivals.excitation
    rises = (rise, 0.0) if arrivals.excited_by == "count" else (0.0, rise)
    return np.array([boost * arrivals.base_intensity, max(arrivals.decay, _LEAST_DECAY), *rises])


@inlined
def next_event(
    excess: float, base: float, decay: float, first: float, second: float
) -> tuple[float, float, float]:
    """From two uniforms: the wait, the excess just before the event, and 1 if it is a jump or else 0.

    The base and a positive excess each have a clock of their own (Dassios and Zhao, 2013). Under the base,
    its clock runs alone and its events are thinned.
    """
    wait = -log(first) * (1.0 / base)
    left = 1.0 + decay * log(second) / excess
    excited = -log(left) * (1.0 / decay)
    wait = excited if (excess > 0.0) & (left > 0.0) & (excited < wait) else wait
    later = excess * exp(-decay * wait)
    return wait, later, 1.0 if (excess >= 0.0) | (second * base < base + later) else 0.0


class HawkesJumps:
    """The jumps of a set of paths, block after block."""

    def __init__(
        self,
        rules: Floats,
        intensity: Floats,
        stream: Stream,
        sample: Callable[[int], Floats],
        aligned: bool,
    ) -> None:
        """With `aligned`, a path's n-th event always takes the same draws, whatever the other paths do."""
        self.rules, self.stream, self.sample, self.aligned = rules, stream, sample, aligned
        self.work = buffer(11 * BATCH + 2 * intensity.size * aligned)
        self.work.fill(0.5)
        self.excess = np.subtract(intensity, rules[0], out=buffer(intensity.size))  # at the next step's start
        # Each path opens with an event at time 0 that is no jump, and only draws the first real one.
        self.upcoming = np.stack([np.zeros(intensity.size), self.excess, np.zeros(intensity.size)])
        self.sizes, self.used = np.empty(0), 0

    def scatter(
        self,
        times: Floats,
        even: bool,
        compensator: float,
        returns: Floats,
        kicks: Singles,
        hazards: Singles,
        counts: Counts,
    ) -> None:
        """Add each event to the cell of its step and path. The arrays are flat; the last two may be empty.

        An event adds its size less the compensation that it causes within the step to `returns`, the
        excess that it leaves at the step's end to `kicks`, and its share of ∫λ dt to `hazards`.
        """
        due = (self.upcoming[_TIME] < times[-1]).nonzero()[0]
        while due.size:
            left, self.used = _rounds(
                self.stream.state, self.rules, compensator, self.upcoming, due, self.sizes, self.used,
                self.aligned, self.work, times, even, returns, kicks, hazards, counts,
            )  # fmt: skip
            due = due[:left]
            if left:
                self.sizes, self.used = self.sample(4 * self.excess.size), 0


@lean_kernel
def _rounds(
    state: State,
    rules: Floats,
    compensator: float,
    upcoming: Floats,
    due: Integers,
    sizes: Floats,
    used: int,
    aligned: bool,
    work: Floats,
    times: Floats,
    even: bool,
    returns: Floats,
    kicks: Singles,
    hazards: Singles,
    counts: Counts,
) -> tuple[int, int]:
    """Run until no event is due or `sizes` runs out. Gives the number still due, and the sizes used."""
    base, decay, per_jump, per_size = rules[0], rules[1], rules[2], rules[3]
    lanes, steps, start, end = upcoming.shape[1], times.size - 1, times[0], times[-1]
    span = (end - start) / steps
    next_time, next_excess, next_real = upcoming[_TIME], upcoming[_EXCESS], upcoming[_REAL]
    uniforms = work[10 * BATCH :]
    active = due.size
    while active and used + (lanes if aligned else active) <= sizes.size:
        if aligned:
            fill_uniforms(state, uniforms, 2 * lanes)
        kept = 0
        for offset in range(0, active, BATCH):
            group = due[offset : min(offset + BATCH, active)]
            n = group.size
            # Whole vectors are quicker than a scalar remainder. The lanes past n are never read.
            wide = (n + 7) & -8
            for i in range(n):
                lane = np.uint64(group[i])
                work[_AT + i] = next_time[lane]
                work[_LEVEL + i] = next_excess[lane]
                work[_TAKEN + i] = next_real[lane]
            if aligned:
                for i in range(n):
                    work[_SIZE + i] = sizes[used + group[i]]
                    work[_FIRST + i], work[_SECOND + i] = uniforms[group[i]], uniforms[lanes + group[i]]
            else:
                fresh = sizes[used + offset :]
                for i in range(n):
                    work[_SIZE + i] = fresh[i]
                fill_uniforms(state, work[_FIRST:], n)
                fill_uniforms(state, work[_SECOND:], n)
            if even:
                for i in range(wide):
                    step = min(np.floor((work[_AT + i] - start) * (1.0 / span)), steps - 1.0)
                    work[_STEP + i], work[_LEFT + i] = step, start + (step + 1.0) * span - work[_AT + i]
            else:
                for i in range(n):
                    found = step_of(times, work[_AT + i])
                    work[_STEP + i], work[_LEFT + i] = found, times[found + 1] - work[_AT + i]
            for i in range(wide):
                size = work[_SIZE + i] * work[_TAKEN + i]
                rise = per_jump * work[_TAKEN + i] + per_size * abs(size)
                kick = rise * exp(-decay * work[_LEFT + i])
                hazard = (rise - kick) * (1.0 / decay)
                work[_SIZE + i], work[_KICK + i], work[_HAZARD + i] = (
                    size - compensator * hazard,
                    kick,
                    hazard,
                )
                work[_LEVEL + i] += rise
            for i in range(wide):
                wait, work[_LEVEL + i], work[_FIRST + i] = next_event(
                    work[_LEVEL + i], base, decay, work[_FIRST + i], work[_SECOND + i]
                )
                work[_AT + i] += wait
            for i in range(n):
                lane = np.uint64(group[i])
                cell = np.uint64(np.int64(work[_STEP + i]) * lanes) + lane
                returns[cell] += work[_SIZE + i]
                kicks[cell] += work[_KICK + i]
                if hazards.size:
                    hazards[cell] += work[_HAZARD + i]
                    counts[cell] += np.uint16(work[_TAKEN + i])
                next_time[lane] = work[_AT + i]
                next_excess[lane] = work[_LEVEL + i]
                next_real[lane] = work[_FIRST + i]
                due[np.uint64(kept)] = lane
                kept += work[_AT + i] < end
        used += lanes if aligned else active
        active = kept
    return active, used


@inlined
def step_of(times: Floats, time: float) -> int:
    """The step that holds `time`, by bisection."""
    low, high = 0, times.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if times[middle] <= time else (low, middle)
    return low


@lean_kernel
def compensate(
    rules: Floats,
    compensator: float,
    times: Floats,
    excess: Floats,
    returns: Floats,
    kicks: Singles,
    hazards: Singles,
    clock: Integers,
    seen: Floats,
) -> None:
    """Integrate the intensity that each step inherits, and carry it on. Leaves `kicks` at 0 again."""
    base, decay, lanes = rules[0], rules[1], excess.size
    for step in range(times.size - 1):
        span = times[step + 1] - times[step]
        fade = np.exp(-decay * span)
        weight = -np.expm1(-decay * span) / decay
        if seen.size:
            snapshot(excess, 0, step, clock, seen)
        row, kick = returns[step * lanes :], kicks[step * lanes :]
        if hazards.size:
            hazard = hazards[step * lanes :]
            for i in range(lanes):
                hazard[i] += base * span + weight * excess[i]
        for i in range(lanes):
            row[i] -= compensator * (base * span + weight * excess[i])
            excess[i] = fade * excess[i] + kick[i]
            kick[i] = 0.0
