"""The issuer's figures: summed from paths, and read back from the sums."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gaprisk.engine.core.accumulator import Accumulator
from gaprisk.engine.core.results import BINS, Distribution, Risk, Shortfall, Tail, YearFlows
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.process import Measure
from gaprisk.engine.simulation import loss_samples as row
from gaprisk.engine.simulation.loss_samples import LossSamples
from gaprisk.engine.statistics.histogram import Histogram
from gaprisk.engine.statistics.moments import Moments, PowerSums
from gaprisk.engine.statistics.tails import SampleTail


@dataclass
class IssuerSums(Accumulator):
    moments: Moments  # of the rows of `LossSamples`
    powers: PowerSums  # of the loss
    histogram: Histogram

    @classmethod
    def of(cls, samples: LossSamples) -> Self:
        rows, picked, weights = samples
        return cls(Moments.of(rows), PowerSums.of(rows[row.LOSS][None]), Histogram.of(picked, weights))

    def losses(self) -> SampleTail:
        return self.histogram.tail(self.moments.count)

    def risk(self, unit: float, measure: Measure, levels: Sequence[float]) -> Risk:
        moments, losses = self.moments, self.losses()

        def tail(level: float) -> Tail:
            tail = losses.tail(level, unit)
            if losses.quantile(1 - level)[0]:
                return tail
            # The whole mean then lies beyond the VaR, and the moments know it better than the histogram.
            return tail.model_copy(update={"expected_shortfall": moments.mean(row.LOSS, unit / (1 - level))})

        chance = moments.probability(row.CHANCE)
        return Risk(
            measure=measure,
            loss_probability=chance,
            breach_probability=moments.probability(row.BREACH),
            expected_loss=moments.mean(row.LOSS, unit),
            conditional_expected_loss=moments.ratio(row.LOSS, row.CHANCE, unit),
            loss_stdev=moments.stdev(row.LOSS, row.LOSS_SQUARED, unit),
            breach_shortfall=Shortfall(
                mean=moments.mean(row.SHORTFALL, unit),
                stdev=moments.stdev(row.SHORTFALL, row.SHORTFALL_SQUARED, unit),
            ),
            tail=[tail(level) for level in levels],
            distribution=_distribution(losses, chance.value, 1 - max(levels), unit),
        )


def _distribution(losses: SampleTail, chance: float, beyond: float, unit: float) -> Distribution:
    """Even bins that reach past the highest level's expected shortfall, and one more for the rest."""
    if chance == 0 or losses.extremes[1] == 0:
        return Distribution(edges=[0.0], probabilities=[], standard_errors=[])
    largest = losses.extremes[1] * (1 + 1e-9)
    reach = max(losses.quantile(chance / 200)[0], 1.2 * losses.tail_mean(beyond)[0])
    edges = np.linspace(0, min(reach, largest), BINS + 1)
    if largest > edges[-1]:
        edges = np.append(edges, largest)
    chances, errors = losses.bins(edges)
    return Distribution(
        edges=(edges * unit).tolist(),
        probabilities=(chances * (chance / chances.sum())).tolist(),
        standard_errors=errors.tolist(),
    )


def year_sums(amounts: Floats) -> PowerSums:
    """`amounts` are payments and income: (2, years, paths)."""
    return PowerSums.of(amounts.reshape(-1, amounts.shape[-1]))


def year_flows(sums: PowerSums | None, unit: float = 1.0) -> list[YearFlows] | None:
    if sums is None:
        return None
    means = sums.means(unit)
    years = len(means) // 2
    return [YearFlows(year=n + 1, payments=means[n], income=means[years + n]) for n in range(years)]
