"""Adaptive Runge-Kutta steps for the Hawkes equation D' = gain − decay·D of `jump_exponent`.

The gain is the jump law's business and is computed by the caller, between the stages. Each point s has a
step size of its own, which its first row sets. `state` is (slot, row, point), `clock` is (slot, point),
and `terms` holds each row's decay and excitation.
"""

from math import expm1

import numpy as np

from gaprisk.engine.core.spec import Complexes, Floats, Integers
from gaprisk.engine.numerics.compiled import kernel

# Dormand and Prince's pair of orders 5 and 4. The last stage is the next step's first.
_TIMES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_STAGES = np.array(
    [
        [0, 0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
    ]
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_AREA = _STAGES[6] @ _STAGES

# Slots of `state`, after the seven slopes: D, its integral, D at the latest stage, and 1 + sκ.
VALUE, AREA, AHEAD, LOSS = 7, 8, 9, 10
# Slots of `clock`: the time reached, the step wanted, and the step being taken.
TIME, STEP, TAKEN = 0, 1, 2


@kernel
def run_stage(
    stage: int, live: Integers, gains: Complexes, state: Complexes, clock: Floats, terms: Floats
) -> Complexes:
    """Take in the last stage's gains, and give excitation·(D + B₀) at this one, from 1 to 6."""
    rises = np.empty((state.shape[1], len(live)), dtype=np.complex128)
    for row in range(state.shape[1]):
        decay, excitation = terms[0, row], terms[1, row]
        for at, point in enumerate(live):
            if stage > 1:
                state[stage - 1, row, point] = gains[row, at] - decay * state[AHEAD, row, point]
            slope, taken = 0j, clock[TAKEN, point]
            for earlier in range(stage):
                slope += _STAGES[stage, earlier] * state[earlier, row, point]
            state[AHEAD, row, point] = state[VALUE, row, point] + taken * slope
            time = clock[TIME, point] + _TIMES[stage] * taken
            quiet = -expm1(-decay * time) / decay if decay > 1e-100 else time
            rises[row, at] = excitation * (state[AHEAD, row, point] - quiet * state[LOSS, row, point])
    return rises


@kernel
def end_step(
    live: Integers,
    gains: Complexes,
    state: Complexes,
    clock: Floats,
    terms: Floats,
    targets: Integers,
    horizons: Floats,
    allowed: Floats,
    out: Complexes,
) -> int:
    """Accept or reject each step, and write D and ∫D to `out` at each horizon that is reached.

    The points that go on are moved to the front of `live`, and their number is returned.
    """
    rows, going = state.shape[1], 0
    longest = 2 / max(terms[0, 0], 1e-100)
    for at in range(len(live)):
        point = live[at]
        target, taken = targets[point], clock[TAKEN, point]
        for row in range(rows):
            state[6, row, point] = gains[row, at] - terms[0, row] * state[AHEAD, row, point]
        miss = 0j
        for stage in range(7):
            miss += _ERROR[stage] * state[stage, 0, point]
        error = taken * abs(miss) / (allowed[target, point] + 1e-14 * abs(state[VALUE, 0, point]))
        arrived = error <= 1 and taken == horizons[target] - clock[TIME, point]
        if error <= 1:
            clock[TIME, point] += taken
            for row in range(rows):
                slope = 0j
                for stage in range(6):
                    slope += _AREA[stage] * state[stage, row, point]
                state[AREA, row, point] += taken * (state[VALUE, row, point] + taken * slope)
                state[VALUE, row, point] = state[AHEAD, row, point]
                state[0, row, point] = state[6, row, point]
        step = taken * (min(max(0.85 * error**-0.2, 0.15), 5) if error < 1e9 else 0.15)
        clock[STEP, point] = step = max(step, clock[STEP, point]) if arrived else step
        # A fast decay brings D to rest, and the remaining years then need no steps.
        still = abs(state[0, 0, point]) <= 1e-13 * terms[0, 0] * abs(state[VALUE, 0, point]) + 1e-300
        if arrived or (still and clock[TIME, point] > 18 * longest):
            for row in range(rows):
                state[AREA, row, point] += (horizons[target] - clock[TIME, point]) * state[VALUE, row, point]
                out[0, row, target, point] = state[VALUE, row, point]
                out[1, row, target, point] = state[AREA, row, point]
            clock[TIME, point] = horizons[target]
            targets[point] = target = target + 1
        # Steps shrink to nothing where the moment explodes.
        exploded = step <= 1e-6 * min(clock[TIME, point] + 1e-6 * horizons[0], longest)
        if target < len(horizons) and allowed[target, point] < np.inf and not exploded:
            clock[TAKEN, point] = min(step, longest, horizons[target] - clock[TIME, point])
            live[going] = point
            going += 1
    return going
