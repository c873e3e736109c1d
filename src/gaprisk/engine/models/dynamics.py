"""A jump diffusion under one measure, and its exponential tilts."""

from dataclasses import dataclass
from math import log
from typing import Any, NamedTuple

from scipy.special import exprel

from gaprisk.engine.models.arrivals import Hawkes, Poisson
from gaprisk.engine.models.heston import HestonLaw
from gaprisk.engine.models.jumps.base import JumpLaw


@dataclass(frozen=True)
class Dynamics:
    """A jump diffusion under one measure: dS/S = (growth − compensator·λ) dt + σ dW + (e^Z − 1) dN.

    Where `earns_rate` is set, the interest rate less the dividend yield is still to be added to `growth`.
    Black-Scholes has Poisson arrivals of intensity 0, so that no method needs a case for it.

    `heston` is a second, independent diffusion. Only a process's `transform` may have one.
    """

    growth: float
    earns_rate: bool
    compensator: float
    volatility: float
    arrivals: Poisson | Hawkes
    jumps: JumpLaw
    heston: HestonLaw | None = None

    def drift(self, rate: float, dividend_yield: float) -> float:
        """The whole growth rate before compensation, at a constant interest rate."""
        return self.growth + (rate - dividend_yield if self.earns_rate else 0.0)

    def diffusion_variance(self, years: Any) -> Any:
        """The mean integral of the variance, without the jumps."""
        return (self.volatility**2 + (self.heston.mean_variance(years) if self.heston else 0.0)) * years

    def expected_jumps(self, years: float) -> float:
        return self.arrivals.expected_count(self.jumps, years)

    def expected_events(self, years: float) -> float:
        """The jumps, and the candidates that are thinned out while a Hawkes intensity is under its base."""
        arrivals, jumps = self.arrivals, self.expected_jumps(years)
        if not isinstance(arrivals, Hawkes):
            return jumps
        deficit = max(arrivals.base_intensity - arrivals.initial_intensity, 0)
        return jumps + deficit * years * float(exprel(-arrivals.decay * years))


class LogRatio(NamedTuple):
    """log(tilted density / true density) is the sum of these, each times its amount on a path."""

    per_return: float
    per_year: float
    per_hazard: float  # ∫λ dt, with the intensity as it was drawn
    per_jump: float


@dataclass(frozen=True)
class Tilt:
    """A change of measure: returns are weighted by exp(slope·return), and the intensity times `boost`."""

    slope: float = 0.0
    boost: float = 1.0

    def log_ratio(self, dynamics: Dynamics, drift: float, drawn: "Tilt") -> LogRatio:
        """For paths that are `drawn` under this tilt or another."""
        variance = dynamics.volatility**2
        return LogRatio(
            float(self.slope),
            -self.slope * (drift - variance / 2) - self.slope**2 * variance / 2,
            (self.slope * dynamics.compensator - (self.boost - 1)) / drawn.boost,
            log(self.boost / float(dynamics.jumps.transform(self.slope))),
        )


NO_TILT = Tilt()
