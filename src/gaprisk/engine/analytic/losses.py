"""What a method finds out about the issuer's loss, and the figures that follow from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import isfinite, nan, sqrt

import numpy as np
import scipy

from gaprisk.engine.core.results import BINS, Distribution, Estimate, Risk, Shortfall, Tail
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.process import Measure

TwoMoments = tuple[float, float]
"""The mean and the mean square."""


@dataclass(frozen=True)
class LossCurve:
    """P(L > size), taken as linear between sizes that rise from 0. A repeated size is an atom."""

    sizes: Floats
    survival: Floats
    mean: float
    known_excess: Callable[[float], float] | None = None
    """Used in place of the area under the curve, where a method has something better."""

    @classmethod
    def of_atom(cls, size: float, probability: float) -> "LossCurve":
        return cls(np.array([0, size, size]), np.array([probability, probability, 0]), size * probability)

    @classmethod
    def of_samples(cls, sizes: Floats, survival: Floats, probability: float, mean: float) -> "LossCurve":
        """From computed values at positive sizes, which may ripple around an atom."""
        # The nearest falling curve with the same area, so that VaR still minimises expected shortfall.
        weights = np.gradient(sizes).clip(1e-300)
        fitted = scipy.optimize.isotonic_regression(survival, weights=weights, increasing=False)
        falling = np.append(probability, fitted.x.clip(0, probability))
        count = np.count_nonzero(falling > 1e-10 * probability) + 1
        return cls(np.append(0, sizes)[:count], falling[:count], mean)

    def quantile(self, chance: float) -> float:
        """The smallest loss that is exceeded with at most this chance. NaN if that is off the curve."""
        if chance >= self.survival[0]:
            return 0.0
        if chance < self.survival[-1]:
            return nan
        after = int(np.argmax(self.survival <= chance))
        pair = [after, after - 1]
        return float(np.interp(chance, self.survival[pair], self.sizes[pair]))

    def excess(self, size: float) -> float:
        """E[max(L − size, 0)]."""
        if self.known_excess:
            return self.known_excess(size)
        after = min(int(np.searchsorted(self.sizes, size, side="right")), len(self.sizes) - 1)
        height = np.interp(size, self.sizes, self.survival) + self.survival[after]
        return float(self._areas[after] + height / 2 * (self.sizes[after] - size))

    @cached_property
    def _areas(self) -> Floats:
        strips = np.diff(self.sizes) * (self.survival[1:] + self.survival[:-1]) / 2
        areas = np.append(np.cumsum(strips[::-1])[::-1], 0)
        # A heavy tail holds part of the mean beyond the last size.
        heavy = self.sizes[-1] * self.survival[max(len(strips) - 1, 0)] > 1e-6 * self.mean
        return areas + (max(self.mean - areas[0], 0) if heavy else 0)

    def histogram(self) -> Distribution:
        """Equal bins over all but a hundredth of the losses, and one bin for the rest."""
        top = float(np.nan_to_num(self.quantile(0.01 * self.survival[0]), nan=self.sizes[-1]))
        edges = np.linspace(0, top, BINS)
        if self.sizes[-1] > top * (1 + 1e-9):
            edges = np.append(edges, self.sizes[-1])
        beyond = np.append(np.interp(edges[:-1], self.sizes, self.survival), 0)
        return Distribution(edges=edges.tolist(), probabilities=np.abs(np.diff(beyond)).tolist())


@dataclass(frozen=True)
class Losses:
    """Figures under one measure, in money. NaN is one that the method does not give; infinity is itself."""

    breach_probability: float
    shortfall: TwoMoments = (nan, nan)
    loss_probability: float = nan
    loss: TwoMoments = (nan, nan)
    curve: LossCurve | None = None
    error: float = 0.0
    """The method's own estimate of its largest relative error."""

    def tail(self, level: float) -> tuple[float, float]:
        """Value at risk and expected shortfall."""
        chance = 1 - level
        if self.loss_probability <= chance:
            return 0.0, self.loss[0] / chance
        if self.curve is None:
            return nan, nan
        value_at_risk = self.curve.quantile(chance)
        return value_at_risk, value_at_risk + self.curve.excess(value_at_risk) / chance

    def headline(self, levels: tuple[float, ...]) -> Floats:
        """The figures by which a method judges its own error."""
        tails = [figure for level in levels for figure in self.tail(level)]
        return np.array([self.breach_probability, self.loss_probability, self.loss[0], *tails])

    def distance(self, other: "Losses", levels: tuple[float, ...]) -> float:
        """The largest relative difference in a headline figure."""
        ours, theirs = self.headline(levels), other.headline(levels)
        scales = np.maximum(np.abs(ours), np.abs(theirs))
        if self.loss_probability > 0:
            # A VaR that has only just left 0 is judged against the size of a typical loss.
            typical = self.curve.quantile(self.loss_probability / 2) if self.curve else 0.0
            scales[3:] = np.fmax(scales[3:], typical)
        with np.errstate(invalid="ignore"):
            return float(np.nan_to_num(np.abs(ours - theirs) / scales).max())

    def risk(self, measure: Measure, levels: tuple[float, ...]) -> Risk:
        possible = self.loss_probability > 0
        tails = [(level, *self.tail(level)) for level in levels]
        distribution = self.curve.histogram() if self.curve and possible else None
        if self.loss_probability == 0:
            distribution = Distribution(edges=[0], probabilities=[])
        return Risk(
            measure=measure,
            loss_probability=exact(self.loss_probability),
            breach_probability=exact(self.breach_probability),
            expected_loss=exact(self.loss[0]),
            conditional_expected_loss=exact(self.loss[0] / self.loss_probability) if possible else None,
            loss_stdev=exact(deviation(self.loss)),
            breach_shortfall=Shortfall(mean=exact(self.shortfall[0]), stdev=exact(deviation(self.shortfall))),
            tail=[
                Tail(level=level, value_at_risk=exact(at_risk), expected_shortfall=exact(beyond))
                for level, at_risk, beyond in tails
            ],
            distribution=distribution,
        )


NO_LOSSES = Losses(breach_probability=0.0, shortfall=(0.0, 0.0), loss_probability=0.0, loss=(0.0, 0.0))


def deviation(moments: TwoMoments) -> float:
    mean, square = moments
    return sqrt(max(square - mean * mean, 0)) if isfinite(square) else square


def exact(figure: float) -> Estimate | None:
    """A figure with no sampling error, or None for one that is unknown or infinite."""
    return Estimate(value=float(figure)) if isfinite(figure) else None
