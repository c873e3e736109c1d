"""Adaptive Runge-Kutta steps for the Hawkes equation D' = gain − decay·D of `jump_exponent`.

The gain is the jump law's business and is computed by the caller, between the stages. Each point s has a
step size of its own, which its first row sets. A row is the equation of one model.
"""

from math import expm1
from typing import Any, NamedTuple

import numpy as np

from gaprisk.engine.core.spec import Complexes, Floats, Integers
from gaprisk.engine.numerics.compiled import lean_kernel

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

# Arrays of records, because these kernels are short, and unpacking a tuple of ten arrays would outlast them.
EQUATION = np.dtype(  # as (row, point)
    [
        ("slopes", complex, 7),  # D' at each stage of the step
        ("value", complex),  # D
        ("integral", complex),  # ∫D
        ("trial", complex),  # D at the latest stage
        ("killing", complex),  # 1 + sκ
        ("decay", float),
        ("excitation", float),
    ]
)
# As (point,): the time reached, the step being taken, the step that the error allows, and the next horizon.
CLOCK = np.dtype([("time", float), ("dt", float), ("wanted_dt", float), ("horizon", np.int64)])


class Horizons(NamedTuple):
    """The times at which the solution is wanted, and what it is there."""

    years: Floats  # (horizon,), rising
    tolerance: Floats  # (horizon, point): the error allowed in a step, or infinite where none is wanted
    solution: Complexes  # (2, row, horizon, point): D and ∫D


@lean_kernel
def run_stage(stage: int, live: Integers, gains: Complexes, equations: Any, clocks: Any) -> None:
    """Take in the last stage's gains, as (row, live point), and put in their place excitation·(D + B₀)."""
    for row in range(len(equations)):
        for at, point in enumerate(live):
            ode, clock = equations[row, point], clocks[point]
            if stage > 1:
                ode.slopes[stage - 1] = gains[row, at] - ode.decay * ode.trial
            slope = 0j
            for earlier in range(stage):
                slope += _STAGES[stage, earlier] * ode.slopes[earlier]
            ode.trial = ode.value + clock.dt * slope
            time = clock.time + _TIMES[stage] * clock.dt
            duration = -expm1(-ode.decay * time) / ode.decay if ode.decay > 1e-100 else time
            gains[row, at] = ode.excitation * (ode.trial - duration * ode.killing)


@lean_kernel
def end_step(live: Integers, gains: Complexes, equations: Any, clocks: Any, horizons: Horizons) -> int:
    """Accept or reject each step, and fill in each horizon that is reached.

    The points that go on are moved to the front of `live`, and their number is returned.
    """
    (years, tolerance, solution), going = horizons, 0
    for at, point in enumerate(live):
        lead, clock = equations[0, point], clocks[point]
        dt, longest = clock.dt, 2 / max(lead.decay, 1e-100)
        for row in range(len(equations)):
            ode = equations[row, point]
            ode.slopes[6] = gains[row, at] - ode.decay * ode.trial
        error_slope = 0j
        for stage in range(7):
            error_slope += _ERROR[stage] * lead.slopes[stage]
        error = dt * abs(error_slope) / (tolerance[clock.horizon, point] + 1e-14 * abs(lead.value))
        arrived = error <= 1 and dt == years[clock.horizon] - clock.time
        if error <= 1:
            clock.time += dt
            for row in range(len(equations)):
                ode, slope = equations[row, point], 0j
                for stage in range(6):
                    slope += _AREA[stage] * ode.slopes[stage]
                ode.integral += dt * (ode.value + dt * slope)
                ode.value, ode.slopes[0] = ode.trial, ode.slopes[6]
        step = dt * (min(max(0.85 * error**-0.2, 0.15), 5) if error < 1e9 else 0.15)
        clock.wanted_dt = step = max(step, clock.wanted_dt) if arrived else step
        # A fast decay brings D to rest, and the remaining years then need no steps.
        at_rest = abs(lead.slopes[0]) <= 1e-13 * lead.decay * abs(lead.value) + 1e-300
        if arrived or (at_rest and clock.time > 18 * longest):
            for row in range(len(equations)):
                ode = equations[row, point]
                ode.integral += (years[clock.horizon] - clock.time) * ode.value
                solution[0, row, clock.horizon, point] = ode.value
                solution[1, row, clock.horizon, point] = ode.integral
            clock.time, clock.horizon = years[clock.horizon], clock.horizon + 1
        # Steps shrink to nothing where the moment explodes.
        exploded = step <= 1e-6 * min(clock.time + 1e-6 * years[0], longest)
        if clock.horizon < len(years) and tolerance[clock.horizon, point] < np.inf and not exploded:
            clock.dt = min(step, longest, years[clock.horizon] - clock.time)
            live[going] = point
            going += 1
    return going
