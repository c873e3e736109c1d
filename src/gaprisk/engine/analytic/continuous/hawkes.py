"""Continuous trading with Hawkes arrivals.

Over paths with no breach, E[C^k·exp(ε·λ)] at time t is exp(A + B·λ₀) times the growth without jumps, where

    B' = E[w^k·exp(B·Δλ); no breach] − 1 − k·m·κ − decay·B,    A' = decay·base·B,    B(0) = ε,    A(0) = 0.

With k = 0 that is the probability of no breach. Its slope in ε is E[C^k·λ], the rate at which breaches
bring shortfalls, so the first two moments of the loss follow as well.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from math import exp, expm1, inf, isfinite, nan

import numpy as np
import scipy

from gaprisk.engine.analytic.continuous.cushion import NEGLIGIBLE, Cushion
from gaprisk.engine.analytic.losses import NO_LOSSES, Losses
from gaprisk.engine.core.errors import NumericalError
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.arrivals import Hawkes


def hawkes_losses(cushion: Cushion, arrivals: Hawkes, *, spread: bool) -> Losses:
    """Second moments are computed only if `spread` is set."""
    if cushion.breach_chance < NEGLIGIBLE:
        return NO_LOSSES
    probability = _RiccatiEquations(cushion, arrivals, 0).breach_probability()
    if cushion.depths[1] == 0:
        return replace(NO_LOSSES, breach_probability=probability)
    if not cushion.fund.proportional:
        return Losses(probability)
    first = _RiccatiEquations(cushion, arrivals, 1).moments()
    second = _RiccatiEquations(cushion, arrivals, 2).moments() if spread else (nan, nan)
    return Losses(probability, (first[0], second[0]), probability, (first[1], second[1]))


class _Exploded(ArithmeticError):
    """The moment is infinite, or too nearly so to be computed."""


class _RiccatiEquations:
    """The equations for one power k of the cushion."""

    def __init__(self, cushion: Cushion, arrivals: Hawkes, order: int) -> None:
        self.cushion, self.arrivals, self.order = cushion, arrivals, order
        self.years = cushion.fund.maturity
        self.inflow = arrivals.decay * arrivals.base_intensity
        gain = cushion.gain(order)
        self.source = gain - order * cushion.compensator
        self.limit = inf
        if arrivals.excited_by == "count":
            self.rises, self.weights = np.array([arrivals.excitation]), np.array([1 + gain])
            return
        law = cushion.dynamics.jumps
        sizes, weights = law.nodes(lower=cushion.threshold)
        self.rises = arrivals.excitation * np.abs(sizes)
        self.weights = weights * cushion.factor(sizes) ** order
        if arrivals.excitation:
            # Nearer to the edge of the strip, the mean rests on jumps too rare for the quadrature.
            self.limit = (0.7 * law.strip[1] - order) / arrivals.excitation

    def _slope(self, b: float) -> tuple[float, float]:
        """B', and its derivative in B."""
        changes = np.expm1(b * self.rises)
        slope = self.source + float(self.weights @ changes) - self.arrivals.decay * b
        if not isfinite(slope) or (self.order and b > self.limit):
            raise _Exploded
        return slope, float((self.weights * self.rises) @ (1 + changes)) - self.arrivals.decay

    def breach_probability(self) -> float:
        # In units of the chance that one jump is a breach, which may be tiny.
        unit = self.cushion.breach_chance

        def slopes(state: Floats, _: float) -> list[float]:
            return [self._slope(min(state[0], 0) * unit)[0] / unit, state[0]]

        try:
            b, integral = self._solve(slopes, [0.0, 0.0])
        except _Exploded as error:
            raise NumericalError("The intensity moves too fast for its equations to be solved.") from error
        return -expm1(min(unit * (self.inflow * integral + self.arrivals.initial_intensity * b), 0))

    def moments(self) -> tuple[float, float]:
        """This moment of the shortfall at the breach, and of the loss at maturity."""
        cushion, order, start = self.cushion, self.order, self.arrivals.initial_intensity
        growth = order * cushion.excess_growth + (cushion.variance if order == 2 else 0)
        interest = order * cushion.fund.reserve_yield

        def slopes(state: Floats, time: float) -> list[float]:
            b, a, b_slope, a_slope = state[:4].tolist()
            slope, curvature = self._slope(b)
            flow = exp(growth * time + a + b * start) * (a_slope + b_slope * start)
            sensitivities = [curvature * b_slope, self.inflow * b_slope]
            return [slope, self.inflow * b, *sensitivities, flow * exp(interest * time), flow]

        try:
            at_breach, discounted = self._solve(slopes, [0.0, 0.0, 1.0, 0.0, 0.0, 0.0])[4:]
        except (_Exploded, OverflowError):
            return inf, inf
        size = cushion.depths[order] * cushion.fund.cushion**order
        return size * at_breach, size * discounted * exp(interest * self.years)

    def _solve(self, slopes: Callable[..., list[float]], start: list[float]) -> list[float]:
        with warnings.catch_warnings(action="ignore", category=scipy.integrate.ODEintWarning):
            states, report = scipy.integrate.odeint(
                slopes, start, [0, self.years], rtol=1e-9, atol=1e-14, mxstep=5000, full_output=True
            )
        if report["tcur"][-1] < self.years * (1 - 1e-9) or not np.isfinite(states).all():
            raise _Exploded
        return states[-1].tolist()
