"""Negative gamma jumps (Buccioli and Kokholm)."""

from math import expm1, factorial, inf, log1p
from typing import Any, Literal, Self

import numpy as np
from scipy.special import gammaincc, gammainccinv

from gaprisk.engine.core.spec import Floats, Number, field
from gaprisk.engine.models.jumps.base import Draws, JumpLaw


class NegativeGammaJumps(JumpLaw):
    """Z = −Gamma(shape, scale): the price only ever jumps down."""

    type: Literal["negative_gamma"] = "negative_gamma"
    shape: Number = field("Shape of the gamma law, a pure number.", 0.57, gt=0, le=1e6)
    scale: Number = field("Scale of the log jump, as a decimal.", 0.07, gt=0, le=5)

    def transform(self, s: Any) -> Any:
        base = 1 + s * self.scale
        if not np.iscomplexobj(base):
            return np.exp(-self.shape * np.log(base))
        # NumPy's complex logarithm is several times slower than its two real parts.
        return np.exp(-self.shape * (np.log(np.abs(base)) + 1j * np.arctan2(base.imag, base.real)))

    def size_transform(self, s: Any, b: Any) -> Any:
        return self.transform(s - b)

    @property
    def strip(self) -> tuple[float, float]:
        return -1 / self.scale, inf

    @property
    def mean_size(self) -> float:
        return self.shape * self.scale

    def cdf(self, z: Any) -> Any:
        return gammaincc(self.shape, np.maximum(-z, 0) / self.scale)

    def quantile(self, p: Any) -> Any:
        return -self.scale * gammainccinv(self.shape, p)

    def cumulant(self, order: int) -> float:
        return factorial(order - 1) * self.shape * (-self.scale) ** order

    def sample(self, draws: Draws, size: int, tilt: float = 0.0) -> Floats:
        return -self.scale / (1 + tilt * self.scale) * draws.standard_gamma(self.shape, size)

    def sample_sums(self, draws: Draws, mean_count: float, size: int, tilt: float = 0.0) -> Floats:
        shapes = self.shape * draws.poisson(mean_count, size)
        return -self.scale / (1 + tilt * self.scale) * draws.standard_gamma(shapes, size)

    def with_mean_return(self, target: float) -> Self:
        if target >= 0:
            raise ValueError("negative gamma jumps cannot have a mean return of 0 or more")
        return self.replace(scale=expm1(-log1p(target) / self.shape))

    def excitation_factor(self, moved: Self) -> float:
        # The rise in intensity, excitation·|Z|, then keeps its law.
        return self.scale / moved.scale

    def scaled(self, factor: float) -> Self:
        return self.replace(scale=self.scale * factor)

    @classmethod
    def resembling(cls, mean: float, stdev: float) -> Self:
        size = max(-mean, 0.3 * stdev)
        return cls(shape=(size / stdev) ** 2, scale=stdev**2 / size)
