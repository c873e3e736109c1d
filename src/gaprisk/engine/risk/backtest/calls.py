"""OBPI through history. Calls are bought at the model's price, and marked at its implied volatility."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.models.process import AssetModel
from gaprisk.engine.pricing.black import implied_total_volatilities
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.obpi import check_obpi, participation
from gaprisk.engine.risk.backtest.rates import KnownRates
from gaprisk.engine.risk.backtest.windows import FundPaths, HistoricalWindows

MAX_PRICINGS = 2000


def check_purchases(contract: Contract, rates: KnownRates, starts: Integers) -> None:
    """Refuse starts on which the calls cannot be bought, or too many to price."""
    opening = rates.opening(starts)
    dearest = int(starts[opening.argmin()])
    try:
        check_obpi(contract, rates.market_at(dearest), "/contract")
    except InputError as error:
        raise InputError(
            error.pointer, f"Starting on {rates.timeline.name(dearest)}: {error.detail}"
        ) from error
    if (count := np.unique(opening).size) > MAX_PRICINGS:
        raise InputError(
            "/starts/every",
            f"The calls must be priced at {count:,} different rates, and the limit is {MAX_PRICINGS:,}. "
            "Use fewer starts.",
        )


def participations(
    contract: Contract,
    model: AssetModel,
    rates: KnownRates,
    starts: Integers,
    poll: Callable[[], None],
) -> Floats:
    """What each start's money buys. Starts at one rate share one pricing."""
    _, firsts, places = np.unique(rates.opening(starts), return_index=True, return_inverse=True)
    amounts = np.empty(firsts.size)
    for index, start in enumerate(starts[firsts]):
        poll()
        amounts[index] = participation(contract, model, rates.market_at(start))
    return amounts[places]


def hold(windows: HistoricalWindows, amounts: Floats) -> FundPaths:
    """`amounts` are the participations: the fund ends at max(guarantee, amount × the gross return)."""
    contract, bond = windows.contract, np.exp(windows.log_bond)
    guarantee, left = contract.guarantee, contract.maturity - windows.times
    forward = amounts * np.exp(windows.log_asset - windows.rates.market.dividend_yield * left) / bond
    strikes = guarantee / forward
    time_value = (contract.value / bond[0] - np.maximum(forward[0], guarantee)) / forward[0]
    total_volatility = np.nan_to_num(implied_total_volatilities(strikes[0], time_value)) * np.sqrt(
        left / contract.maturity
    )
    score = total_volatility / 2 - np.log(strikes) / np.maximum(total_volatility, 1e-100)
    exposure = bond * forward * ndtr(score)
    value = exposure + bond * guarantee * ndtr(total_volatility - score)
    value[0] = contract.value
    never, nothing = np.zeros(value.shape, dtype=bool), np.zeros(amounts.size)
    zeros = np.zeros(value.shape)
    return FundPaths(
        windows, value, bond * guarantee, exposure, zeros, never, never, zeros, zeros, nothing, nothing
    )
