"""Brownian motion with jumps."""

from typing import Literal, Self

from pydantic import model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Volatility, field
from gaprisk.engine.models.arrivals import Arrivals, Hawkes, Poisson
from gaprisk.engine.models.dynamics import Dynamics
from gaprisk.engine.models.heston import Heston
from gaprisk.engine.models.jump_process import HestonProcess, JumpProcess
from gaprisk.engine.models.jumps import Jumps
from gaprisk.engine.models.jumps.base import JumpLaw
from gaprisk.engine.models.jumps.normal import NormalJumps
from gaprisk.engine.models.jumps.warnings import small_jump_warnings
from gaprisk.engine.models.measures import Drift, ExpectedReturn, Premia, RealWorld
from gaprisk.engine.models.process import AssetModel, AssetProcess, Measure
from gaprisk.engine.models.warnings import NO_JUMP_PREMIUM, percent_warnings


class JumpDiffusion(AssetModel):
    """Brownian motion with jumps. Without arrivals and jumps it is Black-Scholes."""

    type: Literal["jump_diffusion"] = "jump_diffusion"
    volatility: Volatility = field(
        "Of the diffusion alone, as a yearly decimal. With a stochastic variance, today's.", 0.07
    )
    arrivals: Arrivals | None = field(
        "When jumps happen.", {"type": "poisson", "intensity": 1.86}, default=None
    )
    jumps: Jumps | None = field(
        "The law of the log jump.", {"type": "normal", "mean": -0.12, "stdev": 0.03}, default=None
    )
    real_world: RealWorld | None = field(
        "The measure for risk figures. Without it, risk is measured risk-neutrally.",
        {"type": "premia", "diffusive": 0.55, "jump": 0.0044},
        default=None,
    )
    stochastic_variance: Heston | None = field(
        "Makes the diffusion's variance move, independently of the jumps.", None, default=None
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.arrivals is None and self.jumps is not None:
            raise InputError("/arrivals", "Jumps need arrivals. Give both, or neither for Black-Scholes.")
        if self.jumps is None and self.arrivals is not None:
            raise InputError("/jumps", "Arrivals need jumps. Give both, or neither for Black-Scholes.")
        if self.stochastic_variance and isinstance(self.real_world, Premia) and self.real_world.diffusive:
            raise InputError(
                "/real_world/diffusive",
                "A stochastic_variance has the same law under both measures, so it takes no diffusive "
                "premium. Give 0, or a real_world of the type expected_return.",
            )
        self.dynamics("real_world")
        return self

    @property
    def name(self) -> str:
        return "stochastic_variance" if self.stochastic_variance else self.type

    @property
    def risk_measure(self) -> Measure:
        return "risk_neutral" if self.real_world is None else "real_world"

    def dynamics(self, measure: Measure) -> Dynamics:
        """The model under a measure. With no `real_world`, both measures are the risk-neutral one."""
        arrivals = self.arrivals or Poisson(intensity=0)
        jumps: JumpLaw = self.jumps or NormalJumps(mean=0, stdev=0)
        growth, earns_rate, compensator = 0.0, True, jumps.mean_return
        match self.real_world if measure == "real_world" else None:
            case Drift(drift=drift):
                growth, earns_rate, compensator = drift, False, 0.0
            case ExpectedReturn(expected_return=expected_return):
                growth, earns_rate = expected_return, False
            case Premia(diffusive=diffusive, jump=premium):
                growth = diffusive * self.volatility
                if premium and self.jumps is not None:
                    arrivals, jumps = _with_premium(arrivals, jumps, premium)
        heston = self.stochastic_variance and self.stochastic_variance.law(self.volatility)
        # A variance that starts at 0 and has no pull from there stays at 0.
        if heston and (heston.initial or heston.kappa * heston.theta):
            return Dynamics(growth, earns_rate, compensator, 0.0, arrivals, jumps, heston)
        return Dynamics(growth, earns_rate, compensator, self.volatility, arrivals, jumps)

    def process(self, measure: Measure) -> AssetProcess:
        dynamics = self.dynamics(measure)
        return HestonProcess(dynamics, dynamics.heston) if dynamics.heston else JumpProcess(dynamics)

    def shifted(self, what: str, by: float) -> Self:
        if self.jumps and what == "jump_size":
            return self.replace(jumps=self.jumps.scaled(1 + by))
        if self.arrivals and what == "jump_intensity":
            scaled = {name: rate * (1 + by) for name, rate in self.arrivals if name.endswith("intensity")}
            return self.replace(arrivals=self.arrivals.replace(**scaled))
        return super().shifted(what, by)

    def warnings(self, *, priced: bool) -> list[Caveat]:
        warnings = percent_warnings(self._decimals())
        if self.jumps is None:
            return warnings
        if isinstance(self.arrivals, Hawkes) and (ratio := self.arrivals.branching_ratio(self.jumps)) >= 1:
            message = (
                f"The branching ratio is {ratio:.3g}. From 1 up, the intensity grows without limit, so "
                "figures depend strongly on the maturity."
            )
            warnings.append(Caveat(code="supercritical_hawkes", message=message))
        if priced and isinstance(self.real_world, Drift):
            warnings.append(NO_JUMP_PREMIUM)
        elif priced:
            warnings += small_jump_warnings(self.jumps, self.dynamics("risk_neutral").expected_jumps(1.0))
        return warnings

    def _decimals(self) -> list[tuple[str, float, float]]:
        fields = [("model.volatility", self.volatility, 1.0)]
        if variance := self.stochastic_variance:
            fields.append(
                ("model.stochastic_variance.long_run_volatility", variance.long_run_volatility, 1.0)
            )
        if isinstance(self.real_world, ExpectedReturn):
            fields.append(("model.real_world.expected_return", self.real_world.expected_return, 1.0))
        if isinstance(self.real_world, Drift):
            # A fitted drift can be large where it offsets many jumps, so judge what is left of it.
            offset = self.dynamics("real_world")
            if abs(offset.growth + min(offset.expected_jumps(1.0), 1e9) * offset.jumps.mean_return) >= 1:
                fields.append(("model.real_world.drift", self.real_world.drift, 1.0))
        sizes = [item for item in self.jumps or () if item[0] not in ("type", "shape", "down_probability")]
        return fields + [(f"model.jumps.{name}", value, 1.5) for name, value in sizes]


def _with_premium(
    arrivals: Poisson | Hawkes, jumps: JumpLaw, premium: float
) -> tuple[Poisson | Hawkes, JumpLaw]:
    target = jumps.mean_return + premium
    try:
        moved = jumps.with_mean_return(target)
        if isinstance(arrivals, Hawkes) and arrivals.excited_by == "size":
            arrivals = arrivals.replace(excitation=arrivals.excitation * jumps.excitation_factor(moved))
    except (ValueError, OverflowError) as error:
        raise InputError(
            "/real_world/jump",
            f"This premium asks for a mean jump return of {target:.4g}, which this jump law cannot be "
            "moved to. Use a premium nearer to 0.",
        ) from error
    return arrivals, moved
