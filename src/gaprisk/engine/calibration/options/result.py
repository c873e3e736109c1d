"""What a fit to an option chain reports."""

from datetime import date
from typing import Literal

from gaprisk.engine.calibration.options.settings import Filters
from gaprisk.engine.core.results import Caveat, Result
from gaprisk.engine.core.spec import field
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.jump_diffusion import JumpDiffusion


class Smile(Result):
    """The fitted quotes of one expiry and root, by rising strike."""

    expiry: date = field("The expiry date.", "2026-06-18")
    root: str = field("The product's symbol, or empty.", "SPX")
    maturity: float = field("Calendar days / 365, in years.", 0.712)
    forward: float = field("In money.", 6850)
    discount_factor: float = field("Today's price of 1 paid at expiry.", 0.972)
    rate: float = field("The zero rate that this implies, as a yearly decimal.", 0.04)
    dividend_yield: float = field("The yield that the forward then implies, as a yearly decimal.", 0.011)
    rmse: float = field("Root mean square price error, in money.", 1.1)
    strikes: list[float] = field("In money.", [6000, 7000])
    types: list[Literal["call", "put"]] = field("Of each quote.", ["put", "call"])
    market_prices: list[float] = field("Mid prices, in money.", [150.2, 270.5])
    model_prices: list[float] = field("In money.", [149.4, 271.3])
    market_volatilities: list[float] = field("Implied, as yearly decimals.", [0.213, 0.148])
    model_volatilities: list[float | None] = field(
        "Implied, as yearly decimals. Null where the model's price is next to nothing.", [0.212, 0.149]
    )


class QuoteCounts(Result):
    """What became of the chain's quotes."""

    total: int = field("Quotes in the chain.", 13944)
    kept: int = field("Quotes fitted.", 1201)
    removed: dict[str, int] = field(
        "Quotes removed by each filter, in the order applied. Each counts once.", {"expired": 610}
    )


class OptionFitQuality(Result):
    """How near the model's prices are to the market's."""

    rmse: float = field("Root mean square error against mid prices, unweighted, in money.", 1.1)
    arpe: float = field("Mean relative error of implied volatility, as a decimal.", 0.051)
    within_spread: float = field("The share of model prices between bid and ask, as a decimal.", 0.42)


class OptionFitRun(Result):
    """How the fit was found."""

    starts: int = field("Starting points tried.", 6)
    seconds: float = field("Time spent computing, in seconds.", 1.2)
    engine_version: str = field("The version that computed this.", "0.1.0")


class OptionFit(Result):
    """A risk-neutral model fitted to an option chain."""

    family: str = field("The family fitted.", "hawkes_normal")
    method: Literal["option_prices"] = field(
        "Least squares on prices.", "option_prices", default="option_prices"
    )
    model: JumpDiffusion = field(
        "Ready to paste into a request.", {"type": "jump_diffusion", "volatility": 0.07}
    )
    market: Market = field(
        "The constant rate and dividend yield that best match the forwards, ready to paste into a request.",
        {"rate": 0.025, "dividend_yield": 0.018},
    )
    standard_errors: dict[str, float | dict[str, float | None] | None] = field(
        "In the shape and units of `model`. Null for a parameter that is fixed or at a bound, or that the "
        "quotes say nothing about.",
        {"volatility": 0.002, "arrivals": {"intensity": 0.05}},
    )
    log_likelihood: float | None = field("Always null: least squares has none.", None, default=None)
    aic: float | None = field("Always null.", None, default=None)
    bic: float | None = field("Always null.", None, default=None)
    observations: int = field("The number of quotes fitted.", 1201)
    converged: bool = field("Whether the search ended at a minimum.", True)
    goodness_of_fit: OptionFitQuality = field(
        "Errors in price and in volatility.", {"rmse": 1.1, "arpe": 0.051, "within_spread": 0.42}
    )
    as_of: date = field("The date of the quotes.", "2025-10-01")
    spot: float = field("The underlying's price that was used, in money.", 6711.2)
    filters: Filters = field("The filters, with every default worked out.", {"max_spread": 33.6})
    quotes: QuoteCounts = field("What each filter removed.", {"total": 434, "kept": 150, "removed": {}})
    smiles: list[Smile] = field("Market against model, by rising expiry.", [])
    run: OptionFitRun = field("The work done.", {"starts": 6, "seconds": 1.2, "engine_version": "0.1.0"})
    warnings: list[Caveat] = field("Reasons to doubt the fit.", [])
