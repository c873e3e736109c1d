"""OBPI: a bond that pays the guarantee, and q calls of strike guarantee / q, bought at the model's price."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import exp, sqrt
from typing import Self

import numpy as np
from scipy.optimize import brentq

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.bonds import elasticity_of, gaussian_loadings, log_discount
from gaprisk.engine.market.market import Market
from gaprisk.engine.market.rates import ShortRate
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.models.process import AssetModel
from gaprisk.engine.pricing.fourier import GrossReturn
from gaprisk.engine.products.accruals import PeriodAccruals
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.position import CashFlows, Position, Product, TerminalValues


def check_obpi(contract: Contract, market: Market, pointer: str) -> None:
    """Refuse an OBPI that cannot be bought. `pointer` leads to the contract."""
    if isinstance(market.rate, ShortRate) and elasticity_of(market.rate):
        raise InputError("/market/rate", "OBPI's calls have no price under CKLS. Use vasicek or a curve.")
    bond = contract.guarantee * exp(log_discount(market.rate, np.array([contract.maturity]))[0])
    if bond >= contract.value:
        raise InputError(
            f"{pointer}/guarantee",
            f"The bond that pays the guarantee costs {bond:.6g}, which leaves nothing of the value for "
            "calls.",
        )


def _forward_law(model: AssetModel, market: Market, years: float) -> tuple[GrossReturn, float]:
    """The gross return under the forward measure, and the log price of the bond."""
    dynamics, rate = model.transform("risk_neutral", "OBPI's calls"), market.rate
    if isinstance(rate, ShortRate):
        # A Gaussian rate only adds to the variance of the forward price. CKLS is taken at today's volatility.
        _, mean, variance = gaussian_loadings(rate.drift_slope, years)
        volatility = rate.volatility * rate.initial_rate ** elasticity_of(rate)
        shared = 2 * rate.correlation * dynamics.volatility * volatility * mean
        total = dynamics.volatility**2 + (shared + volatility**2 * variance) / years
        dynamics = replace(dynamics, volatility=sqrt(max(total, 0.0)))
    log_bond = float(log_discount(rate, np.array([years]))[0])
    return GrossReturn(dynamics, -log_bond / years - market.dividend_yield, years), log_bond


def participation(contract: Contract, model: AssetModel, market: Market) -> float:
    """The amount A, in money, such that the fund ends at max(guarantee, A × the asset's gross return)."""
    gross, log_bond = _forward_law(model, market, contract.maturity)
    budget = contract.value * exp(-log_bond) - contract.guarantee
    if budget <= 0:
        return 0.0

    def overspent(amount: float) -> float:
        return amount * float(gross.calls(contract.guarantee / amount)) - budget

    # The calls are worth less than the asset, and more than the asset less the strike.
    least, most = budget / gross.mean, (budget + contract.guarantee) / gross.mean
    return float(brentq(overspent, least * (1 - 1e-9), most * (1 + 1e-9), xtol=1e-12 * least))


@dataclass(frozen=True, eq=False)
class BondAndCalls(Product):
    model: AssetModel
    market: Market
    may_lose = False

    @cached_property
    def amount(self) -> float:
        return participation(self.contract, self.model, self.market)

    def open(self, n_paths: int, *, activity: bool = True) -> Position:
        return _Held(self, n_paths)

    def shocked(self, before: MarketModel, after: MarketModel, move: float) -> tuple[Self, float]:
        contract, amount = self.contract, self.amount * (1 + move)
        gross, log_bond = _forward_law(after.model, after.market, contract.maturity)
        calls = amount * float(gross.calls(contract.guarantee / amount)) if amount else 0.0
        value = exp(log_bond) * (contract.guarantee + calls)
        shocked = contract.model_copy(update={"value": value})
        return replace(self, contract=shocked, model=after.model, market=after.market), value - contract.value


class _Held(Position):
    product: BondAndCalls
    _log_return: Floats | float = 0.0

    def advance(self, log_returns: Floats, accruals: PeriodAccruals) -> None:
        self._log_return = self._log_return + log_returns.sum(axis=0)
        self.date += len(log_returns)

    def close(self) -> TerminalValues:
        product, contract = self.product, self.product.contract
        surplus = (
            np.maximum(product.amount * np.exp(self._log_return) - contract.guarantee, 0) / contract.unit
        )
        nothing = CashFlows(product.payment_times, np.zeros((1, self.n_paths)))
        return TerminalValues(surplus, np.full(self.n_paths, -1.0), nothing)
