"""Exact Hawkes jumps for many paths at once.

The intensity is base + excess, and the excess decays exponentially. Each path keeps its next event, so a
quiet path costs nothing. In a round, every path with an event due takes it and draws its next one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.models.arrivals import Hawkes, Poisson
from gaprisk.engine.models.process import PathSetup
from gaprisk.engine.numerics.compiled import buffer, inlined, lean_kernel
from gaprisk.engine.numerics.elementary import exp, log
from gaprisk.engine.numerics.random import BATCH, State, fill_uniforms
from gaprisk.engine.numerics.snapshots import Snapshots, snapshot

Counts = NDArray[np.uint16]
# What jumps add to a step is kept in single precision, so that a block stays in cache.
Singles = NDArray[np.float32]

# The formulas divide by the decay. At this floor both the rounding and the change of model are 1e-8.
_LEAST_DECAY = 1e-8
_TIME, _EXCESS, _REAL = range(3)
# A cursor holds the sizes used, and the number of paths still due if a block was interrupted.
USED, INTERRUPTED = range(2)
# Columns of a round's scratch space, at constant offsets so that the compiler can vectorise.
_AT, _LEVEL, _TAKEN, _SIZE, _STEP, _LEFT, _FIRST, _SECOND, _KICK, _HAZARD = range(0, 10 * BATCH, BATCH)


def initial_intensity(arrivals: Hawkes | Poisson) -> float:
    return arrivals.intensity if isinstance(arrivals, Poisson) else arrivals.initial_intensity


class IntensityLaw(NamedTuple):
    """How the intensity moves. Poisson arrivals are those that never rise."""

    base: float
    decay: float
    per_jump: float  # the rise at a jump
    per_size: float  # and per unit of its size


def intensity_law(arrivals: Hawkes | Poisson, boost: float) -> IntensityLaw:
    """With the intensity multiplied by `boost`."""
    if isinstance(arrivals, Poisson):
        return IntensityLaw(boost * arrivals.intensity, 1.0, 0.0, 0.0)
    rise = boost * arrivals.excitation
    rises = (rise, 0.0) if arrivals.excited_by == "count" else (0.0, rise)
    return IntensityLaw(boost * arrivals.base_intensity, max(arrivals.decay, _LEAST_DECAY), *rises)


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


class BlockCells(NamedTuple):
    """A block. Each array is (steps, paths), laid out flat, and all but the first may be empty."""

    returns: Floats
    kicks: Singles  # the excess that a step's own jumps leave at its end
    hazards: Singles  # ∫λ dt
    counts: Counts  # of jumps


class Events(NamedTuple):
    """The jumps of a set of paths, block after block."""

    state: State
    law: IntensityLaw
    compensator: float
    aligned: bool  # a path's n-th event takes the same draws, whatever the other paths do
    excess: Floats  # (paths,) at the next step's start
    excesses: Snapshots
    upcoming: Floats  # (3, paths): each path's next event
    sizes: Floats  # drawn ahead by the jump law, and refilled when a kernel asks
    cursor: Integers  # (2,)
    due: Integers  # (paths + 1,) scratch space, as is the next
    work: Floats


def open_events(
    setup: PathSetup,
    law: IntensityLaw,
    compensator: float,
    start: Floats,
    expected: float,
    excesses: Snapshots,
) -> Events:
    """`start` is each path's intensity today, and `expected` about the number of events on a path."""
    n_paths, aligned = setup.n_paths, setup.aligned
    excess = np.subtract(start, law.base, out=buffer(n_paths))
    # Each path opens with an event at time 0 that is no jump, and only draws the first real one.
    upcoming = np.zeros((3, n_paths))
    upcoming[_EXCESS] = excess
    work = buffer(11 * BATCH + 2 * n_paths * aligned)
    work.fill(0.5)
    # Few refills, since each needs the GIL. Aligned paths must refill at the same points in every model.
    sizes = np.empty(max(2 * n_paths, 8192 if aligned else int(min(expected * n_paths / 2, 2**17)), 1024))
    queue = upcoming, sizes, np.array([sizes.size, 0]), np.empty(n_paths + 1, dtype=np.int64), work
    return Events(setup.events.state, law, compensator, aligned, excess, excesses, *queue)


