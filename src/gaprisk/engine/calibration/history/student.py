"""Student's t law, which the standardised residuals of a GARCH fit should follow."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.special import stdtr, stdtrit

from gaprisk.engine.core.spec import Floats


@dataclass(frozen=True)
class StudentLaw:
    degrees_of_freedom: float
    mean: float = 0.0
    stdev: float = 1.0

    @property
    def scale(self) -> float:
        return self.stdev * sqrt(1 - 2 / self.degrees_of_freedom)

    @property
    def excess_kurtosis(self) -> float | None:
        """None where it is infinite."""
        return 6 / (self.degrees_of_freedom - 4) if self.degrees_of_freedom > 4 else None

    def cdf(self, x: Floats) -> Floats:
        return stdtr(self.degrees_of_freedom, (x - self.mean) / self.scale)

    def quantile(self, p: Floats) -> Floats:
        return self.mean + self.scale * stdtrit(self.degrees_of_freedom, np.minimum(p, 1 - 1e-16))

    def scores(self, x: Floats) -> Floats:
        """With a constant, these span the log density's derivatives by the three parameters."""
        t = (x - self.mean) / self.scale
        pull = t / (self.degrees_of_freedom + t**2)
        return np.column_stack([pull, pull * t, np.log1p(t**2 / self.degrees_of_freedom)])
