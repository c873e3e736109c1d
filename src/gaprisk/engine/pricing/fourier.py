"""The law of the gross return R over one horizon: its transform, and puts and probabilities from that.

Paths with no jump are lognormal and are priced exactly. The rest comes from

    E[(K − R)⁺] = (1/2πi) ∫ E[R^s]·K^{1−s} / (s(s − 1)) ds,    P(R ≤ K) = (1/2πi) ∫ E[R^s]·K^{−s} / (−s) ds

along a vertical line, plus the residues at 0 and 1 if it lies to their right (Lewis 2001; Lee 2004). Each
strike takes a line near its saddle point, which keeps the relative error small far into both tails.

Under Heston's variance no path is lognormal, and the integral takes them all.
"""

from dataclasses import dataclass
from functools import cached_property
from math import exp, inf, log, pi, sqrt
from typing import Any

import numpy as np

from gaprisk.engine.core.deadline import Deadline
from gaprisk.engine.core.errors import NumericalError
from gaprisk.engine.core.spec import Complexes, Floats
from gaprisk.engine.models.dynamics import Dynamics
from gaprisk.engine.numerics.filon import Expansion, expand
from gaprisk.engine.pricing.black import PoissonMixture, merton_series
from gaprisk.engine.pricing.jump_exponent import WorkCounter, is_contagious, jump_exponents, no_jump_hazard

# Figures under this size are only as good as this, in absolute terms.
SMALLEST = 1e-30
# A line serves every strike for which its integrand is within e^_SLACK of the smallest possible.
_SLACK = 6.0
_LINE_EFFORT = 1.5e6
_RUNGS = 2.0 ** np.concatenate([np.arange(-12, 0, 2), np.arange(0, 12, 0.5), np.arange(12, 22)])
_NEAR_EDGE = 1 - 2.0 ** -np.arange(1, 8)
_OCTAVES = 2.0 ** np.arange(-4, 47)


@dataclass(frozen=True)
class StrikeValues:
    """Undiscounted figures at each strike K, with estimates of their absolute errors."""

    puts: Floats
    calls: Floats
    probabilities: Floats
    price_errors: Floats
    probability_errors: Floats


