"""European calls and puts under a model's risk-neutral measure, with their implied volatilities."""

from collections.abc import Iterator, Sequence

import numpy as np

from gaprisk.engine.core.deadline import Deadline
from gaprisk.engine.core.errors import InputError, NumericalError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.market import Market
from gaprisk.engine.market.rates import Curve, ShortRate
from gaprisk.engine.models.dynamics import Dynamics
from gaprisk.engine.models.process import AssetModel
from gaprisk.engine.models.warnings import input_warnings
from gaprisk.engine.pricing.black import implied_total_volatilities
from gaprisk.engine.pricing.fourier import SMALLEST, GrossReturn
from gaprisk.engine.pricing.jump_exponent import is_contagious
from gaprisk.engine.pricing.options import MAX_OPTIONS, Option, OptionPrices

MAX_MATURITIES = 1000
MAX_HAWKES_MATURITIES = 200
# Estimated errors, as shares of the forward, from which a price is warned of, and refused.
_INEXACT, _USELESS = 1e-6, 2e-3


def price_options(model: AssetModel, market: Market, spot: float, options: Sequence[Option]) -> OptionPrices:
    """Price European options. Only the market's rate and dividend yield bear on them."""
    if not 1e-12 <= spot <= 1e15:
        raise InputError("/spot", "The spot must be a positive price.")
    dynamics = model.transform("risk_neutral", "option prices")
    # Plain dictionaries are several times quicker to read than attributes.
    terms = [option.__dict__ for option in options]
    years = np.array([each["maturity"] for each in terms])
    _check_size(dynamics, years)
    discounts = discount_factors(market.rate, years)
    forwards = spot * np.exp(-market.dividend_yield * years) / discounts
    strikes = np.array([each["strike"] for each in terms]) / forwards
    deadline = Deadline("Ask for fewer maturities at a time, or use a higher volatility.")
    values, errors = model_time_values(dynamics, strikes, years, deadline)
    if (errors > _USELESS).any():
        raise NumericalError(
            f"Options of {years[errors.argmax()]:g} years cannot be priced accurately: the intensity is too "
            "wild for so little diffusion. Use a higher volatility, or a lower excitation."
        )
    sides = np.array([1.0 if each["type"] == "call" else -1.0 for each in terms])
    prices = discounts * forwards * (values + np.maximum(sides * (1 - strikes), 0))
    volatilities = implied_volatilities(strikes, years, values, errors)
    if dynamics.expected_jumps(1) == 0 and not dynamics.heston:
        volatilities[:] = dynamics.volatility
    priced = [
        dict(each, price=price, implied_volatility=volatility)
        for each, price, volatility in zip(terms, prices.tolist(), nullable(volatilities), strict=True)
    ]
    warnings = [
        *input_warnings(model, market, priced=True),
        *_accuracy_warnings(errors, forwards, volatilities),
    ]
    return OptionPrices.model_validate({"options": priced, "warnings": warnings})


def discount_factors(rate: float | Curve | ShortRate, years: Floats) -> Floats:
    if isinstance(rate, ShortRate):
        raise InputError(
            "/market/rate",
            "Options are priced with rates that are known today, and a short-rate model would change their "
            "implied volatilities. Give a constant rate or a curve.",
        )
    return rate.discount(years) if isinstance(rate, Curve) else np.exp(-rate * years)


def model_time_values(
    dynamics: Dynamics, strikes: Floats, years: Floats, deadline: Deadline | None = None
) -> tuple[Floats, Floats]:
    """Undiscounted prices out of the money, and their estimated errors. All are shares of the forward."""
    values, errors = np.empty(len(strikes)), np.empty(len(strikes))
    for maturity in np.unique(years):
        if deadline:
            deadline.check()
        chosen, law = years == maturity, GrossReturn(dynamics, 0.0, float(maturity), deadline)
        tails = law.tails(strikes[chosen])
        values[chosen], errors[chosen] = np.minimum(tails.puts, tails.calls), tails.price_errors
    return values, errors


def implied_volatilities(strikes: Floats, years: Floats, values: Floats, errors: Floats) -> Floats:
    """NaN where a price cannot be told from 0 or from its upper bound."""
    ceilings = np.minimum(strikes, 1)
    clear = (values > 100 * (errors + SMALLEST)) & (values < ceilings * (1 - 1e-12) - 100 * errors)
    return implied_total_volatilities(strikes, np.where(clear, values, 0)) / np.sqrt(years)


def nullable(values: Floats) -> list[float | None]:
    return [value if value == value else None for value in values.tolist()]


def _check_size(dynamics: Dynamics, years: Floats) -> None:
    if not 0 < len(years) <= MAX_OPTIONS:
        raise InputError("/options", f"Give from 1 to {MAX_OPTIONS:,} options.")
    limit = MAX_HAWKES_MATURITIES if is_contagious(dynamics) else MAX_MATURITIES
    if (count := len(np.unique(years))) > limit:
        raise InputError(
            "/options", f"There are {count:,} different maturities, and this model's limit is {limit:,}."
        )


def _accuracy_warnings(errors: Floats, forwards: Floats, volatilities: Floats) -> Iterator[Caveat]:
    if (errors > _INEXACT).any():
        yield Caveat(
            code="inexact_prices",
            message=f"Prices may be off by up to {(errors * forwards).max():.1g}, because the law of "
            "returns is not smooth. A higher volatility mends that.",
        )
    if missing := int(np.isnan(volatilities).sum()):
        yield Caveat(
            code="no_implied_volatility",
            message=f"{missing} of {len(volatilities)} prices are too near a no-arbitrage bound to imply "
            "a volatility.",
        )
