"""What a jump law must supply, and what follows from that."""

from abc import abstractmethod
from functools import cache
from math import comb, inf, sqrt
from typing import Any, Protocol, Self

import numpy as np

from gaprisk.engine.core.spec import Floats, Spec


class Draws(Protocol):
    """The part of `numpy.random.Generator` that samplers use. The engine's own stream has it too."""

    def random(self, size: int) -> Floats: ...
    def standard_normal(self, size: int) -> Floats: ...
    def standard_exponential(self, size: int) -> Floats: ...
    def standard_gamma(self, shape: Any, size: int) -> Floats: ...
    def poisson(self, lam: float, size: int) -> Any: ...


@cache
def _tanh_sinh(fineness: int) -> tuple[Floats, Floats]:
    """Nodes and weights on (0, 1). The nodes crowd both ends, where a quantile function is singular."""
    steps = np.arange(-56 * fineness, 56 * fineness + 1) / (16 * fineness)
    shares = 1 / (1 + np.exp(-np.pi * np.sinh(steps)))
    return shares, np.pi / (16 * fineness) * np.cosh(steps) * shares * shares[::-1]


class JumpLaw(Spec):
    """The law of the log jump Z. Methods take scalars or arrays."""

    @abstractmethod
    def transform(self, s: Any) -> Any:
        """E[exp(sZ)], for real or complex s whose real part lies within `strip`."""

    @abstractmethod
    def cdf(self, z: Any) -> Any:
        """P(Z ≤ z)."""

    @abstractmethod
    def quantile(self, p: Any) -> Any:
        """The inverse of `cdf`, accurate for tiny p."""

    @abstractmethod
    def cumulant(self, order: int) -> float:
        """The cumulant of Z of this order, from 1 up."""

    @abstractmethod
    def sample(self, draws: Draws, size: int, tilt: float = 0.0) -> Floats:
        """Independent draws from the density that is proportional to exp(tilt·z) times this law's."""

    @abstractmethod
    def with_mean_return(self, target: float) -> Self:
        """This law, moved so that E[e^Z − 1] is `target`. Raises ValueError if it cannot be."""

    @abstractmethod
    def scaled(self, factor: float) -> Self:
        """The law of factor × Z, for a positive factor."""

    @classmethod
    @abstractmethod
    def resembling(cls, mean: float, stdev: float) -> Self:
        """A law of this family with about this mean and stdev: a starting point for fits."""

    @property
    def strip(self) -> tuple[float, float]:
        """The open interval of real s on which `transform` is finite."""
        return -inf, inf

    @property
    def is_normal(self) -> bool:
        """Whether Z is normal or fixed. Sums of jumps are then normal, and prices have an exact series."""
        return False

    @property
    def mean_return(self) -> float:
        """κ = E[e^Z − 1]."""
        return float(self.transform(1.0)) - 1.0

    @property
    def mean_size(self) -> float:
        """E|Z|."""
        sizes, weights = self.nodes()
        return float(np.abs(sizes) @ weights)

    def moment(self, order: int) -> float:
        """E[Z^order]."""
        moments = [1.0]
        for n in range(1, order + 1):
            moments.append(sum(comb(n - 1, k) * self.cumulant(k + 1) * moments[n - 1 - k] for k in range(n)))
        return moments[order]

    def nodes(self, lower: float = -inf, upper: float = inf, fineness: int = 1) -> tuple[Floats, Floats]:
        """Sizes and weights such that E[f(Z); lower < Z ≤ upper] ≈ Σ weight·f(size).

        The rule works on probabilities, so it holds for atoms and far into the left tail. It is split
        at 0, where |Z| and some densities have a kink.
        """
        cuts = self.cdf(np.array([lower, min(max(0.0, lower), upper), upper]))
        widths, (unit_shares, unit_weights) = np.diff(cuts), _tanh_sinh(fineness)
        shares = (cuts[:-1, None] + widths[:, None] * unit_shares).ravel()
        weights = (widths[:, None] * unit_weights).ravel()
        kept = weights > 0
        return self.quantile(np.clip(shares[kept], 1e-300, 1 - 2**-53)), weights[kept]

    def size_transform(self, s: Any, b: Any) -> Any:
        """E[exp(sZ + b|Z|)], which excitation by size needs.

        This quadrature is NaN where it cannot follow the oscillation, and prices with very little diffusion
        then carry a warning. A closed form, where the law has one, is quicker and has no such limit.
        """
        waves = (np.abs(np.imag(s)) + np.abs(np.imag(b))) * sqrt(self.cumulant(2))
        sizes, weights = self.nodes(fineness=1 + int(np.fmin(np.max(waves, initial=0) / 2, 7)))
        values = np.exp(np.multiply.outer(s, sizes) + np.multiply.outer(b, np.abs(sizes))) @ weights
        return np.where(waves < 40, values, np.nan)

    def sample_sums(self, draws: Draws, mean_count: float, size: int, tilt: float = 0.0) -> Floats | None:
        """Sums of a Poisson number of jumps at a cost that does not grow with the count, if the law can."""
        return None

    def excitation_factor(self, moved: Self) -> float:
        """What excitation by size is multiplied by when a risk premium turns this law into `moved`."""
        return 1.0
