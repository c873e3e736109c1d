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

from gaprisk.engine.core.deadline import Deadline
from gaprisk.engine.core.spec import Complexes, Floats
from gaprisk.engine.models.arrivals import Hawkes, Poisson
from gaprisk.engine.models.dynamics import Dynamics
from gaprisk.engine.models.jumps.base import JumpLaw
from gaprisk.engine.pricing.hawkes_steps import CLOCK, EQUATION, Horizons, end_step, run_stage

MAX_STEPS = 3000
MAX_EFFORT = 4e6
# What a step costs with empty arrays, in the same unit.
_OVERHEAD = 100


@dataclass
class WorkCounter:
    """Work done so far, in steps of one equation. It is counted, not timed, so that results repeat."""

    spent: float = 0
    deadline: Deadline | None = None
    """Needed as well, since a step of some laws costs a hundred times that of others."""

    def add(self, steps: float) -> None:
        self.spent += steps
        if self.deadline:
            self.deadline.check()


def no_jump_hazard(arrivals: Poisson | Hawkes, years: Any) -> Any:
    """Λ, such that e^{−Λ} is the probability of no jump."""
    if isinstance(arrivals, Poisson):
        return arrivals.intensity * years
    share = exprel(-arrivals.decay * years)
    return years * (arrivals.initial_intensity * share + arrivals.base_intensity * (1 - share))


def is_contagious(dynamics: Dynamics) -> bool:
    return isinstance(dynamics.arrivals, Hawkes) and dynamics.arrivals.excitation > 0


def jump_exponents(
    models: Sequence[Dynamics], s: Complexes, horizons: Floats, tolerance: Any, effort: WorkCounter
) -> Complexes:
    """J as (model, horizon, s), at rising horizons. NaN where it is infinite or out of reach.

    `tolerance` is the absolute error allowed in J, as (horizon, s); where it is infinite, J may be left out.
    The models must be of one family. All take the first one's steps, so that their differences are smooth.
    """
    with np.errstate(all="ignore"):
        if any(map(is_contagious, models)):
            return _solve(
                _AffineSystem(models),
                s,
                horizons,
                np.broadcast_to(tolerance, (len(horizons), len(s))),
                effort,
            )
        return np.array(
            [
                np.outer(no_jump_hazard(model.arrivals, horizons), _transform(model.jumps, s))
                for model in models
            ]
        )


def _transform(law: JumpLaw, s: Complexes) -> Complexes:
    low, high = law.strip
    return np.where((low < s.real) & (s.real < high), law.transform(s), np.nan)


class _AffineSystem:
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

    def gain(self, s: Complexes, transform: Complexes, rise: Complexes) -> Complexes:
        """E[exp(sZ + rise·|Z|)], or without the |Z| when excited by count."""
        if not self.by_size:
            return transform * np.exp(rise)
        return np.concatenate([law.size_transform(s, rise[rows]) for law, rows in self.runs])

    def is_past_pole(self, s: Complexes, rise: Complexes) -> Any:
        """Where `gain` by size is no longer a mean, but a formula continued too far."""
        return ((s.real - rise.real <= self.low) | (s.real + rise.real >= self.high)).any(axis=0)


def _solve(
    system: _AffineSystem, s: Complexes, horizons: Floats, tolerance: Floats, effort: WorkCounter
) -> Complexes:
    # An error made now stays in every later horizon.
    weight = max((system.initial + system.inflow * horizons[-1]).max(), 1e-300)
    allowed = np.minimum.accumulate(tolerance[::-1])[::-1] / weight
    transform = np.array([_transform(law, s) for law in system.laws])
    equations, clocks = np.zeros(transform.shape, EQUATION), np.zeros(len(s), CLOCK)
    equations["slopes"][..., 0], equations["killing"] = transform, 1 + s * system.compensator
    equations["decay"], equations["excitation"] = system.decay, system.excitation
    speed = system.decay[0] + np.abs(transform[0]) + np.abs(equations["killing"][0])
    clocks["dt"] = clocks["wanted_dt"] = np.minimum(horizons[0], 0.1 / speed)
    live = np.flatnonzero(np.isfinite(transform).all(axis=0) & np.isfinite(allowed[0]))
    wanted = Horizons(horizons, allowed, np.full((2, len(transform), *allowed.shape), np.nan, dtype=complex))
    stop = effort.spent + MAX_EFFORT * len(transform)
    for _ in range(MAX_STEPS):
        if not len(live) or effort.spent > stop:
            break
        points = s[live]
        plain = transform.take(live, axis=1)
        gains = plain.copy()
        effort.add((gains.size + _OVERHEAD) * (3 if system.by_size else 1))
        for stage in range(1, 7):
            run_stage(stage, live, gains, equations, clocks)
            rises, gains = gains, system.gain(points, plain, gains)
        if system.by_size:
            gains[:, system.is_past_pole(points, rises)] = np.nan
        live = live[: end_step(live, gains, equations, clocks, wanted)]
    ends, areas = wanted.solution[:, system.row_of_model]
    return system.initial[..., None] * ends + system.inflow[..., None] * areas
