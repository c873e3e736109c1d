"""What a simulation returns."""

from typing import Literal

from gaprisk.engine.core.results import Caveat, Distribution, Estimate, Percentile, Price, Result, Risk, Tail
from gaprisk.engine.core.spec import field

_FIGURE = {"value": 1.15, "standard_error": 0.0003}


class AfterGuarantee(Result):
    """The investor's final value once the issuer has paid."""

    mean: Estimate = field("In money.", _FIGURE)
    stdev: Estimate = field("In money.", _FIGURE)
    percentiles: list[Percentile] = field("At the same levels as the fund's own.", [])


class QuantilePair(Result):
    """One point of a Q-Q plot."""

    level: float = field("A probability.", 0.5)
    simulated: float = field("The quantile of the simulated final values, in money.", 1.04)
    fitted: float = field("The quantile of the fitted law, in money.", 1.13)


class Weibull(Result):
    """A two-parameter Weibull law, fitted to the positive final values by maximum likelihood."""

    shape: float = field("A pure number.", 2.9)
    scale: float = field("In money.", 1.28)
    qq: list[QuantilePair] = field("How well it fits.", [])


class FanLine(Result):
    """One percentile of the value, through time."""

    level: float = field("A probability.", 0.5)
    values: list[float] = field("At each of the fan's times, in money.", [1, 1.02, 1.04])


class Fan(Result):
    """The value through time. It is a picture, taken from a small set of paths of its own."""

    times: list[float] = field("Rebalancing dates, in years from today.", [0, 2.5, 5])
    percentiles: list[FanLine] = field("From low to high.", [])
    floor: list[float] = field("The median floor at each time, in money.", [0.95, 0.975, 1])
    paths: int = field("The number of paths behind the fan.", 2048)


class SamplePath(Result):
    """One path: at the fan's times, or with every_date at its own."""

    value: list[float] = field("In money.", [1, 1.1, 1.2])
    floor: list[float] = field("In money.", [0.95, 0.975, 1])
    exposure: list[float] = field("The risky leg before that date's trade, in money.", [0, 0.6, 1.0])
    times: list[float] | None = field("With every_date: each date, in years from today.", None, default=None)
    asset: list[float] | None = field(
        "Likewise: the risky asset's price, as a multiple of today's.", None, default=None
    )
    intensity: list[float] | None = field(
        "Likewise, under Hawkes arrivals: jumps per year.", None, default=None
    )
    volatility: list[float] | None = field(
        "Likewise, where it moves: as a yearly decimal.", None, default=None
    )


class Outcome(Result):
    """The investor's view: the fund's final value, before any payment under the guarantee."""

    mean: Estimate = field("In money.", _FIGURE)
    stdev: Estimate = field("In money.", _FIGURE)
    capital_loss_probability: Estimate = field("The chance of ending under today's value.", {"value": 0.47})
    percentiles: list[Percentile] = field("From low to high.", [])
    tail: list[Tail] = field("Of today's value grown at the rate, less the final value.", [])
    distribution: Distribution = field(
        "Of the final value.", {"edges": [0.5, 1, 2], "probabilities": [0.4, 0.6]}
    )
    after_guarantee: AfterGuarantee = field("With the issuer's payment added.", {"mean": _FIGURE})
    cash_lock_probability: Estimate | None = field(
        "The chance that the last rebalancing date finds the fund locked, or with no cushion.",
        {"value": 0.46},
        default=None,
    )
    average_exposure: Estimate | None = field(
        "The risky leg as a share of the value, averaged over time.", {"value": 0.31}, default=None
    )
    turnover: Estimate | None = field(
        "Money traded per year, as a multiple of today's value.", {"value": 0.5}, default=None
    )
    costs_paid: Estimate | None = field(
        "Transaction costs and management fees, undiscounted, in money.", {"value": 0.03}, default=None
    )
    weibull: Weibull | None = field("Null where the final values hardly vary.", None, default=None)
    fan: Fan | None = field("Null for OBPI, continuous trading and comparisons.", None, default=None)
    sample_paths: list[SamplePath] | None = field("As many as the request asked for.", None, default=None)


class Run(Result):
    """How the figures were computed."""

    paths: int = field("The number of paths under each measure.", 100_000)
    seed: int = field("With the request, it fixes every bit of the figures.", 7)
    seconds: float = field("Time spent computing.", 0.08)
    engine_version: str = field("The figures repeat to the bit on the same version.", "0.1.0")
    variance_reduction: list[Literal["probes", "tilt"]] = field(
        "The techniques in use.", ["probes"], default=[]
    )


class Figures(Result):
    """The figures of one contract. A part that was not asked for is null."""

    price: Price | None = field("What the guarantee costs.", {"gap_fee": {"value": 0.0046}})
    risk: Risk | None = field("The issuer's view.", None)
    outcome: Outcome | None = field("The investor's view.", None)
    warnings: list[Caveat] = field("Reasons to doubt a figure.", [])


class FeeSpread(Result):
    """The fee under parameters drawn from a fit's standard errors. It holds no doubt about the family."""

    draws: int = field("The number of sets of parameters.", 40)
    mean: float = field("Of their fees, in money.", 0.0049)
    stdev: float = field("Of their fees, in money.", 0.0016)
    percentiles: list[Percentile] = field("Of their fees, at 5, 25, 50, 75 and 95%.", [])
    sampling_error: float = field("The typical standard error of one of those fees, in money.", 0.0001)


class SimulationResult(Figures):
    """The price and the risk of one guarantee."""

    fee_spread: FeeSpread | None = field("Null unless parameter_draws was given.", None, default=None)
    run: Run = field("How the figures were computed.", {"paths": 100_000, "seed": 7})
