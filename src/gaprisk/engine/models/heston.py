"""Heston's variance: its parameters, and the transform of the return that it drives."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import exprel

from gaprisk.engine.core.spec import Complexes, Floats, Number, Spec, Volatility, field


class Heston(Spec):
    """A variance v that moves: dv = mean_reversion·(long_run_volatility² − v) dt + ξ·√v dW.

    ξ is `volatility_of_variance`. The variance starts at the square of the model's `volatility`.
    """

    type: Literal["heston"] = "heston"
    long_run_volatility: Volatility = field(
        "The root of the variance's long-run mean, a yearly decimal.", 0.2
    )
    mean_reversion: Number = field("The speed of the return to that mean, per year.", 2, ge=0, le=1000)
    volatility_of_variance: Number = field("A yearly decimal.", 0.6, ge=0, le=20)
    correlation: Number = field("Of the variance's shocks with the price's.", -0.7, ge=-1, le=1)

    def law(self, volatility: float) -> "HestonLaw":
        return HestonLaw(
            volatility**2,
            self.long_run_volatility**2,
            self.mean_reversion,
            self.volatility_of_variance,
            self.correlation,
        )


@dataclass(frozen=True)
class HestonLaw:
    """The law of X = ∫√v dW − ∫v dt / 2, whose exponential is a martingale. The names are Andersen's."""

    initial: float  # v today
    theta: float  # its long-run mean
    kappa: float  # its mean reversion
    xi: float  # its volatility
    rho: float

    def mean_variance(self, years: Any) -> Any:
        """The mean of v over this time."""
        return self.theta + (self.initial - self.theta) * exprel(-self.kappa * years)

    def exponent(self, s: Any, years: Any) -> Complexes:
        """log E[exp(sX)], for `s` and `years` that broadcast. NaN where the mean is infinite.

        The logarithm in this form does not cross its branch cut, and nothing is lost as ξ goes to 0.
        """
        s = np.asarray(s, dtype=complex)
        with np.errstate(all="ignore"):
            convexity, beta = s * (s - 1), self.kappa - self.rho * self.xi * s
            root = np.sqrt(beta**2 - self.xi**2 * convexity)
            # Of β ± root, the one that cancels comes from their product.
            less, more = beta - root, beta + root
            flipped = np.abs(less) > np.abs(more)
            limit = np.where(flipped, less / self.xi**2, np.where(more == 0, 0, convexity / more))
            more = np.where(flipped, convexity / limit, more)
            faded = np.expm1(-root * years)
            span = np.where(root == 0, years, -faded / root)
            excess = self.xi**2 / 2 * limit * span
            scale = 1 + excess
            if flipped.any():
                scale = np.where(flipped, more * span / 2 + np.exp(-root * years), scale)
            # log(1 + x) / x. NumPy's complex log1p loses the digits of a small x.
            series = 1 - excess * (1 / 2 - excess * (1 / 3 - excess * (1 / 4 - excess / 5)))
            ratio = np.where(np.abs(excess) < 2e-3, series, np.log(scale) / excess)
            exponent = self.initial / 2 * convexity * span / scale
            exponent += self.kappa * self.theta * limit * (years - span * ratio)
            exponent = np.where(convexity == 0, 0, exponent)
            return np.where(years < self._explosion_time(s.real), exponent, np.nan)

    def _explosion_time(self, power: Floats) -> Floats:
        """When E[exp(power·X)] becomes infinite."""
        convexity, beta = power * (power - 1), self.kappa - self.rho * self.xi * power
        square = beta**2 - self.xi**2 * convexity
        root = np.sqrt(np.abs(square))
        times = 2 * np.where(square < 0, np.arctan2(root, -beta), np.arctanh(root / -beta)) / root
        times = np.where(root == 0, -2 / beta, times)
        return np.where((convexity <= 0) | ((square >= 0) & (beta >= 0)), np.inf, times)
