"""Warnings that follow from the inputs alone, whatever the method."""

from collections.abc import Iterable

from gaprisk.engine.core.results import Caveat
from gaprisk.engine.market.market import Market
from gaprisk.engine.market.rates import Curve, ShortRate, Vasicek
from gaprisk.engine.models.process import AssetModel

NO_JUMP_PREMIUM = Caveat(
    code="no_jump_risk_premium",
    message="The model has the form of a fit to history, so the fee holds no premium for jump risk and is "
    "likely below a market price. Fit an option chain for a fee that can be charged.",
)


def percent_warnings(fields: list[tuple[str, float, float]]) -> list[Caveat]:
    """Each field is a name, a value, and the size from which it is likely a percentage."""
    return [
        Caveat(
            code="looks_like_percent",
            message=f"{name} is {value:g}, which means {value:.0%}. If {value:g}% was meant, "
            f"give {value / 100:g}.",
        )
        for name, value, usual in fields
        if abs(value) >= usual
    ]


def level_warnings(levels: Iterable[float]) -> list[Caveat]:
    return [
        Caveat(
            code="low_level",
            message=f"The level {level:g} gives a VaR that the loss may exceed {1 - level:.4g} of the time. "
            f"For the worst {100 * level:g}% of outcomes, give {1 - level:.10g}.",
        )
        for level in levels
        if level < 0.5
    ]


def input_warnings(model: AssetModel, market: Market, *, priced: bool) -> list[Caveat]:
    """`priced` says whether the result holds a fee."""
    fields = [
        ("market.dividend_yield", market.dividend_yield, 0.2),
        ("market.reserve_yield", market.reserve_yield or 0.0, 0.2),
        ("market.borrowing_spread", market.borrowing_spread, 0.1),
    ]
    rate = market.rate
    if isinstance(rate, Curve):
        fields.append(("market.rate.zero_rates", max(rate.zero_rates, key=abs), 0.2))
    elif isinstance(rate, ShortRate):
        fields.append(("market.rate.initial_rate", rate.initial_rate, 0.2))
        if isinstance(rate, Vasicek):
            fields.append(("market.rate.volatility", rate.volatility, 0.2))
    else:
        fields.append(("market.rate", rate, 0.2))
    return model.warnings(priced=priced) + percent_warnings(fields)
