"""The parameters of a jump diffusion as a vector for an optimiser, for any jump law.

Coordinates are scaled by the sample, so a fit goes the same way at any volatility and frequency. They
are the mean return, log sigma, the log of the jump count, and one for each field of the law.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import asinh, exp, inf, log, sinh, sqrt
from typing import Any

import numpy as np

from gaprisk.engine.calibration.history.period import LawDerivatives, ReturnLaw
from gaprisk.engine.core.spec import Complexes, Floats
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.jumps.base import JumpLaw

MAX_JUMPS_PER_PERIOD = 20.0
# The likelihood grows without limit as sigma falls to 0. This share of the typical move stops it.
MIN_SIGMA_SHARE = 0.1
_STEP = 1e-6


@dataclass(frozen=True)
class Axis:
    """One coordinate: the parameter that it stands for, the maps to and from it, and its range."""

    name: str
    decode: Callable[[float], float]
    encode: Callable[[float], float]
    low: float
    high: float


def _linear(name: str, centre: float, unit: float, reach: float) -> Axis:
    low, high = centre - reach * unit, centre + reach * unit
    return Axis(name, lambda x: centre + unit * x, lambda value: (value - centre) / unit, low, high)


def _logarithmic(name: str, unit: float, low: float, high: float) -> Axis:
    return Axis(name, lambda x: unit * exp(x), lambda value: log(max(value, low) / unit), low, high)


class ParameterSpace:
    """The jump diffusions of one family that could have produced a sample of log returns."""

    def __init__(
        self,
        returns: Floats,
        per_year: float,
        family: type[JumpLaw] | None,
        given: JumpDiffusion | None = None,
    ) -> None:
        """`given` is one more starting point: a model of this family, with Poisson arrivals."""
        self.given = given
        self.returns = np.sort(returns)
        self.per_year = per_year
        self.mean, self.stdev = float(returns.mean()), float(returns.std())
        self.family = family
        # Distinct values only, or stale prices would make the typical move 0.
        distinct = np.unique(np.round((returns - self.mean) / self.stdev, 9))
        scaled_mad = 1.4826 * float(np.median(np.abs(distinct - np.median(distinct))))
        self.robust_stdev = self.stdev * min(max(scaled_mad, 0.02), 1.0)
        self.axes = [
            _linear("real_world.drift", self.mean, self.stdev, reach=3),
            _logarithmic("volatility", self.stdev, MIN_SIGMA_SHARE * self.robust_stdev, 1.5 * self.stdev),
        ]
        if family is not None:
            most = min(MAX_JUMPS_PER_PERIOD, 0.999e6 / per_year)
            self.axes.append(_logarithmic("arrivals.intensity", 1.0, 0.05 / len(returns), most))
            self._template = family.resembling(-0.01, 0.02)
            self._fields = [name for name, value in self._template if isinstance(value, float)]
            self.axes += [self._law_axis(name) for name in self._fields]
        self.lower = np.array([axis.encode(axis.low) for axis in self.axes])
        self.upper = np.array([axis.encode(axis.high) for axis in self.axes])

    def _law_axis(self, name: str) -> Axis:
        """Reads a field's nature from its declared bounds, and from whether it scales with the jump."""
        rules = type(self._template).model_fields[name].metadata
        low = max((getattr(rule, key, -inf) for rule in rules for key in ("ge", "gt")), default=-inf)
        high = min((getattr(rule, key, inf) for rule in rules for key in ("le", "lt")), default=inf)
        is_size = getattr(self._template.scaled(2), name) != getattr(self._template, name)
        unit = self.stdev if is_size else 1.0
        most = 1.5 * float(np.abs(self.returns - self.mean).max()) if is_size else 1e3
        path = f"jumps.{name}"
        if low < 0:
            low, high = max(0.999 * low, -most), min(0.999 * high, most)
            return Axis(path, lambda x: unit * sinh(x), lambda value: asinh(value / unit), low, high)
        if not is_size and high <= 1:
            return Axis(path, lambda x: x / 4, lambda value: 4 * value, low + 1e-4, high - 1e-4)
        least = 0.01 * (self.robust_stdev if is_size else 1.0)
        return _logarithmic(path, unit, max(1.001 * low, least), min(0.95 * high, most))

    def _law(self, point: Floats) -> JumpLaw:
        values = zip(self._fields, self.axes[3:], point[3:].tolist(), strict=True)
        return self._template.model_copy(update={name: axis.decode(x) for name, axis, x in values})

    def period(self, point: Floats) -> ReturnLaw:
        mean, sigma = self.axes[0].decode(point[0]), self.axes[1].decode(point[1])
        if self.family is None:
            return ReturnLaw(mean, sigma)
        count, law = exp(point[2]), self._law(point)
        return ReturnLaw(mean - count * law.cumulant(1), sigma, count, law)

    def slopes(self, point: Floats, period: ReturnLaw) -> LawDerivatives:
        """The derivatives of `period` along the coordinates. Only the law's own are finite differences."""
        size, count = len(point), period.count
        location, variance, counts = np.zeros((3, size))
        location[0], variance[1] = self.stdev, 2 * period.sigma**2
        moved = [self._law(point + step) for step in _STEP * np.eye(size)[3:]]

        def of_jumps(figure: Callable[[JumpLaw], Any]) -> list[Any]:
            if period.law is None:
                return []
            here = figure(period.law)
            return [count * here, *((figure(law) - here) * (count / _STEP) for law in moved)]

        def jumps(s: Complexes) -> Complexes:
            return np.array([0 * s, 0 * s, *of_jumps(lambda law: law.transform(s))])

        location[2:] = np.negative(of_jumps(lambda law: law.cumulant(1)))
        counts[2:3] = count
        return LawDerivatives(location, variance, counts, jumps)

    def parameters(self, point: Floats) -> Floats:
        """The model's yearly parameters, in the order of the axes."""
        period = self.period(point)
        drift = (period.location + period.sigma**2 / 2) * self.per_year
        yearly = [drift, period.sigma * sqrt(self.per_year)]
        if period.law is not None:
            yearly += [period.count * self.per_year, *(getattr(period.law, name) for name in self._fields)]
        return np.array(yearly)

    def at_bounds(self, point: Floats) -> Any:
        return (point < self.lower + 1e-3) | (point > self.upper - 1e-3)

    def starts(self) -> list[Floats]:
        """Points that cover the kinds of optimum: from rare large jumps to many small ones."""
        if self.family is None:
            return [np.zeros(2)]
        centred = self.returns - np.median(self.returns)
        skew_sign = 1.0 if np.mean((self.returns - self.mean) ** 3) > 0 else -1.0
        points = []
        for count, share in ((0.15, 0.5), (1.5, 0.8)):
            size = self.stdev * sqrt(share / count)
            points.append(self.start(self.stdev * sqrt(1 - share), count, 0.2 * skew_sign * size, size))
        outliers = np.clip(np.sum(np.abs(centred) > 4 * self.robust_stdev), 2, len(centred) // 2)
        far = np.abs(centred).argsort().argsort() >= len(centred) - outliers
        jump_stdev = max(float(centred[far].std()), self.robust_stdev)
        points.append(
            self.start(float(centred[~far].std()), float(far.mean()), float(centred[far].mean()), jump_stdev)
        )
        if given := self.given:
            dynamics = given.dynamics("risk_neutral")
            sigma, count = (
                given.volatility / sqrt(self.per_year),
                dynamics.expected_jumps(1 / self.per_year),
            )
            points.append(self._point(sigma, count, dynamics.jumps))
        return points

    def start(self, sigma: float, count: float, jump_mean: float, jump_stdev: float) -> Floats:
        """The point with the sample's mean and about these figures."""
        assert self.family is not None
        shrink = max(abs(jump_mean), jump_stdev, 0.5) / 0.5
        return self._point(sigma, count, self.family.resembling(jump_mean / shrink, jump_stdev / shrink))

    def _point(self, sigma: float, count: float, law: JumpLaw) -> Floats:
        values = [self.mean, sigma, count, *(getattr(law, name) for name in self._fields)]
        point = [axis.encode(value) for axis, value in zip(self.axes, values, strict=True)]
        return np.clip(point, self.lower, self.upper)
