"""When jumps happen."""

from math import inf
from typing import Annotated, Literal

from pydantic import Field
from scipy.special import exprel, hyp1f1

from gaprisk.engine.core.spec import Number, Spec, field
from gaprisk.engine.models.jumps.base import JumpLaw

Intensity = Annotated[Number, Field(ge=0, le=1e6)]


class Poisson(Spec):
    """Jumps at a constant rate."""

    type: Literal["poisson"] = "poisson"
    intensity: Intensity = field("Jumps per year.", 1.86)

    def expected_count(self, law: JumpLaw, years: float) -> float:
        return self.intensity * years


class Hawkes(Spec):
    """Jumps that breed jumps: the intensity rises at each one, and decays to its base in between."""

    type: Literal["hawkes"] = "hawkes"
    initial_intensity: Intensity = field("Jumps per year, today.", 2.06)
    base_intensity: Intensity = field("The level that the intensity decays to, in jumps per year.", 0.61)
    decay: Intensity = field("Speed of that decay, per year.", 3.15)
    excitation: Number = field(
        "Rise of the intensity at a jump, in jumps per year; times |log jump| when excited by size.",
        2.93,
        ge=0,
        le=1e8,
    )
    excited_by: Literal["count", "size"] = field("What drives the rise.", "count", default="count")

    def mean_rise(self, law: JumpLaw) -> float:
        """The mean rise of the intensity at a jump."""
        return self.excitation * (law.mean_size if self.excited_by == "size" else 1.0)

    def branching_ratio(self, law: JumpLaw) -> float:
        """The mean number of jumps that one jump causes directly. From 1 up, activity grows for ever."""
        rise = self.mean_rise(law)
        return rise / self.decay if self.decay > 0 else (inf if rise > 0 else 0.0)

    def expected_count(self, law: JumpLaw, years: float) -> float:
        """The integral of the mean intensity, which solves m' = decay·base + (rise − decay)·m."""
        growth = (self.mean_rise(law) - self.decay) * years
        inflow = self.decay * self.base_intensity
        if growth > 600:
            return inf if self.initial_intensity + inflow > 0 else 0.0
        # (e^x − 1 − x) / x², without the cancellation near 0.
        second = hyp1f1(1, 3, growth) / 2 if abs(growth) < 1 else (exprel(growth) - 1) / growth
        return float(self.initial_intensity * years * exprel(growth) + inflow * years**2 * second)


Arrivals = Annotated[Poisson | Hawkes, Field(discriminator="type")]
