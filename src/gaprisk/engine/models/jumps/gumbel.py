"""Gumbel jumps (Tsai)."""

from math import exp, inf, lgamma, log1p, pi, sqrt
from typing import Any, Literal, Self

import numpy as np
from scipy.special import loggamma, polygamma

from gaprisk.engine.core.spec import Floats, Number, field
from gaprisk.engine.models.jumps.base import Draws, JumpLaw


class GumbelJumps(JumpLaw):
    """The right-skewed Gumbel law: Z = location − scale·log(E), with E a standard exponential."""

    type: Literal["gumbel"] = "gumbel"
    location: Number = field("The most likely log jump, as a decimal.", -0.0233, ge=-5, le=5)
    scale: Number = field("Scale of the log jump, as a decimal.", 0.0293, gt=0, lt=1)

    def transform(self, s: Any) -> Any:
        return np.exp(s * self.location + loggamma(1 - s * self.scale))

    def size_transform(self, s: Any, b: Any) -> Any:
        # Imported here so that describing a model does not load numba.
        from gaprisk.engine.models.jumps.incomplete_gamma import lower_gamma, upper_gamma

        # Z > 0 where E < split, so the two sides are incomplete gamma functions.
        split = exp(min(self.location / self.scale, 700))
        if split > 600:
            return self.transform(s + b)
        if split < 1e-200:
            return self.transform(s - b)
        rises, falls = (np.array(1 - (s + sign * b) * self.scale, dtype=complex) for sign in (1, -1))
        upper = upper_gamma(falls.ravel(), split).reshape(falls.shape)
        if (slow := np.isnan(upper)).any():
            # The whole and its lower part share their poles, so step off those to subtract them.
            rest = falls[slow]
            rest += 1e-8j * (np.abs(rest - np.minimum(rest.real.round(), 0)) < 1e-8)
            upper[slow] = self.transform((1 - rest) / self.scale) - lower_gamma(rest, split)
        values = lower_gamma(rises.ravel(), split).reshape(rises.shape) + upper
        return values if np.iscomplexobj(s + b) else values.real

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