class GrossReturn:
    """R = S(years) / S(0). `drift` is the growth rate before compensation, as `Dynamics.drift` gives it.

    Keep the object to price more strikes: it remembers the lines that it has integrated along.
    """

    def __init__(
        self, dynamics: Dynamics, drift: float, years: float, deadline: Deadline | None = None
    ) -> None:
        self.dynamics, self.drift, self.years = dynamics, float(drift), float(years)
        self._hazard = float(no_jump_hazard(dynamics.arrivals, years))
        self._variance = dynamics.volatility**2 * years
        # The mean of log R on paths with no jump.
        self._centre = drift * years - self._variance / 2 - dynamics.compensator * self._hazard
        self._tolerance = 1e-9 if is_contagious(dynamics) else 1e-11
        self.effort = WorkCounter(deadline=deadline)
        self._expansions: dict[int, Expansion] = {}

    def log_transform(self, s: Any) -> Any:
        """log E[R^s], for real or complex s of any shape. NaN where the mean is infinite."""
        points = np.asarray(s, dtype=complex)
        exponent = self._no_jump_exponent(points) + self._jump_exponent(points, 1e-12)
        return exponent if np.iscomplexobj(s) else exponent.real

    def transform(self, s: Any) -> Any:
        """E[R^s]. The characteristic function of log R is `transform(1j * u)`."""
        return np.exp(self.log_transform(s))

    @cached_property
    def mean(self) -> float:
        """E[R], which contagion can make infinite when jumps are not compensated."""
        exponent = self.drift * self.years + (
            self._mean_exponent - (1 + self.dynamics.compensator) * self._hazard
        )
        return exp(exponent) if exponent < 700 else inf

    @cached_property
    def _mean_exponent(self) -> float:
        """J(1), which is known exactly where the compensator offsets the jumps."""
        if self._hazard == 0 or self.dynamics.compensator == self.dynamics.jumps.mean_return:
            return (1 + self.dynamics.compensator) * self._hazard
        exponent = self._jump_exponent(np.ones(1, dtype=complex), 1e-12 * min(self._hazard, 1))
        return float(np.nan_to_num(exponent.real[0], nan=inf, posinf=inf))

    def puts(self, strikes: Any) -> Floats:
        """E[(K − R)⁺]."""
        return self.tails(strikes).puts

    def calls(self, strikes: Any) -> Floats:
        """E[(R − K)⁺]."""
        return self.tails(strikes).calls

    def probabilities(self, strikes: Any) -> Floats:
        """P(R ≤ K)."""
        return self.tails(strikes).probabilities

    def tails(self, strikes: Any) -> StrikeValues:
        """All three at the cost of one, for finite strikes of any shape and sign."""
        shape, strikes = np.shape(strikes), np.asarray(strikes, dtype=float).ravel()
        figures = np.zeros((5, len(strikes)))
        positive = strikes > 0
        if positive.any():
            with np.errstate(all="ignore"):
                figures[:, positive] = self._positive_tails(strikes[positive])
        if np.isnan(figures).any():
            raise NumericalError(f"Returns over {self.years:g} years are too extreme to be computed.")
        figures[0] = np.maximum(np.minimum(figures[0], strikes), np.maximum(strikes - self.mean, 0))
        figures[1] = np.maximum(np.minimum(figures[1], self.mean), np.maximum(self.mean - strikes, 0))
        figures[2] = np.maximum(np.minimum(figures[2], 1), 0)
        return StrikeValues(*figures.reshape(5, *shape))

    def _positive_tails(self, strikes: Floats) -> Floats:
        if self.dynamics.heston:
            return self._inverted(strikes)
        counts = self._series_counts(len(strikes))
        jump_moments = [self.dynamics.jumps.cumulant(n) for n in (1, 2)] if counts else [0.0, 0.0]
        mixture = PoissonMixture(self._hazard, self._centre, self._variance, *jump_moments)
        figures = np.zeros((5, len(strikes))) if counts else self._inverted(strikes)
        figures[:3] += merton_series(strikes, mixture, *(counts or (0, 1)))
        return figures

    def _series_counts(self, strikes: int) -> tuple[int, int] | None:
        """The range of jump counts for Merton's series, where that is exact and the better way."""
        law = self.dynamics.jumps
        if self._hazard == 0:
            return 0, 1
        if is_contagious(self.dynamics) or not law.is_normal:
            return None
        # Calls draw on the counts that are likely when paths are weighted by R.
        low, high = sorted([self._hazard, self._hazard * (1 + law.mean_return)])
        first, end = max(int(low - 12 * sqrt(low)), 0), int(high + 12 * sqrt(high)) + 30
        # A law with separate peaks has a transform that is slow to invert.
        lumpy = self._variance + self._hazard * law.cumulant(2) < law.cumulant(1) ** 2
        most_terms = min(2e5, (3e7 if lumpy else 1.5e5) / strikes)
        return (first, end) if end - first < most_terms else None

    def _no_jump_exponent(self, s: Any) -> Any:
        exponent, heston = s * (self._centre + s * self._variance / 2) - self._hazard, self.dynamics.heston
        return exponent + heston.exponent(s, self.years) if heston else exponent

    def _jump_exponent(self, s: Complexes, tolerance: Any) -> Complexes:
        if self._hazard == 0:
            return np.zeros_like(s)
        horizon, tolerance = np.array([self.years]), np.ravel(tolerance)
        return jump_exponents([self.dynamics], s.ravel(), horizon, tolerance, self.effort).reshape(s.shape)

    @cached_property
    def _contours(self) -> tuple[Floats, Floats]:
        """The real parts that a line may have, and log E[R^s] at each, over the paths to integrate."""
        low, high = self.dynamics.jumps.strip
        lines = np.concatenate([-_RUNGS, [1 / 64, 1 / 8, 1 / 2, 7 / 8], 1 + _RUNGS])
        lines = np.concatenate([lines, low * _NEAR_EDGE, 1 + (high - 1) * _NEAR_EDGE])
        lines = np.unique(lines[(lines > low * _NEAR_EDGE[-1]) & (lines < 1 + (high - 1) * _NEAR_EDGE[-1])])
        # Staying a little short of where moments explode keeps the integrand smooth.
        outer = np.where(lines > 1, 1 + (lines - 1) * 1.05, np.where(lines < 0, lines * 1.05, lines))
        points = np.array([lines, outer] if is_contagious(self.dynamics) else [lines], dtype=complex)
        jumps = self._jump_exponent(points, 1e-5 * min(self._hazard, 1)).real
        heights = self._no_jump_exponent(lines).real + jumps[0]
        if not self.dynamics.heston:
            heights += np.log(-np.expm1(-jumps[0]))
        usable = np.isfinite(heights) & np.isfinite(jumps[-1]) & np.isfinite(self._no_jump_exponent(outer))
        if not usable.any():
            raise NumericalError(
                f"The intensity grows or moves too fast for the law of returns over {self.years:g} years to "
                "be computed. Use a shorter horizon, or a lower excitation."
            )
        return lines[usable], heights[usable]

    def _inverted(self, strikes: Floats) -> Floats:
        """The part of each figure that comes from paths that are not lognormal."""
        lines, heights = self._contours
        points = np.log(strikes)
        mass, mean = 1.0, self.mean
        if not self.dynamics.heston:
            mass, mean = -np.expm1(-self._hazard), -self.mean * np.expm1(-self._mean_exponent)
        figures = np.empty((5, len(strikes)))
        for rung, chosen in self._assign_contours(points):
            line, expansion = lines[rung], self._expansion(rung)
            at, factor = strikes[chosen], np.exp(heights[rung] - line * points[chosen]) / pi
            price, probability = expansion.integrate(points[chosen]) * factor
            forward = mean - mass * at
            put = price * at + (0 if line < 0 else mass * at if line < 1 else -forward)
            figures[0, chosen] = put
            figures[1, chosen] = price * at if line > 1 else put + forward
            figures[2, chosen] = probability + (mass if line > 0 else 0)
            figures[3:, chosen] = expansion.errors[0] * factor * at, expansion.errors[1] * factor
        return figures

    def _assign_contours(self, points: Floats) -> list[tuple[int, Any]]:
        """A few lines, and the log strikes that each serves."""
        lines, heights = self._contours
        order = np.argsort(points)
        levels = heights - np.log(np.minimum(np.abs(lines), np.abs(lines - 1)))
        # The lines that suit a strike move right as it rises, so a sample of the strikes settles the runs.
        sampled = points[order]
        if len(points) > 256:
            sampled = np.union1d(sampled[:: len(points) // 128], np.linspace(sampled[0], sampled[-1], 128))
        costs = levels[:, None] - lines[:, None] * sampled
        floor = log(SMALLEST) - np.maximum(sampled, 0)
        suits = costs <= np.maximum(costs.min(axis=0), floor) + _SLACK
        rungs, start = [], 0
        while start < len(sampled):
            runs = np.logical_and.accumulate(suits[:, start:], axis=1).sum(axis=1)
            longest = np.flatnonzero(runs == runs.max())
            known = [rung for rung in longest if rung in self._expansions]
            # Among equals, keep clear of both the poles and the point where moments explode.
            rungs.append(
                known[0] if known else longest[np.argmin(np.abs(np.log(np.abs(lines[longest] - 0.4))))]
            )
            start += runs.max()
        best = np.argmin(levels[rungs, None] - lines[rungs, None] * points, axis=0)
        return [(int(rungs[index]), np.flatnonzero(best == index)) for index in np.unique(best)]

    def _expansion(self, rung: int) -> Expansion:
        if rung in self._expansions:
            return self._expansions[rung]
        line, height = (float(part[rung]) for part in self._contours)
        level = self._no_jump_exponent(line).real - height
        near, heston = min(abs(line), abs(line - 1)), self.dynamics.heston
        peak = heston.exponent(line, self.years).real if heston else 0.0

        def integrand(u: Floats) -> tuple[Complexes, Floats]:
            s, damping = line + 1j * u, self._variance * u**2 / 2
            if heston:
                diffusion = heston.exponent(s, self.years) - peak
                damping = damping - diffusion.real
            # J needs fewer digits where the integrand is small anyway.
            loose = np.minimum(self._tolerance * (1 + u / max(near, 1)) * np.exp(damping), 1e-4)
            jumps = self._jump_exponent(s, 0.1 * loose * min(exp(min(-level, 0)), 1))
            # Where many jumps are likely their phase is nearly linear, and is taken out too.
            turn = np.where(jumps.real.min(axis=1) > 2, _phase_slope(jumps, u), 0)
            if heston:
                turn += _phase_slope(diffusion, u)
                values = -np.exp(level - damping + jumps + 1j * (diffusion.imag - turn[:, None] * u)) / s
            else:
                exponent, large = level - damping - 1j * turn[:, None] * u, jumps.real > 1
                values = np.exp(exponent + large * jumps) * np.expm1(np.where(large, -jumps, jumps))
                values = np.where(large, values, -values) / s
            return np.stack([values / (1 - s), values], axis=1), self._centre + self._variance * line + turn

        last = sqrt(64 / self._variance) if self._variance > 1e-26 else 1e14
        if heston:
            faded = heston.exponent(line + 1j * _OCTAVES, self.years).real < peak - 32
            last = _OCTAVES[faded].min(initial=last)
        stop = self.effort.spent + _LINE_EFFORT
        self._expansions[rung] = expand(
            integrand, min(near / 2, last / 4), last, self._tolerance, lambda: self.effort.spent < stop
        )
        return self._expansions[rung]


def _phase_slope(exponents: Complexes, u: Floats) -> Floats:
    """Across each panel, for arrays of (panel, node)."""
    return (exponents[:, -1] - exponents[:, 0]).imag / (u[:, -1] - u[:, 0])
