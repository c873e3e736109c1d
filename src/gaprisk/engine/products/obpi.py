"""OBPI: a bond that pays the guarantee, and q calls of strike guarantee / q, bought at the model's price."""

from dataclasses import replace
from math import exp, sqrt

import numpy as np
from scipy.optimize import brentq

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.bonds import elasticity_of, gaussian_loadings, log_discount
from gaprisk.engine.market.market import Market
from gaprisk.engine.market.rates import ShortRate
from gaprisk.engine.models.assets import Gou, JumpDiffusion
from gaprisk.engine.pricing.fourier import GrossReturn
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.fund import Ends
from gaprisk.engine.products.legs import unit_of


def check_obpi(contract: Contract, market: Market, pointer: str) -> None:
    """Refuse an OBPI that cannot be bought. `pointer` leads to the contract."""
    if isinstance(market.rate, ShortRate) and elasticity_of(market.rate) > 0:
        raise InputError("/market/rate", "OBPI's calls have no price under CKLS. Use vasicek or a curve.")
    bond = contract.guarantee * exp(log_discount(market.rate, np.array([contract.maturity]))[0])
    if bond >= contract.value:
        raise InputError(
            f"{pointer}/guarantee",
            f"The bond that pays the guarantee costs {bond:.6g}, which leaves nothing of the value for "
            "calls.",
        )


def participation(contract: Contract, model: JumpDiffusion | Gou, market: Market) -> float:
    """The amount A, in money, such that the fund ends at max(guarantee, A × the asset's gross return)."""
    years, rate = contract.maturity, market.rate
    dynamics = (model.pricing_model if isinstance(model, Gou) else model).dynamics("risk_neutral")
    if isinstance(rate, ShortRate):
        # Under the forward measure, a Gaussian rate only adds to the variance of the forward price.
        _, mean, variance = gaussian_loadings(rate.drift_slope, years)
        shared = 2 * rate.correlation * dynamics.volatility * rate.volatility * mean
        total = dynamics.volatility**2 + (shared + rate.volatility**2 * variance) / years
        dynamics = replace(dynamics, volatility=sqrt(max(total, 0.0)))
    log_bond = float(log_discount(rate, np.array([years]))[0])
    gross = GrossReturn(dynamics, -log_bond / years - market.dividend_yield, years)
    budget = contract.value * exp(-log_bond) - contract.guarantee

    def overspent(amount: float) -> float:
        return amount * float(gross.calls(contract.guarantee / amount)) - budget

    # The calls are worth less than the asset, and more than the asset less the strike.
    least, most = budget / gross.mean, (budget + contract.guarantee) / gross.mean
    return float(brentq(overspent, least * (1 - 1e-9), most * (1 + 1e-9), xtol=1e-12 * least))


def obpi_ends(contract: Contract, amount: float, log_returns: Floats) -> Ends:
    """`amount` is the participation, and `log_returns` cover the contract's whole life."""
    surplus = np.maximum(amount * np.exp(log_returns) - contract.guarantee, 0) / unit_of(contract)
    return Ends(surplus, np.zeros_like(surplus), np.full_like(surplus, -1.0), {})
