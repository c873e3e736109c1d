"""The issuer's figures: tallied from paths, and read back from the tally."""

from collections.abc import Sequence

import numpy as np

from gaprisk.engine.core.plan import Tally
from gaprisk.engine.core.results import Distribution, Price, Risk, Shortfall, Tail
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.assets import Measure
from gaprisk.engine.simulation import claims as row
from gaprisk.engine.simulation.claims import Claims
from gaprisk.engine.statistics.histogram import Histogram, bucket_sums
from gaprisk.engine.statistics.moments import Moments, cross_products, estimate, power_sums

BINS = 50


def tally_price(discounted_losses: Floats) -> Tally:
    return {"fee": cross_products(discounted_losses[None]), "fee powers": power_sums(discounted_losses)}


def tally_risk(claims: Claims) -> Tally:
    return {
        "claims": cross_products(claims.rows),
        "loss powers": power_sums(claims.rows[row.LOSS]),
        "losses": bucket_sums(claims.picked, claims.picked_weights),
    }


def read_price(tally: Tally, unit: float) -> Price:
    return Price(gap_fee=Moments(tally["fee"]).mean(unit=unit))


def loss_histogram(tally: Tally) -> Histogram:
    return Histogram(tally["losses"], tally["claims"][0, 0])


def read_risk(tally: Tally, unit: float, measure: Measure, levels: Sequence[float]) -> Risk:
    moments, losses = Moments(tally["claims"]), loss_histogram(tally)

    def tail(level: float) -> Tail:
        quantile = estimate(*losses.quantile(1 - level), unit)
        if quantile.value == 0:
            # The whole mean then lies beyond the VaR, and the moments know it better than the histogram.
            shortfall = moments.mean(row.LOSS, unit / (1 - level))
        else:
            shortfall = estimate(*losses.tail_mean(1 - level), unit)
        return Tail(level=level, value_at_risk=quantile, expected_shortfall=shortfall)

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


def _distribution(losses: Histogram, chance: float, beyond: float, unit: float) -> Distribution:
    """Even bins that reach past the highest level's expected shortfall, and one more for the rest."""
    if chance == 0 or losses.span[1] == 0:
        return Distribution(edges=[0.0], probabilities=[], standard_errors=[])
    largest = losses.span[1] * (1 + 1e-9)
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
