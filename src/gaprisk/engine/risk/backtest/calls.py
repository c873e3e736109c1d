"""OBPI through history. Calls are bought at the model's price, and marked at its implied volatility."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.models.assets import Gou, JumpDiffusion
from gaprisk.engine.pricing.black import implied_deviations
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.obpi import check_obpi, participation
from gaprisk.engine.risk.backtest.lives import Course, Lives
from gaprisk.engine.risk.backtest.rates import KnownRates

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
    model: JumpDiffusion | Gou,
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


def hold(course: Course, amounts: Floats) -> Lives:
    """`amounts` are the participations: the fund ends at max(guarantee, amount × the gross return)."""
    contract, bond = course.contract, np.exp(course.log_bond)
    guarantee, left = contract.guarantee, contract.maturity - course.times
    forward = amounts * np.exp(course.log_asset - course.rates.market.dividend_yield * left) / bond
    strikes = guarantee / forward
    time_value = (contract.value / bond[0] - np.maximum(forward[0], guarantee)) / forward[0]
    deviation = np.nan_to_num(implied_deviations(strikes[0], time_value)) * np.sqrt(left / contract.maturity)
    score = deviation / 2 - np.log(strikes) / np.maximum(deviation, 1e-100)
    exposure = bond * forward * ndtr(score)
    value = exposure + bond * guarantee * ndtr(deviation - score)
    value[0] = contract.value
    never, nothing = np.zeros(value.shape, dtype=bool), np.zeros(amounts.size)
    return Lives(course, value, bond * guarantee, exposure, 0 * value, never, never, nothing, nothing)
