"""Warnings that follow from a model and a market alone, whatever the method."""

from gaprisk.engine.core.results import Caveat
from gaprisk.engine.market.market import Market
from gaprisk.engine.market.rates import Curve, ShortRate, Vasicek
from gaprisk.engine.models.arrivals import Hawkes
from gaprisk.engine.models.assets import Gou, JumpDiffusion
from gaprisk.engine.models.jumps.caveats import small_jump_caveats
from gaprisk.engine.models.measures import Drift, ExpectedReturn

NO_JUMP_PREMIUM = Caveat(
    code="no_jump_risk_premium",
    message="The model has the form of a fit to history, so the fee holds no premium for jump risk and is "
    "likely below a market price. Fit an option chain for a fee that can be charged.",
)


def percent_caveats(fields: list[tuple[str, float, float]]) -> list[Caveat]:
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


def input_caveats(model: JumpDiffusion | Gou, market: Market, *, priced: bool) -> list[Caveat]:
    """`priced` says whether the result holds a fee."""
    found = percent_caveats(_decimals(model, market))
    if isinstance(model, Gou) or model.jumps is None:
        return found
    if isinstance(model.arrivals, Hawkes) and model.arrivals.branching_ratio(model.jumps) >= 1:
        found.append(
            Caveat(
                code="supercritical_hawkes",
                message=f"The branching ratio is {model.arrivals.branching_ratio(model.jumps):.3g}. From 1 "
                "up, the intensity grows without limit, so figures depend strongly on the maturity.",
            )
        )
    if priced and isinstance(model.real_world, Drift):
        found.append(NO_JUMP_PREMIUM)
    elif priced:
        found += small_jump_caveats(model.jumps, model.dynamics("risk_neutral").expected_jumps(1.0))
    return found


def _decimals(model: JumpDiffusion | Gou, market: Market) -> list[tuple[str, float, float]]:
    """Fields that people type as percentages: the name, the value, and the size from which it is odd."""
    fields = [
        ("model.volatility", model.volatility, 1.0),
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
    if isinstance(model, Gou):
        return fields
    if isinstance(model.real_world, ExpectedReturn):
        fields.append(("model.real_world.expected_return", model.real_world.expected_return, 1.0))
    if isinstance(model.real_world, Drift):
        # A fitted drift can be large where it offsets many jumps, so judge what is left of it.
        offset = model.dynamics("real_world")
        net = model.real_world.drift + min(offset.expected_jumps(1.0), 1e9) * offset.jumps.mean_return
        if abs(net) >= 1:
            fields.append(("model.real_world.drift", model.real_world.drift, 1.0))
    for name, value in dict(model.jumps or {}).items():
        if name not in ("type", "shape", "down_probability"):
            fields.append((f"model.jumps.{name}", value, 1.5))
    return fields
