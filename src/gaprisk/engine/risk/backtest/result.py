"""What a backtest returns."""

import datetime

from pydantic import Field

from gaprisk.engine.core.results import Caveat, Estimate, Result
from gaprisk.engine.core.spec import field
from gaprisk.engine.models.assets import Model


class Life(Result):
    """What became of the contract from one start."""

    start: datetime.date | None = field("Null for data without dates.", "1987-01-02")
    end: datetime.date | None = field("Maturity, or the data's last date if that is sooner.", "1988-01-04")
    start_index: int = field("The start's place among the prices, from 0.", 0)
    matured: bool = field("Whether the data reach maturity.", True)
    final_value: float = field("At the end, before any payment under the guarantee, in money.", 99.4)
    loss: float | None = field("What the issuer pays, in money. Null before maturity.", 0.6)
    breach_count: int = field("How often a rebalancing date or maturity found the cushion newly gone.", 1)
    breach_date: datetime.date | None = field("The date of the first breach.", "1987-10-19")
    breach_shortfall: float | None = field("Floor less value at the first breach, in money.", 0.6)
    least_cushion: float = field("The lowest value less floor on any observation, in money.", -0.6)
    max_drawdown: float = field(
        "The deepest fall from a peak on any observation, flows aside, as a decimal.", 0.21
    )
    average_exposure: float = field("The risky leg as a share of the value, averaged over time.", 0.5)
    turnover: float = field("Money traded per year, as a multiple of the starting value.", 4.2)
    costs_paid: float = field("Transaction costs and management fees, undiscounted, in money.", 0)
    charge_income: float = field(
        "The running charge that the issuer has received, undiscounted, in money.", 0, default=0.0
    )
    net_cash_flow: float = field("Premiums less withdrawals, in money.", 0, default=0.0)
    asset_return: float = field("The risky asset's own return from start to end, as a decimal.", 0.04)


class Mark(Result):
    """The fund on one observation."""

    date: datetime.date | None = field("Null for data without dates.", "1987-10-19")
    time: float = field("Years from the start.", 0.794)
    asset: float = field("The risky asset's price, as a multiple of that at the start.", 0.91)
    value: float = field("Before this date's payment, flows and trade, in money.", 98.2)
    floor: float = field("In money.", 98.8)
    exposure: float = field("The risky leg after this date's trade, in money. For OBPI, the calls' delta.", 0)
    trade: float = field("Bought on this date, in money. A sale is negative.", -24.5)
    drawdown: float = field("The fall from the highest value so far, flows aside, as a decimal.", 0.21)
    rebalancing: bool = field("Whether this is a rebalancing date.", True)
    breach: bool = field("Whether a breach begins on this date.", True)
    cash_flow: float = field("This date's premiums less withdrawals, in money.", 0, default=0.0)
    payment: float = field(
        "What the issuer pays on this date, for the share in force, in money.", 0, default=0.0
    )


class Performance(Result):
    """How a holding fared, over every observation. A figure that it does not have is null."""

    total_return: float | None = field("From start to end, as a decimal.", -0.006)
    annual_return: float | None = field("The yearly rate that compounds to that, as a decimal.", -0.006)
    volatility: float | None = field("The deviation of its simple returns, as a yearly decimal.", 0.16)
    sharpe_ratio: float | None = field("The mean return over cash, over its deviation, yearly.", -0.33)
    max_drawdown: float | None = field("The deepest fall from a peak, as a decimal.", 0.21)


class Replay(Life):
    """One life in full."""

    series: list[Mark] = field("One entry for each observation.", [])
    performance: Performance | None = field(
        "Of the fund, flows aside, before any payment at maturity. Null if an earlier version stored it.",
        None,
        default=None,
    )
    buy_and_hold: Performance | None = field(
        "Of the same money held in the risky asset alone, with no costs. Null likewise.", None, default=None
    )


class Spread(Result):
    """One figure over all the starts, in that figure's unit."""

    mean: float = field("The average.", 104.1)
    minimum: float = field("The least.", 99.4)
    percentile_5: float = field("5% of the starts gave this or less.", 100.4)
    median: float = field("Half of the starts gave this or less.", 103.6)
    percentile_95: float = field("95% of the starts gave this or less.", 111.8)
    maximum: float = field("The greatest.", 131.0)


