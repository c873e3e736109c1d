"""European options, and the answer to a request for their prices."""

from typing import Literal

from gaprisk.engine.core.results import Caveat, Result
from gaprisk.engine.core.spec import Number, Spec, field

MAX_OPTIONS = 10_000


class Option(Spec):
    """A European option on the risky asset."""

    type: Literal["call", "put"] = field("The right to buy, or to sell.", "call")
    strike: Number = field("In the money of the spot.", 100, ge=1e-12, le=1e15)
    maturity: Number = field("Years to expiry.", 1, ge=1e-6, le=100)


class PricedOption(Result):
    """An option and what it is worth."""

    type: Literal["call", "put"] = field("As in the request.", "call")
    strike: float = field("In money.", 100)
    maturity: float = field("In years.", 1)
    price: float = field("Today's price, in money.", 8.676)
    implied_volatility: float | None = field(
        "Black-Scholes volatility, as a yearly decimal. Null where the price is too near a bound.",
        0.169,
    )


class OptionPrices(Result):
    """Prices in the order of the request."""

    options: list[PricedOption] = field("One entry for each option.", [])
    warnings: list[Caveat] = field("Reasons to doubt a figure.", [])
