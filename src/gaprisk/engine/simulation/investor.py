"""The investor's figures: tallied from paths, and read back from the tally."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import brentq

from gaprisk.engine.core.plan import Tally
from gaprisk.engine.core.results import Distribution, Tail
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.fund import Ends
from gaprisk.engine.products.legs import unit_of
from gaprisk.engine.products.strategies import Tipp
from gaprisk.engine.simulation.fan import read_fan, read_sample_paths
from gaprisk.engine.simulation.issuer import BINS
from gaprisk.engine.simulation.result import AfterGuarantee, Outcome, Percentile, QuantilePair, Weibull
from gaprisk.engine.statistics.histogram import Histogram, bucket_sums
from gaprisk.engine.statistics.moments import Moments, cross_products, estimate

PERCENTILES = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)


class Investor:
    """Final values pile up at the guarantee, or near today's value grown at the rate.

    A logarithmic histogram is sharp only near its centre, so there is one around each of the two.
    """

    def __init__(self, contract: Contract, discount: float, *, weighted: bool = False) -> None:
        self.contract, self.unit = contract, unit_of(contract)
        self.guarantee = contract.guarantee / self.unit
        self.benchmark = contract.value / self.unit / discount
        # Weights add noise in proportion to the distance from the centre, and most weighted paths end low.
        self.centre = self.guarantee if weighted else self.benchmark

    def tally_means(self, ends: Ends, weights: Floats | float = 1.0) -> Tally:
        rows = np.empty((4, ends.loss.size))
        value = ends.surplus + (self.guarantee - self.centre)
        for index, figure in (0, value), (2, value + ends.loss):
            np.multiply(figure, weights, out=rows[index])
            np.multiply(figure, rows[index], out=rows[index + 1])
        return {"values": cross_products(rows)}

    def tally_shape(self, ends: Ends) -> Tally:
        """From plainly drawn paths. Histograms hold centre − value, so that the bad tail is on top."""
        # Rounding must not turn a fund that ends where it began into one that lost.
        margin = (self.contract.value - self.contract.guarantee) / self.unit
        figures = {"capital_loss_probability": 1.0 * (ends.surplus < margin * (1 - np.sign(margin) * 1e-12))}
        tally = {f"mean {name}": cross_products(row[None]) for name, row in (figures | ends.activity).items()}
        tally["under guarantee"] = bucket_sums(-ends.surplus, signed=True)
        tally["under benchmark"] = bucket_sums((self.benchmark - self.guarantee) - ends.surplus, signed=True)
        if isinstance(self.contract.strategy, Tipp):
            tally["paid under guarantee"] = bucket_sums(-(ends.surplus + ends.loss), signed=True)
        return tally

    def read(self, tally: Tally, levels: Sequence[float]) -> Outcome:
        unit, moments = self.unit, Moments(tally["values"])
        count = tally["mean capital_loss_probability"][0, 0]
        views = [
            (self.guarantee, Histogram(tally["under guarantee"], count)),
            (self.benchmark, Histogram(tally["under benchmark"], count)),
        ]

        def sharpest(chance: float) -> tuple[float, Histogram]:
            return min(views, key=lambda view: abs(view[1].quantile(chance)[0]))

        def percentile(level: float, view: tuple[float, Histogram] | None = None) -> Percentile:
            centre, histogram = view or sharpest(level)
            under, error = histogram.quantile(level)
            return Percentile(level=level, value=(centre - under) * unit, standard_error=error * unit)

        def tail(level: float) -> Tail:
            centre, histogram = sharpest(1 - level)
            quantile, mean = histogram.quantile(1 - level), histogram.tail_mean(1 - level)
            return Tail(
                level=level,
                value_at_risk=estimate(self.benchmark - centre + quantile[0], quantile[1], unit),
                expected_shortfall=estimate(self.benchmark - centre + mean[0], mean[1], unit),
            )

        percentiles = [percentile(level) for level in PERCENTILES]
        if "paid under guarantee" in tally:
            view = self.guarantee, Histogram(tally["paid under guarantee"], count)
            paid = [percentile(level, view) for level in PERCENTILES]
        else:
            floor = {"value": self.contract.guarantee, "standard_error": 0.0}
            paid = [p if p.value > floor["value"] else p.model_copy(update=floor) for p in percentiles]
        means: dict[str, Any] = {
            name.removeprefix("mean "): Moments(sums).mean()
            for name, sums in tally.items()
            if name[:5] == "mean "
        }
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
            fan=read_fan(tally),
            sample_paths=read_sample_paths(tally),
            **means,
        )


def _distribution(centre: float, histogram: Histogram, unit: float) -> Distribution:
    """Even bins over the bulk, and one more at each end for the rest."""
    lowest, highest = histogram.span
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


def _weibull(centre: float, histogram: Histogram, unit: float) -> Weibull | None:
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
