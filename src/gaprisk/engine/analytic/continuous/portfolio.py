"""The investor's outcome under Black-Scholes: the final value is the guarantee plus a lognormal cushion."""

from math import exp, inf, log, sqrt

import numpy as np
from scipy.special import ndtr, ndtri

from gaprisk.engine.analytic.fund import PlainCppi
from gaprisk.engine.analytic.losses import exact
from gaprisk.engine.core.results import BINS, PERCENTILES, Distribution, Estimate, Percentile, Result, Tail
from gaprisk.engine.core.spec import field
from gaprisk.engine.models.dynamics import Dynamics


class ExactOutcome(Result):
    """The fund's final value, before any guarantee payment."""

    mean: Estimate | None = field("In money.", {"value": 1.34})
    stdev: Estimate | None = field("In money.", {"value": 0.41})
    capital_loss_probability: Estimate = field(
        "The probability of ending under today's value.", {"value": 0.12}
    )
    percentiles: list[Percentile] = field("In money.", [{"level": 0.05, "value": 1.01}])
    tail: list[Tail] = field("Of today's value grown at the rate, less the final value.", [])
    distribution: Distribution = field("Of the final value.", {"edges": [1, 2], "probabilities": [1]})


def black_scholes_outcome(
    fund: PlainCppi, dynamics: Dynamics, levels: tuple[float, ...]
) -> ExactOutcome | None:
    """None unless the cushion is lognormal (Black and Perold 1992), with figures that a float can hold."""
    lognormal = fund.continuous and fund.proportional and fund.cap == inf and not fund.riskless
    if not lognormal or dynamics.expected_jumps(fund.maturity) > 0:
        return None
    growth = fund.reserve_yield + fund.multiplier * (fund.drift(dynamics) - fund.reserve_yield)
    log_mean = log(fund.cushion) + growth * fund.maturity
    if log_mean > 600:
        return None
    spread = fund.multiplier * dynamics.volatility * sqrt(fund.maturity)
    centre, mean = log_mean - spread**2 / 2, exp(log_mean)

    def at(score: float) -> float:
        return fund.guarantee + exp(centre + spread * score)

    def chance_under(value: float) -> float:
        if value <= fund.guarantee:
            return 0.0
        distance = log(value - fund.guarantee) - centre
        return float(ndtr(distance / spread)) if spread else float(distance > 1e-12)

    def tail(level: float) -> Tail:
        benchmark, score = fund.value * exp(fund.rate * fund.maturity), -ndtri(level)
        worst = fund.guarantee + mean * ndtr(score - spread) / (1 - level)
        return Tail(
            level=level,
            value_at_risk=exact(benchmark - at(score)),
            expected_shortfall=exact(benchmark - worst),
        )

    # Equal bins over the body, and one for each tail.
    edges = np.unique([at(-7), *np.linspace(at(ndtri(0.001)), at(ndtri(0.99)), BINS - 1), at(7)]).tolist()
    edges = edges if len(edges) > 1 else edges * 2
    chances = np.diff([0, *map(chance_under, edges[1:-1]), 1])
    with np.errstate(over="ignore", invalid="ignore"):
        stdev = mean * np.sqrt(np.expm1(spread**2))
    return ExactOutcome(
        mean=exact(fund.guarantee + mean),
        stdev=exact(stdev),
        capital_loss_probability=Estimate(value=chance_under(fund.value)),
        percentiles=[Percentile(level=level, value=at(ndtri(level))) for level in PERCENTILES],
        tail=[tail(level) for level in levels],
        distribution=Distribution(edges=edges, probabilities=chances.tolist()),
    )
