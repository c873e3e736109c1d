"""Least squares on prices: short runs from every start, and longer ones from the best."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from gaprisk.engine.calibration.options.families import OptionParameters
from gaprisk.engine.calibration.options.filters import Quotes
from gaprisk.engine.calibration.options.surface import SurfacePricer
from gaprisk.engine.core.errors import InputError, NumericalError
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.pricing.black import vegas
from gaprisk.engine.pricing.option_prices import model_time_values

_STEP = 1e-6
# Each round: how many of the best runs go on, their steps at most, and the round's share of the progress.
_ROUNDS = (None, 8, 0.35), (3, 15, 0.25), (2, 60, 0.2)
_POLISHING_STEPS = 150
_SPECIAL_CASE_SHARE = 0.15  # of the progress
# Errors allowed in the Hawkes equations. Early rounds need fewer digits.
_ROUGH, _FINE = 3e-6, 1e-7
_MAX_FINENESS = 2


@dataclass(frozen=True)
class LeastSquaresFit:
    """Where a run ended. Residuals and their Jacobian are weighted."""

    point: Floats
    residuals: Floats
    jacobian: Floats
    converged: bool

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)


def quote_weights(quotes: Quotes, kind: str) -> Floats:
    """What errors in shares of the forward are multiplied by. They are about 1, whatever the currency."""
    weights = quotes.units
    if kind == "vega":
        root = np.sqrt(quotes.years)
        # Without a floor, a tick in a nearly worthless option would outweigh the rest.
        weights = 1 / (root * np.maximum(vegas(quotes.strikes, quotes.volatilities * root), 0.004))
    elif kind == "spread":
        if not quotes.spreads.any():
            raise InputError("/weights", "The chain has prices but no bid-ask spreads to weight by.")
        weights = weights / np.maximum(quotes.spreads, quotes.spreads[quotes.spreads > 0].min())
    return weights / np.median(weights)


class MultiStartSearch:
    """Finds the best point, and prices it again with the adaptive pricer as a check on the quick one."""

    def __init__(
        self, quotes: Quotes, space: OptionParameters, weights: Floats, progress: Callable[[float], None]
    ) -> None:
        self.quotes, self.space, self.weights, self.progress = quotes, space, weights, progress
        self.pricer = SurfacePricer(quotes.strikes, quotes.years)
        self.done, self._share = 0.0, 1.0  # of the progress: so far, and for this family's own runs

    def run(self, starts: int) -> tuple[LeastSquaresFit, Floats, Floats]:
        """The minimum, and the model's time values there with their errors."""
        simpler = [self._special_case(space, starts) for space in self.space.special_cases()]
        near, far = map(self._volatility_at_the_money, (self.quotes.years.min(), self.quotes.years.max()))
        points = list(islice(self.space.starts(near, far), starts))
        for survivors, steps, share in _ROUNDS:
            points = points[:survivors]
            runs = [self._descend(point, steps, share / len(points), _ROUGH) for point in points]
            ranked = sorted(filter(None, runs), key=lambda run: run.cost)
            if not ranked:
                raise NumericalError("No starting model could be priced. Check the fixed parameters.")
            points = [run.point for run in ranked]
        best = self._descend(points[0], _POLISHING_STEPS, 0.1, _FINE) or ranked[0]
        for point in simpler:
            errors = self._errors(point[None], _FINE)[0]
            if errors @ errors < best.cost:
                best = self._descend(point, _POLISHING_STEPS, 0, _FINE) or best
        for fineness in range(1, _MAX_FINENESS + 2):
            dynamics = self.space.model(best.point).dynamics("risk_neutral")
            values, errors = model_time_values(dynamics, self.quotes.strikes, self.quotes.years)
            miss = (values - self.quotes.values) * self.weights - best.residuals
            if miss @ miss <= 1e-4 * best.cost + 1e-16 * len(miss) or fineness > _MAX_FINENESS:
                break
            self.pricer = SurfacePricer(self.quotes.strikes, self.quotes.years, fineness)
            best = self._descend(best.point, _POLISHING_STEPS // 3, 0.04, _FINE / 30**fineness) or best
        return best, values, errors

    def _special_case(self, space: OptionParameters, starts: int) -> Floats:
        """The fit that a simpler family would get by itself, as a point of this one."""
        begun = self.done

        def progress(done: float) -> None:
            self.progress(begun + _SPECIAL_CASE_SHARE * done)

        best, _, _ = MultiStartSearch(self.quotes, space, self.weights, progress).run(starts)
        self.done, self._share = begun + _SPECIAL_CASE_SHARE, self._share - _SPECIAL_CASE_SHARE
        return self.space.embedded(space.model(best.point))

    def _volatility_at_the_money(self, years: float) -> float:
        distances = np.where(self.quotes.years == years, np.abs(self.quotes.strikes - 1), np.inf)
        return float(self.quotes.volatilities[distances.argmin()])

    def _errors(self, points: Floats, accuracy: float) -> Floats:
        models = [self.space.model(point).dynamics("risk_neutral") for point in points]
        with np.errstate(all="ignore"):
            return (self.pricer.time_values(models, accuracy) - self.quotes.values) * self.weights

    def _jacobian(self, point: Floats, accuracy: float) -> Floats:
        steps = np.where(point + _STEP > self.space.bounds[1], -_STEP, _STEP)
        errors = self._errors(np.vstack([point, point + np.diag(steps)]), 10 * accuracy)
        return np.nan_to_num((errors[1:] - errors[0]).T / steps, posinf=0, neginf=0)

    def _descend(self, point: Floats, steps: int, share: float, accuracy: float) -> LeastSquaresFit | None:
        """None if the start cannot be priced. `share` is this run's part of the progress."""
        share *= self._share
        begun, self.done = self.done, self.done + share
        first = self._errors(point[None], accuracy)[0]
        if not np.isfinite(first).all():
            return None
        if not len(point):
            return LeastSquaresFit(point, first, np.empty((len(first), 0)), True)
        count = 0

        def residuals(at: Floats) -> Floats:
            nonlocal count
            count += 1
            self.progress(begun + share * count / (count + 10))
            return self._errors(point[None] + (at - 1) * scale, accuracy)[0] if count > 1 else first

        def slopes(at: Floats) -> Floats:
            return self._jacobian(point + (at - 1) * scale, accuracy) * scale

        # The solver sizes its first step by the start's norm, so every start is moved to (1, …, 1).
        scale = np.where(self.space.logarithmic, 0.5, 0.05)
        low, high = (1 + (bound - point) / scale for bound in self.space.bounds)
        minimum: Any = least_squares(
            residuals,
            np.ones(len(point)),
            slopes,
            bounds=(low, high),
            ftol=10 * max(accuracy, _FINE),
            xtol=1e-7,
            gtol=1e-15,
            max_nfev=steps,
        )
        return LeastSquaresFit(
            point + (minimum.x - 1) * scale, minimum.fun, minimum.jac / scale, minimum.status > 0
        )