@lean_kernel
def scatter(events: Events, cells: BlockCells, times: Floats, even: bool, low: int, n_paths: int) -> bool:
    """Add each event of the paths from `low` on to its cell. False if the sizes ran out first.

    A return gains the jump, less the compensation that the jump causes within the step.
    """
    state, law, compensator, aligned, _, _, upcoming, sizes, cursor, due, work = events
    base, decay, per_jump, per_size = law
    returns, kicks, hazards, counts = cells
    steps, start, end = times.size - 1, times[0], times[-1]
    dt = (end - start) / steps
    next_time, next_excess, next_real = upcoming[_TIME, low:], upcoming[_EXCESS, low:], upcoming[_REAL, low:]
    uniforms = work[10 * BATCH :]
    used, active = cursor[USED], cursor[INTERRUPTED]
    if not active:
        for i in range(n_paths):
            due[np.uint64(active)] = i
            active += next_time[i] < end
    while active and used + (n_paths if aligned else active) <= sizes.size:
        if aligned:
            fill_uniforms(state, uniforms, 2 * n_paths)
        kept = 0
        for offset in range(0, active, BATCH):
            group = due[offset : min(offset + BATCH, active)]
            n = group.size
            # Whole vectors are quicker than a scalar remainder. The places past n are never read.
            wide = (n + 7) & -8
            for i in range(n):
                path = np.uint64(group[i])
                work[_AT + i] = next_time[path]
                work[_LEVEL + i] = next_excess[path]
                work[_TAKEN + i] = next_real[path]
            if aligned:
                for i in range(n):
                    work[_SIZE + i] = sizes[used + group[i]]
                    work[_FIRST + i], work[_SECOND + i] = uniforms[group[i]], uniforms[n_paths + group[i]]
            else:
                fresh = sizes[used + offset :]
                for i in range(n):
                    work[_SIZE + i] = fresh[i]
                fill_uniforms(state, work[_FIRST:], n)
                fill_uniforms(state, work[_SECOND:], n)
            if even:
                for i in range(wide):
                    step = min(np.floor((work[_AT + i] - start) * (1.0 / dt)), steps - 1.0)
                    work[_STEP + i], work[_LEFT + i] = step, start + (step + 1.0) * dt - work[_AT + i]
            else:
                for i in range(n):
                    index = step_of(times, work[_AT + i])
                    work[_STEP + i], work[_LEFT + i] = index, times[index + 1] - work[_AT + i]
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
                path = np.uint64(group[i])
                cell = np.uint64(np.int64(work[_STEP + i]) * n_paths) + path
                returns[cell] += work[_SIZE + i]
                kicks[cell] += work[_KICK + i]
                if hazards.size:
                    hazards[cell] += work[_HAZARD + i]
                    counts[cell] += np.uint16(work[_TAKEN + i])
                next_time[path] = work[_AT + i]
                next_excess[path] = work[_LEVEL + i]
                next_real[path] = work[_FIRST + i]
                due[np.uint64(kept)] = path
                kept += work[_AT + i] < end
        used += n_paths if aligned else active
        active = kept
    cursor[USED], cursor[INTERRUPTED] = used, active
    return not active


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
    events: Events, cells: BlockCells, times: Floats, first_step: int, low: int, n_paths: int
) -> None:
    """Integrate the intensity that each step inherits, and carry it on. Leaves `kicks` at 0 again."""
    base, decay, compensator = events.law.base, events.law.decay, events.compensator
    returns, kicks, hazards, _ = cells
    excess = events.excess[low : low + n_paths]
    for step in range(times.size - 1):
        dt = times[step + 1] - times[step]
        fade = exp(-decay * dt)
        weight = (1.0 - fade) / decay
        if events.excesses.values.size:
            snapshot(events.excesses, excess, first_step + step, low)
        row, kick = returns[step * n_paths :], kicks[step * n_paths :]
        if hazards.size:
            hazard = hazards[step * n_paths :]
            for i in range(n_paths):
                hazard[i] += base * dt + weight * excess[i]
        for i in range(n_paths):
            row[i] -= compensator * (base * dt + weight * excess[i])
            excess[i] = fade * excess[i] + kick[i]
            kick[i] = 0.0
