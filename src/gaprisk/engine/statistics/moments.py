"""Sums and cross-products of per-path figures, and the estimates that follow from them."""

from dataclasses import dataclass
from math import sqrt
from typing import Self

import numpy as np

from gaprisk.engine.core.accumulator import Accumulator
from gaprisk.engine.core.results import Estimate
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.numerics.compiled import lean_kernel

_PARTIALS = 128


@lean_kernel
def _multiply(rows: Floats, ones: Floats, partial: Floats, out: Floats) -> None:
    for i in range(out.shape[0]):
        for j in range(i + 1):
            first, second = rows[i - 1] if i else ones, rows[j - 1] if j else ones
            partial[:] = 0.0
            for start in range(0, ones.size, _PARTIALS):
                a, b = first[start : start + _PARTIALS], second[start:]
                for k in range(a.size):
                    partial[k] += a[k] * b[k]
            total = 0.0
            for k in range(_PARTIALS):
                total += partial[k]
            out[i, j] = out[j, i] = total


def estimate(value: float, error: float, unit: float = 1.0) -> Estimate:
    return Estimate(value=float(value) * unit + 0.0, standard_error=float(error) * unit)


def estimates(values: Floats, errors: Floats) -> list[Estimate]:
    return [estimate(value, error) for value, error in zip(values.tolist(), errors.tolist(), strict=True)]


def mean_and_error(sums: Floats, squares: Floats, n_paths: int) -> tuple[Floats, Floats]:
    variance = squares / n_paths - (sums / n_paths) ** 2
    # What is left of a constant's variance is rounding error.
    return sums / n_paths, np.sqrt(
        np.where(variance > 1e-13 * squares / n_paths, variance, 0.0) / (n_paths - 1)
    )


@dataclass
class PowerSums(Accumulator):
    """For the means of separate figures. The cubes show when a handful of paths carry one."""

    count: int
    sums: Floats  # (3, figures): Σx, Σx² and Σx³

    @classmethod
    def of(cls, rows: Floats) -> Self:
        """`rows` is (figures, paths)."""
        squares = rows * rows
        return cls(
            rows.shape[1], np.stack([rows.sum(axis=1), squares.sum(axis=1), (squares * rows).sum(axis=1)])
        )

    def means(self, unit: float = 1.0) -> list[Estimate]:
        values, errors = mean_and_error(self.sums[0], self.sums[1], self.count)
        return estimates(values * unit, errors * unit)


@dataclass
class Moments(Accumulator):
    """For figures that are read together. Errors of ratios and deviations come from the delta method."""

    products: Floats  # (figures + 1, figures + 1): Σ xᵢxⱼ, with x₀ = 1

    @classmethod
    def of(cls, rows: Floats) -> Self:
        """`rows` is (figures, paths). The order of the additions is the same on any processor."""
        products = np.empty((len(rows) + 1, len(rows) + 1))
        _multiply(rows, np.ones(rows.shape[1]), np.empty(_PARTIALS), products)
        return cls(products)

    @property
    def count(self) -> float:
        return float(self.products[0, 0])

    @property
    def means(self) -> Floats:
        return self.products[0, 1:] / self.count

    @property
    def _covariance(self) -> Floats:
        """Of the means."""
        squares = self.products[1:, 1:] / self.count
        covariance = squares - np.outer(self.means, self.means)
        covariance[np.abs(covariance) < 1e-13 * np.abs(squares)] = 0.0
        return covariance / max(self.count - 1, 1)

    def _error(self, gradient: dict[int, float]) -> float:
        rows, slopes = list(gradient), np.array(list(gradient.values()))
        return sqrt(max(slopes @ self._covariance[np.ix_(rows, rows)] @ slopes, 0.0))

    def mean(self, row: int = 0, unit: float = 1.0, offset: float = 0.0) -> Estimate:
        return estimate(self.means[row] + offset, self._error({row: 1.0}), unit)

    def probability(self, row: int = 0) -> Estimate:
        """A weighted estimate can pass 1, and is held there."""
        return estimate(min(self.means[row], 1.0), self._error({row: 1.0}))

    def ratio(self, top: int, bottom: int, unit: float) -> Estimate | None:
        if self.means[bottom] == 0:
            return None
        value = self.means[top] / self.means[bottom]
        return estimate(value, self._error({top: 1.0, bottom: -value}) / self.means[bottom], unit)

    def stdev(self, row: int, squared: int, unit: float) -> Estimate:
        variance = self.means[squared] - self.means[row] ** 2
        if variance <= 1e-13 * self.means[squared]:
            return estimate(0.0, 0.0)
        value = sqrt(variance)
        return estimate(value, self._error({squared: 0.5, row: -self.means[row]}) / value, unit)

    def correlation(self, first: int, second: int) -> float:
        scale = sqrt(self._covariance[first, first]) * sqrt(self._covariance[second, second])
        return float(self._covariance[first, second] / scale) if scale > 0 else 0.0