class AllStarts(Result):
    """The contract from every start. Shares are what happened, not estimates of a probability."""

    count: int = field("The number of starts.", 2520)
    separate_lives: int = field("The most of them that can be picked with no two overlapping.", 10)
    breach_share: float = field("The share of the starts with a breach.", 0.1)
    loss_share: float = field("The share on which the issuer paid.", 0.1)
    capital_loss_share: float = field("The share that ended under the starting value.", 0.1)
    final_value: Spread = Field(description="In money.")
    loss: Spread = Field(description="The issuer's, in money.")
    max_drawdown: Spread = Field(description="As a decimal.")
    turnover: Spread = Field(description="Per year, as a multiple of the starting value.")
    lives: list[Life] = field("One for each start, oldest first.", [])


class VarCheck(Result):
    """One forecast of the investor's loss: the starting value grown at the rate, less the final value."""

    level: float = field("Confidence level, as a decimal.", 0.95)
    value_at_risk: Estimate = field("In money.", {"value": 3.9, "standard_error": 0.02})
    exceeded: bool = field("Whether the realised loss was greater.", False)


class Forecast(Result):
    """A forecast of the final value, and what came of it."""

    fitted_from: datetime.date | None = field("The window's first date. It ends at the start.", "2004-01-02")
    observations: int = field("The number of returns in the window.", 754)
    model: Model = field("The fitted model.", {"type": "jump_diffusion", "volatility": 0.1})
    fit_warnings: list[str] = field("The codes of the fit's warnings.", [])
    mean: Estimate = field("Of the forecast final value, in money.", {"value": 105.2})
    stdev: float = field("In money.", 3.1)
    median: float = field("In money.", 104.5)
    loss_probability: Estimate = field("The forecast chance that the issuer pays.", {"value": 0.003})
    rank: Estimate = field(
        "The forecast chance of ending under the realised value. A tie counts half.", {"value": 0.31}
    )
    tail: list[VarCheck] = field("One entry for each of the request's levels, in their order.", [])
    realised: Life = Field(description="The replay of the same contract.")


class Statistic(Result):
    """A test's statistic."""

    value: float = field("A pure number.", 0.11)
    p_value: float = field("The chance of one as extreme by luck, if forecasts do not overlap.", 0.76)


class Coverage(Result):
    """Whether the VaR was exceeded as often as it should be."""

    level: float = field("Confidence level, as a decimal.", 0.95)
    exceedances: int = field("The number of forecasts whose VaR was exceeded.", 2)
    expected: float = field("The number of forecasts × (1 − level).", 0.45)
    kupiec: Statistic | None = field(
        "Kupiec's likelihood ratio, with its chi-square p-value. Null where the VaR lies on an atom.",
        {"value": 3.2, "p_value": 0.07},
    )
    exact_p_value: float | None = field("Of the same ratio, from the binomial law.", 0.07)


class ForecastTest(Result):
    """The out-of-sample test."""

    count: int = field("The number of forecasts.", 9)
    mean_rank: float = field("0.5 for sound forecasts, and less for those that hope for too much.", 0.43)
    uniformity: Statistic = Field(description="Kolmogorov-Smirnov distance of the ranks from uniform.")
    kendall_tau: Statistic | None = field(
        "Between forecast means and realised values, both discounted at the rate. Null with under 3 "
        "forecasts, or if either is constant.",
        {"value": 0.11, "p_value": 0.76},
    )
    spearman_rho: Statistic | None = field("Likewise.", {"value": 0.15, "p_value": 0.7})
    coverage: list[Coverage] = field("One entry for each of the request's levels, in their order.", [])
    losses: int = field("How often the issuer paid.", 0)
    expected_losses: float = field("How often the forecasts expected it to.", 0.03)
    forecasts: list[Forecast] = field("Oldest first.", [])


class BacktestRun(Result):
    """How the backtest ran."""

    seconds: float = field("Time spent computing.", 0.02)
    engine_version: str = field("The figures repeat to the bit on the same version.", "0.1.0")


class BacktestResult(Result):
    """A contract's history. A part that was not asked for is null."""

    replay: Replay = Field(description="From the first start.")
    starts: AllStarts | None = field("From every start in the range.", None)
    out_of_sample: ForecastTest | None = field("The test of forecasts.", None)
    run: BacktestRun = field("How it ran.", {"seconds": 0.02, "engine_version": "0.1.0"})
    warnings: list[Caveat] = field("Reasons to doubt a figure.", [])
