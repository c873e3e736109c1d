"""The investor's figures: summed from paths, and read back from the sums."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from gaprisk.engine.core.accumulator import Accumulator
from gaprisk.engine.core.results import BINS, PERCENTILES, Distribution, Percentile, Tail
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.position import TerminalValues
from gaprisk.engine.products.strategies import Tipp
from gaprisk.engine.simulation.fan import FanSample
from gaprisk.engine.simulation.result import AfterGuarantee, Outcome, QuantilePair, Weibull
from gaprisk.engine.statistics.histogram import Histogram
from gaprisk.engine.statistics.moments import Moments
from gaprisk.engine.statistics.tails import SampleTail


@dataclass
class InvestorSums(Accumulator):
    """All but the first come from plainly drawn paths alone. Histograms hold a centre less the value."""

    values: Moments  # the final value and its square, before and after the issuer's payment
    means: dict[str, Moments]  # by the name of a figure
    histograms: list[Histogram] | None = (
        None  # under the guarantee and the benchmark; and paid, if what is owed moves
    )
    fan: FanSample | None = None


class Investor:
    """Final values pile up at the guarantee, or near today's value grown at the rate.

    A logarithmic histogram is sharp only near its centre, so there is one around each of the two.
    """

    def __init__(self, contract: Contract, discount: float, *, weighted: bool = False) -> None:
        self.contract, self.unit = contract, contract.unit
        self.guarantee = contract.guarantee / self.unit
        self.benchmark = contract.value / self.unit / discount
        # Weights add noise in proportion to the distance from the centre, and most weighted paths end low.
        self.centre = self.guarantee if weighted else self.benchmark

    def collect(self, terminal: TerminalValues, weights: Floats | float, *, tilted: bool) -> InvestorSums:
        surplus, rows = terminal.surplus, np.empty((4, terminal.surplus.size))
        value = surplus + (self.guarantee - self.centre)
        for index, figure in (0, value), (2, value + terminal.top_up):
            np.multiply(figure, weights, out=rows[index])
            np.multiply(figure, rows[index], out=rows[index + 1])
        if tilted:
            return InvestorSums(Moments.of(rows), {})
        # Rounding must not turn a fund that ends where it began into one that lost.
        margin = (self.contract.value - self.contract.guarantee) / self.unit
        figures = {"capital_loss_probability": 1.0 * (surplus < margin * (1 - np.sign(margin) * 1e-12))}
        means = {name: Moments.of(row[None]) for name, row in (figures | terminal.activity).items()}
        under = [-surplus, (self.benchmark - self.guarantee) - surplus]
        if isinstance(self.contract.strategy, Tipp) or self.contract.guarantee_moves:
            under.append(-(surplus + terminal.top_up))
        return InvestorSums(Moments.of(rows), means, [Histogram.of(each, signed=True) for each in under])

    def read(self, sums: InvestorSums, levels: Sequence[float]) -> Outcome:
        unit, moments, count = self.unit, sums.values, sums.means["capital_loss_probability"].count
        tails = [histogram.tail(count) for histogram in sums.histograms or ()]
        views = [(self.guarantee, tails[0]), (self.benchmark, tails[1])]

        def sharpest(chance: float) -> tuple[float, SampleTail]:
            return min(views, key=lambda view: abs(view[1].quantile(chance)[0]))

        def percentile(level: float, view: tuple[float, SampleTail] | None = None) -> Percentile:
            centre, histogram = view or sharpest(level)
            under, error = histogram.quantile(level)
            return Percentile(level=level, value=(centre - under) * unit, standard_error=error * unit)

        def tail(level: float) -> Tail:
            centre, histogram = sharpest(1 - level)
            return histogram.tail(level, unit, self.benchmark - centre)

        percentiles = [percentile(level) for level in PERCENTILES]
        if tails[2:]:
            paid = [percentile(level, (self.guarantee, tails[2])) for level in PERCENTILES]
        else:
            floor = {"value": self.contract.guarantee, "standard_error": 0.0}
            paid = [p if p.value > floor["value"] else p.model_copy(update=floor) for p in percentiles]
        means: dict[str, Any] = {name: each.mean() for name, each in sums.means.items()}
        return Outcome(
            mean=moments.mean(0, unit, self.centre),
            stdev=moments.stdev(0, 1, unit),
            percentiles=percentiles,
            tail=[tail(level) for level in levels],
            distribution=_distribution(*sharpest(0.5), unit),
            after_guarantee=AfterGuarantee(
                mean=moments.mean(2, unit, self.centre), stdev=moments.stdev(2, 3, unit), percentiles=paid
            ),
            weibull=_weibull(*sharpest(0.5), unit),
            fan=sums.fan and sums.fan.fan(),
            sample_paths=sums.fan and sums.fan.sample_paths(),
            **means,
        )


def _distribution(centre: float, histogram: SampleTail, unit: float) -> Distribution:
    """Even bins over the bulk, and one more at each end for the rest."""
    lowest, highest = histogram.extremes
    pad = 1e-9 * max(abs(centre), abs(lowest), abs(highest), 1e-100)
    low, high = histogram.quantile(0.99)[0], histogram.quantile(0.001)[0]
    inner = np.linspace(low, high, BINS + 1) if high - low > BINS * pad else np.empty(0)
    edges = np.array([lowest - pad, *inner[(inner > lowest) & (inner < highest)], highest + pad])
    chances, errors = histogram.bins(edges)
    return Distribution(
        edges=((centre - edges[::-1]) * unit).tolist(),
        probabilities=chances[::-1].tolist(),
        standard_errors=errors[::-1].tolist(),
    )


def _weibull(centre: float, histogram: SampleTail, unit: float) -> Weibull | None:
    values = centre - histogram.means
    kept = values > 0
    if kept.sum() < 3:
        return None
    largest, weights = values.max(), histogram.masses[kept] / histogram.masses[kept].sum()
    logs = np.log(values[kept] / largest)

    def slope(shape: float) -> float:
        """Of the log-likelihood, with the scale at its best."""
        tilted = weights * np.exp(shape * logs)
        return float(1 / shape + weights @ logs - tilted @ logs / tilted.sum())

    if not slope(1e-3) > 0 > slope(1e6):
        return None
    shape = brentq(slope, 1e-3, 1e6)
    scale = largest * (weights @ np.exp(shape * logs)) ** (1 / shape) * unit
    positive = histogram.masses[kept].sum() / histogram.count
    qq = [
        QuantilePair(
            level=level,
            simulated=(centre - histogram.quantile(1 - positive * (1 - level))[0]) * unit,
            fitted=scale * (-np.log1p(-level)) ** (1 / shape),
        )
        for level in sorted({0.01, 0.99, *(np.arange(1, 20) / 20).tolist()})
    ]
    return Weibull(shape=shape, scale=scale, qq=qq)
