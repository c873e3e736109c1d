"""Zero-coupon prices under a constant rate, a curve, Vasicek and CKLS."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import expm
from scipy.special import exprel, hyp1f1

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.rates import Ckls, Curve, ShortRate, Vasicek
from gaprisk.engine.numerics.compiled import kernel

AnyRate = float | Curve | Vasicek | Ckls

# The CKLS grid: rates of _SCALE·sinh(u) for evenly spaced u, from 0 to 10,000%.
_SCALE, _NODES, _TERMS = 0.005, 320, 512
_SPACING = float(np.arcsinh(100 / _SCALE)) / (_NODES - 1)


def elasticity_of(model: ShortRate) -> float:
    return model.elasticity if isinstance(model, Ckls) else 0.0


def gaussian_loadings(slope: float, years: Any) -> tuple[Any, Any, Any]:
    """B = (e^{βt} − 1) / β and the integrals of B and B² over time, all smooth through β = 0."""
    x = slope * years
    cubic = (4 * hyp1f1(1, 4, 2 * x) - 2 * hyp1f1(1, 4, x)) / 6
    return years * exprel(x), years**2 * hyp1f1(1, 3, x) / 2, years**3 * cubic


def log_bond_prices(model: ShortRate, years: Floats, rates: Floats, horizon: float) -> Floats:
    """The log price of 1 due after `years`, one for each row of short `rates`. None exceeds `horizon`."""
    if elasticity_of(model):
        return _interpolate(_ckls_yields(model, horizon), years / horizon, rates) * -years[:, None]
    loading, mean, variance = gaussian_loadings(model.drift_slope, years[:, None])
    return -rates * loading - model.drift_constant * mean + model.volatility**2 * variance / 2


def log_discount(rate: AnyRate, years: Floats) -> Floats:
    """Today's log price of 1 due after each of `years`."""
    if isinstance(rate, ShortRate):
        return log_bond_prices(rate, years, np.full((years.size, 1), rate.initial_rate), years.max())[:, 0]
    return np.log(rate.discount(years)) if isinstance(rate, Curve) else -rate * years


def check_rate(rate: AnyRate, horizon: float) -> None:
    """Refuse a short-rate model that has no meaningful bond prices up to `horizon`."""
    if not isinstance(rate, ShortRate):
        return
    if elasticity_of(rate):
        for name, bad in (
            ("initial_rate", rate.initial_rate <= 0),
            ("drift_constant", rate.drift_constant < 0),
        ):
            if bad:
                raise InputError(
                    f"/market/rate/{name}",
                    "Unless the elasticity is 0 the rate must stay positive, which needs an initial_rate "
                    "above 0 and a drift_constant of 0 or more. Use vasicek for rates that may be negative.",
                )
    elif rate.drift_slope * horizon > 100 or abs(log_discount(rate, np.array([horizon]))[0]) > horizon:
        cause = "They are yearly decimals: check the volatility."
        if rate.drift_slope > 0:
            cause = (
                "With a drift_slope above 0 the rate explodes. Give a negative one, fit a longer history, or "
                "use a curve."
            )
        raise InputError(
            "/market/rate", f"These parameters give a {horizon:g}-year zero rate beyond ±100%. {cause}"
        )


@lru_cache(maxsize=8)
def _ckls_yields(model: ShortRate, horizon: float) -> Floats:
    """Zero rates by term and short rate, from the pricing equation with the rate on a grid."""
    rates = _SCALE * np.sinh(_SPACING * np.arange(_NODES))
    gaps = np.diff(rates)
    below, above = gaps[:-1], gaps[1:]
    drift = model.drift_constant + model.drift_slope * rates
    # Where the rate moves faster than this it leaves at once, and the cap keeps expm accurate.
    variance = np.minimum(
        model.volatility**2 * rates[1:-1] ** (2 * elasticity_of(model)), 1e7 * below * above
    )
    down = (variance - drift[1:-1] * above) / (below * (below + above))
    up = (variance + drift[1:-1] * below) / (above * (below + above))
    # Central differences are accurate where prices are smooth. At absurd rates stability matters more.
    slack = np.where(rates[1:-1] > 1, np.maximum(-np.minimum(down * below, up * above), 0), 0)
    down = np.append(down + slack / below, max(variance[-1] / gaps[-1] - drift[-1], 0) / gaps[-1])
    up = np.insert(up + slack / above, 0, drift[0] / gaps[0])
    generator = np.diag(up, 1) + np.diag(down, -1)
    step = expm((generator - np.diag(generator.sum(axis=1) + rates)) * (horizon / _TERMS))
    prices = np.ones((_TERMS + 1, _NODES))
    for term in range(_TERMS):
        prices[term + 1] = step @ prices[term]
    terms = np.arange(1, _TERMS + 1)[:, None] * (horizon / _TERMS)
    return np.vstack([rates, -np.log(np.clip(prices[1:], 1e-100, 1)) / terms])


@kernel
def _interpolate(yields: Floats, shares: Floats, rates: Floats) -> Floats:
    """`yields` is (term, node), `shares` of the horizon (row,), and `rates` and the result (row, path)."""
    out = np.empty_like(rates)
    nodes = yields[0]  # the zero rate for no time is the short rate
    for row in range(rates.shape[0]):
        term = min(int(shares[row] * _TERMS), _TERMS - 1)
        later = shares[row] * _TERMS - term
        curve = (1 - later) * yields[term] + later * yields[term + 1]
        for path in range(rates.shape[1]):
            rate = min(rates[row, path], nodes[-1])
            node = min(int(np.arcsinh(rate / _SCALE) / _SPACING), _NODES - 2)
            higher = (rate - nodes[node]) / (nodes[node + 1] - nodes[node])
            out[row, path] = (1 - higher) * curve[node] + higher * curve[node + 1]
    return out
