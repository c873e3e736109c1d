"""Double-exponential jumps (Kou)."""

from math import comb, factorial, hypot, inf, sqrt
from typing import Any, Literal, Self

import numpy as np

from gaprisk.engine.core.spec import Floats, Fraction, Number, field
from gaprisk.engine.models.jumps.base import Draws, JumpLaw


class DoubleExponentialJumps(JumpLaw):
    """Z is −Exp(down_mean) with `down_probability`, and +Exp(up_mean) otherwise."""

    type: Literal["double_exponential"] = "double_exponential"
    down_probability: Fraction = field("The probability that a jump is downward.", 0.6)
    down_mean: Number = field("Mean size of a downward log jump, as a positive decimal.", 0.05, gt=0, le=5)
    up_mean: Number = field("Mean size of an upward log jump, as a decimal.", 0.03, gt=0, lt=1)

    def transform(self, s: Any) -> Any:
        return self.size_transform(s, 0.0)

    def size_transform(self, s: Any, b: Any) -> Any:
        down = self.down_probability
        # A side that never happens must not bring its pole with it.
        falls = down / (1 + (s - b) * self.down_mean) if down > 0 else 0.0
        rises = (1 - down) / (1 - (s + b) * self.up_mean) if down < 1 else 0.0
        return falls + rises

    @property
    def strip(self) -> tuple[float, float]:
        down = self.down_probability
        return -1 / self.down_mean if down > 0 else -inf, 1 / self.up_mean if down < 1 else inf

    def cdf(self, z: Any) -> Any:
        down = self.down_probability
        below = down * np.exp(np.minimum(z, 0) / self.down_mean)
        return below - (1 - down) * np.expm1(-np.maximum(z, 0) / self.up_mean)

    def quantile(self, p: Any) -> Any:
        down = self.down_probability
        with np.errstate(divide="ignore", invalid="ignore"):
            falls = self.down_mean * np.log(np.divide(p, down))
            rises = -self.up_mean * np.log(np.divide(1 - p, 1 - down))
        return np.where(p <= down, falls, rises)

    def moment(self, order: int) -> float:
        down = self.down_probability
        return factorial(order) * (down * (-self.down_mean) ** order + (1 - down) * self.up_mean**order)

    def cumulant(self, order: int) -> float:
        cumulants: list[float] = []
        for n in range(1, order + 1):
            lower = sum(comb(n - 1, k) * cumulants[k] * self.moment(n - 1 - k) for k in range(n - 1))
            cumulants.append(self.moment(n) - lower)
        return cumulants[-1]

    def _tilted(self, tilt: float) -> tuple[float, float, float]:
        down = self.down_probability
        shrink_down = 1 / (1 + tilt * self.down_mean) if down > 0 else 1.0
        shrink_up = 1 / (1 - tilt * self.up_mean) if down < 1 else 1.0
        chance = down * shrink_down / (down * shrink_down + (1 - down) * shrink_up)
        return chance, self.down_mean * shrink_down, self.up_mean * shrink_up

    def sample(self, draws: Draws, size: int, tilt: float = 0.0) -> Floats:
        chance, down_mean, up_mean = self._tilted(tilt)
        # Arithmetic on the comparison is several times quicker than np.where on random signs.
        means = up_mean - (up_mean + down_mean) * (draws.random(size) < chance)
        return means * draws.standard_exponential(size)

    def sample_sums(self, draws: Draws, mean_count: float, size: int, tilt: float = 0.0) -> Floats:
        chance, down_mean, up_mean = self._tilted(tilt)
        falls = draws.standard_gamma(draws.poisson(mean_count * chance, size), size)
        rises = draws.standard_gamma(draws.poisson(mean_count * (1 - chance), size), size)
        return up_mean * rises - down_mean * falls

    def with_mean_return(self, target: float) -> Self:
        down = self.down_probability
        left = 1 + target - (1 - down) / (1 - self.up_mean)
        if not 0 < left < down:
            raise ValueError("no positive down_mean gives that mean jump return")
        return self.replace(down_mean=down / left - 1)

    def scaled(self, factor: float) -> Self:
        return self.replace(down_mean=self.down_mean * factor, up_mean=self.up_mean * factor)

    @classmethod
    def resembling(cls, mean: float, stdev: float) -> Self:
        size = min(hypot(mean, stdev) / sqrt(2), 0.9)
        down = min(max(0.5 - 0.5 * mean / size, 0.05), 0.95)
        return cls(down_probability=down, down_mean=size, up_mean=size)
