"""How the cushion moves under continuous trading.

A jump multiplies it by w = 1 + m(e^Z − 1), and is a breach if w ≤ 0.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf, log1p
from typing import Any

import numpy as np

from gaprisk.engine.analytic.fund import PlainCppi
from gaprisk.engine.models.dynamics import Dynamics

NEGLIGIBLE = 1e-250
"""A smaller chance counts as 0, since products with it would underflow."""


@dataclass(frozen=True)
class Cushion:
    """The cushion of a fund whose multiplier is above 1, under one measure."""

    fund: PlainCppi
    dynamics: Dynamics

    @cached_property
    def threshold(self) -> float:
        """z*: the highest log jump that is a breach."""
        return log1p(-1 / self.fund.multiplier)

    @cached_property
    def breach_chance(self) -> float:
        """The probability that one jump is a breach."""
        return float(self.dynamics.jumps.cdf(self.threshold))

    @property
    def variance(self) -> float:
        """Of the cushion's diffusion, per year."""
        return (self.fund.multiplier * self.dynamics.volatility) ** 2

    @property
    def compensator(self) -> float:
        """What each unit of intensity takes from the cushion's growth rate."""
        return self.fund.multiplier * self.dynamics.compensator

    @property
    def excess_growth(self) -> float:
        """The growth rate between jumps, over the reserve yield and before compensation."""
        return self.fund.multiplier * (self.fund.drift(self.dynamics) - self.fund.reserve_yield)

    def factor(self, sizes: Any) -> Any:
        """w, written so that nothing cancels near the threshold."""
        return (self.fund.multiplier - 1) * np.expm1(sizes - self.threshold)

    @cached_property
    def depths(self) -> tuple[float, float, float]:
        """E[(−w)^k; breach] for k = 0, 1 and 2."""
        sizes, weights = self.dynamics.jumps.nodes(upper=self.threshold)
        depth = np.maximum(-self.factor(sizes), 0)
        return self.breach_chance, float(depth @ weights), float(depth**2 @ weights)

    def gain(self, order: int) -> float:
        """E[w^order; no breach] − 1, for an order of 0, 1 or 2."""
        law, multiplier = self.dynamics.jumps, self.fund.multiplier
        if order >= law.strip[1]:
            return inf
        whole = order * multiplier * law.mean_return
        if order == 2:
            whole += multiplier**2 * (float(law.transform(2.0)) - 2 * law.mean_return - 1)
        return whole - (-1) ** order * self.depths[order]
