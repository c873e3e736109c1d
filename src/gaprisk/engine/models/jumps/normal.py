"""Normal jumps (Merton)."""

from math import exp, log1p, sqrt
from typing import Any, Literal, Self

import numpy as np
from scipy.special import erfcx, ndtr, ndtri

from gaprisk.engine.core.spec import Floats, Number, field
from gaprisk.engine.models.jumps.base import Draws, JumpLaw


class NormalJumps(JumpLaw):
    """Z ~ N(mean, stdev²). A deviation of 0 gives jumps of a fixed size."""

    type: Literal["normal"] = "normal"
    mean: Number = field("Mean of the log jump, as a decimal.", -0.12, ge=-5, le=5)
    stdev: Number = field("Standard deviation of the log jump, as a decimal.", 0.03, ge=0, le=2.5)

    def transform(self, s: Any) -> Any:
        return np.exp(s * (self.mean + 0.5 * self.stdev**2 * s))

    def size_transform(self, s: Any, b: Any) -> Any:
        if self.stdev < 1e-100:
            return np.exp(s * self.mean + b * abs(self.mean))
        values = self._rises(s + b, self.mean) + self._rises(b - s, -self.mean)
        return values if np.iscomplexobj(s + b) else values.real

    def _rises(self, s: Any, mean: float) -> Any:
        """E[exp(sZ); Z > 0] for this deviation and that mean, through erfcx where it is bounded."""
        score = (mean / self.stdev + s * self.stdev) / sqrt(2)
        most = np.real(score) > 0
        edge = 0.5 * exp(-0.5 * (mean / self.stdev) ** 2) * erfcx(np.where(most, score, -score))
        return np.where(most, np.exp(most * s * (mean + 0.5 * self.stdev**2 * s)) - edge, edge)

    @property
    def is_normal(self) -> bool:
        return True

    def cdf(self, z: Any) -> Any:
        if self.stdev == 0:
            return np.where(z >= self.mean, 1.0, 0.0)
        return ndtr((z - self.mean) / self.stdev)

    def quantile(self, p: Any) -> Any:
        return self.mean + self.stdev * ndtri(p)

    def cumulant(self, order: int) -> float:
        return {1: self.mean, 2: self.stdev**2}.get(order, 0.0)

    def sample(self, draws: Draws, size: int, tilt: float = 0.0) -> Floats:
        return (self.mean + tilt * self.stdev**2) + self.stdev * draws.standard_normal(size)

    def sample_sums(self, draws: Draws, mean_count: float, size: int, tilt: float = 0.0) -> Floats:
        counts = draws.poisson(mean_count, size)
        mean = self.mean + tilt * self.stdev**2
        return mean * counts + self.stdev * np.sqrt(counts) * draws.standard_normal(size)

    def with_mean_return(self, target: float) -> Self:
        return self.replace(mean=log1p(target) - 0.5 * self.stdev**2)

    def scaled(self, factor: float) -> Self:
        return self.replace(mean=self.mean * factor, stdev=self.stdev * factor)

    @classmethod
    def resembling(cls, mean: float, stdev: float) -> Self:
        return cls(mean=mean, stdev=stdev)
