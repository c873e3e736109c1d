"""What a fit to history reports."""

import datetime
from typing import Annotated, Literal

from pydantic import Field

from gaprisk.engine.core.results import Caveat, Estimate, Result
from gaprisk.engine.core.spec import field
from gaprisk.engine.market.rates import Ckls, Vasicek
from gaprisk.engine.models.assets import AnyModel

Fitted = Annotated[AnyModel | Vasicek | Ckls, Field(discriminator="type")]

_MOMENTS = {"mean": 0.0002, "stdev": 0.0129, "skewness": -0.33, "excess_kurtosis": 11.0}
_GOODNESS = {
    "of": "log_returns",
    "kolmogorov_smirnov": {"statistic": 0.014, "p_value": 0.08},
    "qq": {"probabilities": [0.5], "sample": [0.0007], "model": [0.0006]},
    "density": {"edges": [0, 0.01], "sample": [41.0], "model": [40.2]},
    "sample_moments": _MOMENTS,
    "model_moments": _MOMENTS,
    "worst": [],
}


class KolmogorovSmirnov(Result):
    """The distance between the sample and the fitted law."""

    statistic: float = field("The largest gap between the two distribution functions.", 0.014)
    p_value: float | None = field(
        "It allows for the fitted parameters. Null for jumps fitted by ecf, gmm or cumulants, unless "
        "`bootstrap` was asked for.",
        0.08,
    )


class QuantilePairs(Result):
    """The points of a Q-Q plot. The most extreme observations are all there."""

    probabilities: list[float] = field("Plotting positions, rising.", [0.0002, 0.5])
    sample: list[float] = field("The sample's quantiles.", [-0.095, 0.0007])
    model: list[float] = field("The fitted law's quantiles.", [-0.083, 0.0006])


class Densities(Result):
    """The histogram of the sample, and the fitted law on the same bins."""

    edges: list[float] = field("Bin edges, rising. One more than there are bins.", [-0.01, 0, 0.01])
    sample: list[float] = field("Share of the observations in each bin, over its width.", [32.1, 41.0])
    model: list[float] = field("Fitted probability of each bin, over its width.", [32.6, 40.2])


class Moments(Result):
    """Of one period."""

    mean: float = field("A decimal.", 0.0002)
    stdev: float = field("A decimal.", 0.0129)
    skewness: float = field("A pure number.", -0.33)
    excess_kurtosis: float | None = field("A pure number; 0 for a normal law. Null if infinite.", 11.0)


class WorstMove(Result):
    """One of the worst observations, and how likely the fit makes it."""

    date: datetime.date | None = field("When the period ended. Null for data without dates.", "2008-10-15")
    value: float = field("The observation.", -0.0947)
    probability: float = field("The fitted probability of one period as bad or worse.", 0.00006)
    years_between: float | None = field("The mean wait for such a period, in years. Null beyond 1e15.", 66)
    sample_probability: float = field(
        "The fitted probability that a sample of this size holds as many periods this bad.", 0.14
    )


class GoodnessOfFit(Result):
    """The sample against the fitted law."""

    of: Literal["log_returns", "residuals"] = field(
        "What is compared: log returns as decimals, or, where the law depends on the past, moves less "
        "their fitted mean and over their fitted deviation.",
        "log_returns",
    )
    kolmogorov_smirnov: KolmogorovSmirnov = field("The overall fit.", _GOODNESS["kolmogorov_smirnov"])
    qq: QuantilePairs = field("A Q-Q plot.", _GOODNESS["qq"])
    density: Densities = field("A density plot.", _GOODNESS["density"])
    sample_moments: Moments = field("Of the observations.", _MOMENTS)
    model_moments: Moments = field("Of the fitted law.", _MOMENTS)
    worst: list[WorstMove] = field("The tail check: the worst observations, worst first.", [])


class GapCount(Result):
    """The gaps of one fund over the sample. Its cushion is restored in each period, and earns no interest."""

    per_year: float = field("Rebalancing dates a year: a whole number of observations apart.", 50.4)
    periods: int = field("How many the sample holds, counted back from its end.", 503)
    multiplier: float = field("Exposure per unit of cushion.", 10)
    breaches: int = field("The periods whose return was −1 / multiplier or less.", 2)
    expected_breaches: Estimate = field("How many the fit expects.", {"value": 1.4})
    loss: float = field("The issuer's, per unit of cushion: the sum of −1 − multiplier × return.", 0.9)
    expected_loss: Estimate = field("What the fit expects, in the same unit.", {"value": 0.5})
    sample_probability: float = field("The fitted probability of as many breaches or more.", 0.41)


class Ranked(Result):
    """One family's place among those that `best` tried."""

    family: str = field("The family.", "kou")
    model: Fitted = field("Its fitted model.", {"type": "jump_diffusion", "volatility": 0.2})
    log_likelihood: float = field("Of the log returns.", 7875.9)
    aic: float = field("Akaike's criterion; lower is better.", -15739.7)
    bic: float = field("Schwarz's criterion; lower is better.", -15704.8)
    converged: bool = field("Whether the optimiser reached an optimum.", True)
    warnings: list[Caveat] = field("For the first, see the calibration's own.", [], default=[])


class FitRun(Result):
    """How the fit ran."""

    seconds: float = field("Time spent computing.", 0.05)
    engine_version: str = field("The same request gives the same fit on the same version.", "0.1.0")


class Calibration(Result):
    """A model fitted to history, and the evidence on whether to trust it."""

    family: str = field("The family of `model`; for `best`, the winner.", "kou")
    method: str = field("The estimator.", "mle")
    model: Fitted = field(
        "Ready to use as a request's `model`, or, for a rate model, as `market.rate`.",
        {"type": "jump_diffusion", "volatility": 0.2, "real_world": {"type": "drift", "drift": 0.07}},
    )
    standard_errors: dict[str, float | None] = field(
        "Of each fitted parameter, by its path in the model and in its unit. Null at a bound, or where the "
        "data do not fix it.",
        {"volatility": 0.004, "arrivals.intensity": 25.1},
    )
    parameter_correlations: dict[str, dict[str, float]] | None = field(
        "For an asset model: between the estimates that have a standard error, by the same paths.",
        None,
        default=None,
    )
    log_likelihood: float = field("Of the log returns, or of the rates as decimals.", 7875.9)
    aic: float = field("Akaike's criterion; lower is better.", -15739.7)
    bic: float = field("Schwarz's criterion; lower is better.", -15704.8)
    observations: int = field("The number of returns, or of changes in the rate.", 2516)
    per_year: float = field("Observations in a year.", 252)
    converged: bool = field("Whether the optimiser reached an optimum.", True)
    goodness_of_fit: GoodnessOfFit = field("The sample against the fitted law.", _GOODNESS)
    gap_record: list[GapCount] | None = field(
        "For an asset model: the gaps that it expects over the sample, beside those that came.",
        None,
        default=None,
    )
    ranking: list[Ranked] | None = field("For `best`: every family, by rising AIC.", None, default=None)
    volatility_induced_stationarity: bool | None = field(
        "For `ckls`: whether high rates are brought back by their volatility rather than by the drift.",
        True,
        default=None,
    )
    run: FitRun = field("How the fit ran.", {"seconds": 0.05, "engine_version": "0.1.0"})
    warnings: list[Caveat] = field("Reasons to doubt the fit.", [])
