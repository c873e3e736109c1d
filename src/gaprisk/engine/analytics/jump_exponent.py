"""What jumps add to the log of E[R^s], over and above the paths that have none.

With Λ the integral of the intensity along a path with no jump, and κ the compensator,

    log E[exp(s·(ΣZ − κ∫λ))] = −(1 + sκ)·Λ + J(s).

For Poisson arrivals J = Λ·E[e^{sZ}]. For Hawkes arrivals J = λ₀·D + decay·base·∫D, where

    D' = E[exp(sZ + Δλ·(D + B₀))] − decay·D,    B₀(t) = −(1 + sκ)·(1 − e^{−decay·t}) / decay.

This is the affine system of Duffie, Pan and Singleton, less its solution B₀ for no jumps.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import exprel

from gaprisk.engine.models.arrivals import Hawkes, Poisson
from gaprisk.engine.models.assets import Dynamics
from gaprisk.engine.models.jumps.base import JumpLaw
from gaprisk.engine.spec import Complexes, Floats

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
MAX_STEPS = 3000
MAX_EFFORT = 4e6
# What a step costs with empty arrays, in the same unit.
_OVERHEAD = 300


@dataclass
class Effort:
    """Work done so far, in steps of one equation. It is counted, not timed, so that results repeat."""

    spent: float = 0


def quiet_count(arrivals: Poisson | Hawkes, years: Any) -> Any:
    """Λ, such that e^{−Λ} is the probability of no jump."""
    if isinstance(arrivals, Poisson):
        return arrivals.intensity * years
    share = exprel(-arrivals.decay * years)
    return years * (arrivals.initial_intensity * share + arrivals.base_intensity * (1 - share))


def is_contagious(dynamics: Dynamics) -> bool:
    return isinstance(dynamics.arrivals, Hawkes) and dynamics.arrivals.excitation > 0


def jump_exponents(
    models: Sequence[Dynamics], s: Complexes, horizons: Floats, tolerance: Any, effort: Effort
) -> Complexes:
    """J as (model, horizon, s), at rising horizons. NaN where it is infinite or out of reach.

    `tolerance` is the absolute error allowed in J, as (horizon, s); where it is infinite, J may be left out.
    The models must be of one family. All take the first one's steps, so that their differences are smooth.
    """
    with np.errstate(all="ignore"):
        if any(map(is_contagious, models)):
            return _solve(
                _System(models), s, horizons, np.broadcast_to(tolerance, (len(horizons), len(s))), effort
            )
        return np.array(
            [np.outer(quiet_count(model.arrivals, horizons), _transform(model.jumps, s)) for model in models]
        )


def _transform(law: JumpLaw, s: Complexes) -> Complexes:
    low, high = law.strip
    return np.where((low < s.real) & (s.real < high), law.transform(s), np.nan)


class _System:
    """The equations of several Hawkes models, as (row, s). Models that have the same D share a row."""

    def __init__(self, models: Sequence[Dynamics]) -> None:
        arrivals = [model.arrivals for model in models if isinstance(model.arrivals, Hawkes)]
        self.by_size = arrivals[0].excited_by == "size"
        self.initial = np.array([[each.initial_intensity] for each in arrivals])
        self.inflow = np.array([[each.decay * each.base_intensity] for each in arrivals])
        keys = [
            (model.jumps, each.decay, each.excitation, model.compensator)
            for model, each in zip(models, arrivals, strict=True)
        ]
        rows = list(dict.fromkeys(keys))
        self.row_of_model, self.laws = [rows.index(key) for key in keys], [row[0] for row in rows]
        table = np.array([(*row[1:], *row[0].strip) for row in rows]).T[..., None]
        self.decay, self.excitation, self.compensator, self.low, self.high = table
        starts = [at for at, law in enumerate(self.laws) if at == 0 or law != self.laws[at - 1]]
        self.runs = [(self.laws[first], slice(first, end)) for first, end in pairwise([*starts, len(rows)])]

    def quiet(self, times: Floats) -> Floats:
        """(1 − e^{−decay·t}) / decay, as (stage, row, s)."""
        decay = np.maximum(self.decay, 1e-100)
        return np.expm1(-decay * times[:, None]) / -decay

    def gain(self, s: Complexes, transform: Complexes, rise: Complexes) -> Complexes:
        """E[exp(sZ + rise·|Z|)], or without the |Z| when excited by count."""
        if not self.by_size:
            return transform * np.exp(rise)
        return np.concatenate([law.size_transform(s, rise[rows]) for law, rows in self.runs])

    def is_finite(self, s: Complexes, rise: Complexes) -> Any:
        """Where `gain` is a mean, and not a formula continued past its pole."""
        if not self.by_size:
            return True
        return ((s.real - rise.real > self.low) & (s.real + rise.real < self.high)).all(axis=0)


def _solve(system: _System, s: Complexes, horizons: Floats, tolerance: Floats, effort: Effort) -> Complexes:
    """Every s has a step size of its own, and leaves the arrays when it is done."""
    out = np.full((len(system.initial), len(horizons), len(s)), np.nan, dtype=complex)
    decay, inflow = system.decay, system.inflow
    weight = (system.initial + inflow * horizons[-1]).max()
    # An error made now stays in every later horizon.
    allowed = np.minimum.accumulate(tolerance[::-1])[::-1] / max(weight, 1e-300)
    longest = 2 / max(decay.max(), 1e-100)
    transform = np.array([_transform(law, s) for law in system.laws])
    wanted = np.isfinite(allowed).sum(axis=0)
    live = np.flatnonzero(np.isfinite(transform).all(axis=0) & (wanted > 0))
    s, transform = s[live], transform[:, live]
    loss = 1 + s * system.compensator
    slope, value, area = transform.copy(), np.zeros_like(transform), np.zeros_like(transform)
    time, target = np.zeros(len(s)), np.zeros(len(s), dtype=int)
    step = np.minimum(horizons[0], 0.1 / (decay.max() + np.abs(transform[0]) + np.abs(loss[0])))
    stop = effort.spent + MAX_EFFORT * len(out)
    for _ in range(MAX_STEPS):
        if not len(live) or effort.spent > stop:
            break
        effort.spent += (value.size + _OVERHEAD) * (3 if system.by_size else 1)
        left = horizons[target] - time
        taken = np.minimum(np.minimum(step, longest), left)
        quiet = loss * system.quiet(time + _TIMES[1:, None] * taken)
        slopes = np.empty((7, *value.shape), dtype=complex)
        flat = slopes.reshape(7, -1).view(float)
        slopes[0] = slope
        for stage in range(1, 7):
            ahead = value + taken * _combine(_STAGES[stage, :stage], flat, value)
            rise = system.excitation * (ahead - quiet[stage - 1])
            slopes[stage] = system.gain(s, transform, rise) - decay * ahead
        limit = allowed[target, live] + 1e-14 * np.abs(value[0])
        error = taken * np.abs(_combine(_ERROR, flat, value)[0]) / limit
        error = np.where(system.is_finite(s, rise) & (error < 1e9), error, 1e9)
        good = error <= 1
        area = np.where(good, area + taken * (value + taken * _combine(_AREA, flat, value)), area)
        value, slope = np.where(good, ahead, value), np.where(good, slopes[6], slope)
        time = np.where(good, time + taken, time)
        proposed = taken * np.minimum(np.maximum(0.85 * error**-0.2, 0.15), 5)
        arrived = good & (taken == left)
        step = np.where(arrived, np.maximum(step, proposed), proposed)
        # A fast decay brings D to rest, and the remaining years then need no steps.
        resting = (time > 18 * longest) & (np.abs(slope[0]) <= 1e-13 * decay[0] * np.abs(value[0]) + 1e-300)
        if resting.any():
            area = area + np.where(resting, horizons[target] - time, 0) * value
            arrived |= resting
        if arrived.any():
            ends, areas = (part[:, arrived][system.row_of_model] for part in (value, area))
            out[:, target[arrived], live[arrived]] = system.initial * ends + inflow * areas
            time = np.where(arrived, horizons[target], time)
            target = target + arrived
        # Steps shrink to nothing where the moment explodes.
        going = (target < wanted[live]) & (step > 1e-6 * np.minimum(time + 1e-6 * horizons[0], longest))
        if not going.all():
            live, s, time, target, step = (part[going] for part in (live, s, time, target, step))
            transform, loss, slope, value, area = (
                part[:, going] for part in (transform, loss, slope, value, area)
            )
    return out


def _combine(weights: Floats, slopes: Floats, like: Complexes) -> Complexes:
    return (weights @ slopes[: len(weights)]).view(complex).reshape(like.shape)
