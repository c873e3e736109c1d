"""What a jump diffusion offers, and the limit on its jumps."""

from dataclasses import replace
from math import sqrt

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.models.arrivals import Hawkes, Poisson
from gaprisk.engine.models.dynamics import Dynamics
from gaprisk.engine.models.heston import HestonLaw
from gaprisk.engine.models.heston_paths import HestonPaths, steps_per_year
from gaprisk.engine.models.jump_paths import JumpPaths
from gaprisk.engine.models.process import AssetPaths, AssetProcess, PathSetup

MAX_JUMPS = 1_000_000
JUMP_COST = 5
"""A jump takes about as long as this many steps."""
_USUAL_LIFE = 5  # years


class JumpProcess(AssetProcess):
    brownian = True

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics, self.earns_rate = dynamics, dynamics.earns_rate
        self.transform = self.tilting = self.continuous = self.lookalike = dynamics
        if steady := _steady(dynamics.arrivals):
            self.independent_increments = replace(dynamics, arrivals=steady)

    def paths(self, setup: PathSetup) -> AssetPaths:
        return JumpPaths(self.dynamics, setup)

    def work(self, steps: int, horizon: float) -> float:
        return steps + JUMP_COST * self.dynamics.expected_events(horizon)

    def check(self, horizon: float) -> None:
        arrivals, law = self.dynamics.arrivals, self.dynamics.jumps
        jumps = self.dynamics.expected_events(horizon)
        if isinstance(arrivals, Hawkes) and jumps > 0:
            # A first jump may be very unlikely and still set off more than any machine can draw.
            sparked = arrivals.model_copy(
                update={"initial_intensity": arrivals.mean_rise(law), "base_intensity": 0}
            )
            jumps = max(jumps, sparked.expected_count(law, horizon))
            if jumps > MAX_JUMPS and arrivals.branching_ratio(law) >= 1:
                raise InputError(
                    "/model/arrivals/excitation",
                    f"The model is explosive: each jump causes {arrivals.branching_ratio(law):.3g} more, "
                    f"which makes over {MAX_JUMPS:,} on a path. Lower the excitation or raise the decay.",
                )
        if jumps > MAX_JUMPS:
            raise InputError(
                "/model/arrivals", f"A path has {jumps:.3g} jumps on average, and the limit is {MAX_JUMPS:,}."
            )


class HestonProcess(AssetProcess):
    """A jump diffusion whose variance moves. Every method that needs a constant one is left out."""

    def __init__(self, dynamics: Dynamics, heston: HestonLaw) -> None:
        self.heston, self.transform, self.earns_rate = heston, dynamics, dynamics.earns_rate
        self.rest = JumpProcess(replace(dynamics, heston=None))
        self.lookalike = replace(dynamics, heston=None, volatility=sqrt(heston.mean_variance(_USUAL_LIFE)))

    def paths(self, setup: PathSetup) -> AssetPaths:
        return HestonPaths(self.heston, setup, self.rest.paths(setup))

    def work(self, steps: int, horizon: float) -> float:
        return self.rest.work(steps, horizon) + 2 * (steps + steps_per_year(self.heston) * horizon)

    def check(self, horizon: float) -> None:
        self.rest.check(horizon)


def _steady(arrivals: Hawkes | Poisson) -> Poisson | None:
    """The Poisson arrivals that these are, if the intensity never moves."""
    if isinstance(arrivals, Poisson):
        return arrivals
    at_rest = arrivals.decay == 0 or arrivals.initial_intensity == arrivals.base_intensity
    if at_rest and (arrivals.excitation == 0 or arrivals.initial_intensity == 0):
        return Poisson(intensity=arrivals.initial_intensity)
    return None
