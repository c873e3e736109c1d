"""Models of the risky asset, and what each becomes under a measure."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Number, Spec, Volatility, field
from gaprisk.engine.models.arrivals import Arrivals, Hawkes, Poisson
from gaprisk.engine.models.jumps import Jumps
from gaprisk.engine.models.jumps.base import JumpLaw
from gaprisk.engine.models.jumps.normal import NormalJumps
from gaprisk.engine.models.measures import Drift, ExpectedReturn, Premia, RealWorld

Measure = Literal["real_world", "risk_neutral"]


@dataclass(frozen=True)
class Dynamics:
    """A jump diffusion under one measure: dS/S = (growth − compensator·λ) dt + σ dW + (e^Z − 1) dN.

    Where `earns_rate` is set, the interest rate less the dividend yield is still to be added to `growth`.
    Black-Scholes has Poisson arrivals of intensity 0, so that no method needs a case for it.
    """

    growth: float
    earns_rate: bool
    compensator: float
    volatility: float
    arrivals: Poisson | Hawkes
    jumps: JumpLaw

    def drift(self, rate: float, dividend_yield: float) -> float:
        """The whole growth rate before compensation, at a constant interest rate."""
        return self.growth + (rate - dividend_yield if self.earns_rate else 0.0)

    def expected_jumps(self, years: float) -> float:
        return self.arrivals.expected_count(self.jumps, years)


class JumpDiffusion(Spec):
    """Brownian motion with jumps. Without arrivals and jumps it is Black-Scholes."""

    type: Literal["jump_diffusion"] = "jump_diffusion"
    volatility: Volatility = field("Of the diffusion alone, as a yearly decimal.", 0.07)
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

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.arrivals is None and self.jumps is not None:
            raise InputError("/arrivals", "Jumps need arrivals. Give both, or neither for Black-Scholes.")
        if self.jumps is None and self.arrivals is not None:
            raise InputError("/jumps", "Arrivals need jumps. Give both, or neither for Black-Scholes.")
        self.dynamics("real_world")
        return self

    @property
    def risk_measure(self) -> Measure:
        """The measure under which this model's risk figures are taken."""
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
        return Dynamics(growth, earns_rate, compensator, self.volatility, arrivals, jumps)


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


class Gou(Spec):
    """dX = (drift_constant + drift_slope·X) dt + volatility·X dW, absorbed at 0.

    Under the risk-neutral measure it is Black-Scholes.
    """

    type: Literal["gou"] = "gou"
    drift_constant: Number = field("In units of the price, per year.", 1773.3, ge=-1e15, le=1e15)
    drift_slope: Number = field("Per year; negative for a price that reverts.", -0.309, ge=-1000, le=100)
    volatility: Volatility = field("Yearly decimal.", 0.164)
    initial_level: Number = field("The price today.", 5881.6, ge=1e-12, le=1e15)

    @property
    def risk_measure(self) -> Measure:
        return "real_world"

    @property
    def pricing_model(self) -> JumpDiffusion:
        """What the model is under the risk-neutral measure."""
        return JumpDiffusion(volatility=self.volatility)


Model = Annotated[JumpDiffusion | Gou, Field(discriminator="type")]
