"""Gumbel jumps (Tsai)."""

from math import inf, lgamma, log1p, pi, sqrt
from typing import Any, Literal, Self

import numpy as np
from scipy.special import loggamma, polygamma

from gaprisk.engine.models.jumps.base import Draws, JumpLaw
from gaprisk.engine.spec import Floats, Number, field


class GumbelJumps(JumpLaw):
    """The right-skewed Gumbel law: Z = location − scale·log(E), with E a standard exponential."""

    type: Literal["gumbel"] = "gumbel"
    location: Number = field("The most likely log jump, as a decimal.", -0.0233, ge=-5, le=5)
    scale: Number = field("Scale of the log jump, as a decimal.", 0.0293, gt=0, lt=1)

    def transform(self, s: Any) -> Any:
        return np.exp(s * self.location + loggamma(1 - s * self.scale))

    @property
    def strip(self) -> tuple[float, float]:
        return -inf, 1 / self.scale

    def cdf(self, z: Any) -> Any:
        return np.exp(-np.exp(np.minimum((self.location - z) / self.scale, 700)))

    def quantile(self, p: Any) -> Any:
        return self.location - self.scale * np.log(-np.log(p))

    def cumulant(self, order: int) -> float:
        spread = (-self.scale) ** order * float(polygamma(order - 1, 1))
        return spread + self.location if order == 1 else spread

    def sample(self, draws: Draws, size: int, tilt: float = 0.0) -> Floats:
        base = draws.standard_gamma(1 - tilt * self.scale, size) if tilt else draws.standard_exponential(size)
        return self.location - self.scale * np.log(base)

    def with_mean_return(self, target: float) -> Self:
        return self.replace(location=log1p(target) - lgamma(1 - self.scale))

    def scaled(self, factor: float) -> Self:
        return self.replace(location=self.location * factor, scale=self.scale * factor)

    @classmethod
    def resembling(cls, mean: float, stdev: float) -> Self:
        scale = min(stdev * sqrt(6) / pi, 0.9)
        return cls(location=mean - np.euler_gamma * scale, scale=scale)
