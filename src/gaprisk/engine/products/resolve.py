"""From a contract to the product that runs it, and the contracts that cannot be run."""

import numpy as np

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.dates.calendar import PerYear
from gaprisk.engine.market.bonds import log_discount
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.process import AssetModel
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.fund import TradedFund
from gaprisk.engine.products.obpi import BondAndCalls, check_obpi
from gaprisk.engine.products.position import Product
from gaprisk.engine.products.strategies import Cppi

MAX_STEPS = 1_000_000
MAX_PAYMENTS = 100_000


def product_of(contract: Contract, model: AssetModel, market: Market, times: Floats | None = None) -> Product:
    """`times` are real dates, in place of the contract's even ones."""
    times = contract.times() if times is None else times
    if contract.traded:
        return TradedFund(contract, times)
    # One horizon for all maturities lets a book's contracts share a table of bond prices.
    if contract.value > contract.guarantee * np.exp(log_discount(market.rate, np.array([times[-1], 100]))[0]):
        return BondAndCalls(contract, times, model, market)
    # With nothing left for calls it holds what bonds it can, and the issuer makes up the rest.
    bonds = {"strategy": Cppi(multiplier=0), "trades_today": False, "rebalancing": PerYear(per_year=1e-3)}
    return TradedFund(contract.model_copy(update=bonds), times)


def check_contract(contract: Contract, model: AssetModel, market: Market, pointer: str) -> None:
    """Refuse a contract that cannot be simulated. `pointer` leads to it."""
    model.check_calendar(contract.per_year, f"{pointer}/rebalancing")
    if not contract.traded:
        model.transform("risk_neutral", "OBPI's calls")
        check_obpi(contract, market, pointer)
    elif contract.periods > MAX_STEPS:
        raise InputError(
            f"{pointer}/rebalancing", f"That is {contract.periods:,} periods, and the limit is {MAX_STEPS:,}."
        )
    elif contract.periods > MAX_PAYMENTS and (contract.pays_early or contract.guarantee_charge):
        raise InputError(
            f"{pointer}/rebalancing",
            f"That is {contract.periods:,} periods. Where money can change hands on each, the limit is "
            f"{MAX_PAYMENTS:,}.",
        )


def check_continuous(model: AssetModel, market: Market, contract: Contract) -> None:
    """Refuse what continuous trading cannot honour."""

    def refuse(pointer: str, what: str) -> InputError:
        return InputError(pointer, f"Continuous trading cannot take {what}. Use a calendar, such as daily.")

    if not isinstance(contract.strategy, Cppi):
        raise refuse("/contract/strategy", f"the strategy {contract.strategy.type}")
    if model.process(model.risk_measure).continuous is None:
        raise refuse("/model", f"this {model.name} model")
    if not isinstance(market.rate, float):
        raise refuse("/market/rate", "a rate that moves")
    if market.borrowing_spread:
        raise refuse("/market/borrowing_spread", "a borrowing spread")
    if market.reserve_yield is not None and market.reserve_yield < market.rate:
        raise refuse("/market/reserve_yield", "a reserve yield under the rate, which drains the cushion")
    idle = {"exposure", "peak_value", "locked"}
    if (contract.max_exposure or 0) >= contract.strategy.multiplier:
        idle.add("max_exposure")
    if market.reserve_yield in (None, market.rate):
        idle.add("after_breach")  # nothing can bring a cushion back
    for term in contract.terms_in_use():
        if term not in idle:
            raise refuse(f"/contract/{term}", f"the term {term}")
