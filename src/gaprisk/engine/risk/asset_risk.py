"""Value at risk and expected shortfall of the asset's own return, beside the normal figures (Emenogu)."""

from collections.abc import Sequence
from math import isfinite, log, sqrt
from typing import Literal

import numpy as np
from scipy.special import log_ndtr, ndtri

from gaprisk.engine.core.deadline import Deadline
from gaprisk.engine.core.errors import InputError, NumericalError
from gaprisk.engine.core.results import Caveat, Estimate, Result
from gaprisk.engine.core.spec import Floats, field
from gaprisk.engine.market.market import Market
from gaprisk.engine.market.rates import Curve, ShortRate
from gaprisk.engine.models.dynamics import Dynamics
from gaprisk.engine.models.process import AssetModel
from gaprisk.engine.models.warnings import input_warnings, level_warnings
from gaprisk.engine.pricing.fourier import GrossReturn

_LARGEST_LOG = 600.0
_SHARES = np.linspace(0, 1, 18)


class ReturnTail(Result):
    """The loss of one unit invested, at one level. A negative loss is a gain."""

    level: float = field("Confidence level, as a decimal.", 0.99)
    value_at_risk: Estimate = field(
        "The smallest loss not exceeded with that probability, as a decimal of the value.", {"value": 0.105}
    )
    expected_shortfall: Estimate = field(
        "The mean loss over the worst 1 − level of outcomes, as a decimal of the value.", {"value": 0.139}
    )
    log_return: Estimate = field("The log return at the value at risk, as a decimal.", {"value": -0.111})


class AssetRisk(Result):
    """The risk of holding the asset itself, with no guarantee and no rebalancing."""

    measure: Literal["real_world", "risk_neutral"] = field("The measure of these figures.", "real_world")
    expected_return: Estimate | None = field(
        "The mean simple return over the horizon, as a decimal. Null if it is infinite.", {"value": 0.003}
    )
    log_return_mean: Estimate = field("Over the horizon, as a decimal.", {"value": 0.002})
    log_return_stdev: Estimate = field("Over the horizon, as a decimal.", {"value": 0.04})
    tail: list[ReturnTail] = field("Under the model, in the order of the request's levels.", [])
    normal_tail: list[ReturnTail] = field("Under a normal log return of the same mean and deviation.", [])
    warnings: list[Caveat] = field("Reasons to doubt the figures.", [])


def asset_risk(
    model: AssetModel,
    horizon: float,
    levels: Sequence[float] = (0.95, 0.99),
    market: Market | None = None,
) -> AssetRisk:
    """The tail of the loss 1 − S(horizon)/S(0), with `horizon` in years.

    `market` is needed only for a model whose growth rests on the interest rate.
    """
    dynamics = model.transform(
        "real_world", "a return. Simulate a buy_and_hold contract, and read its outcome"
    )
    if not horizon > 0:
        raise InputError("/horizon", "The horizon must be positive.")
    if not levels or not all(1e-6 <= level < 1 for level in levels):
        raise InputError("/levels", "Give levels from 0.000001 to under 1, such as 0.99.")
    gross = GrossReturn(
        dynamics, _drift(dynamics, market, horizon), horizon, Deadline("Use a higher volatility.")
    )
    mean, stdev = _log_moments(gross)
    chances = 1 - np.array(levels, dtype=float)
    quantiles = _log_quantiles(gross, chances, mean, stdev)
    tails = gross.tails(np.exp(quantiles))
    scores = -ndtri(np.array(levels, dtype=float))
    warnings = input_warnings(model, market or Market(rate=0), priced=False) + level_warnings(levels)
    if np.any(tails.probability_errors > 1e-3 * chances):
        message = "The return's law is nearly a set of atoms, so its quantiles could not be found exactly."
        warnings.append(Caveat(code="inexact_tail", message=message))
    if max(quantiles.max(), mean + stdev * scores.max()) >= _LARGEST_LOG:
        raise NumericalError(f"Returns over {horizon:g} years are too large to be computed.")
    return AssetRisk(
        measure=model.risk_measure,
        expected_return=Estimate(value=gross.mean - 1) if isfinite(gross.mean) else None,
        log_return_mean=Estimate(value=mean),
        log_return_stdev=Estimate(value=stdev),
        tail=_tail(levels, quantiles, np.minimum(tails.puts / chances - np.expm1(quantiles), 1)),
        normal_tail=_tail(
            levels,
            mean + stdev * scores,
            -np.expm1(mean + stdev**2 / 2 + log_ndtr(scores - stdev) - log_ndtr(scores)),
        ),
        warnings=warnings,
    )


def _drift(dynamics: Dynamics, market: Market | None, horizon: float) -> float:
    if not dynamics.earns_rate:
        return dynamics.growth
    if market is None:
        raise InputError(
            "/market",
            "This model grows at the interest rate, so give a market, or a real_world of the type drift or "
            "expected_return.",
        )
    rate = market.rate
    if isinstance(rate, ShortRate):
        raise InputError("/market/rate", "Give a constant rate or a curve. A moving rate needs a simulation.")
    zero_rate = -log(rate.discount(horizon)) / horizon if isinstance(rate, Curve) else rate
    return dynamics.drift(zero_rate, market.dividend_yield)


def _log_moments(gross: GrossReturn) -> tuple[float, float]:
    """The mean and deviation of the log return, from its transform near 0, which serves Hawkes too."""
    dynamics = gross.dynamics
    count, square = dynamics.expected_jumps(gross.years), dynamics.jumps.moment(2)
    stdev = sqrt(dynamics.diffusion_variance(gross.years) + count * square)
    if not stdev < 1e6:
        raise NumericalError("The jumps explode within the horizon. Use a shorter one, or less excitation.")
    for _ in range(2):
        # Heston's higher cumulants are far larger, and need a shorter step.
        step = (0.001 if dynamics.heston else 0.01) / max(stdev, sqrt(square), 1e-6)
        near, far = gross.log_transform(1j * step * np.array([1.0, 2.0]))
        mean = (8 * near.imag - far.imag) / (6 * step)
        stdev = sqrt(max((far.real - 16 * near.real) / (6 * step**2), 0.0))
    if not isfinite(mean + stdev):
        raise NumericalError(f"Returns over {gross.years:g} years are too extreme to be computed.")
    return float(mean), stdev


def _log_quantiles(gross: GrossReturn, chances: Floats, mean: float, stdev: float) -> Floats:
    """Narrows Cantelli's bounds on every quantile at once. Unlike a root finder, this copes with atoms."""
    odds = np.sqrt(chances / (1 - chances))
    low, high = np.clip([mean - 1.1 * stdev / odds, mean + 1.1 * stdev * odds], -_LARGEST_LOG, _LARGEST_LOG)
    rows = np.arange(len(chances))
    for _ in range(12):
        points = low[:, None] + (high - low)[:, None] * _SHARES
        below = (gross.probabilities(np.exp(points[:, 1:-1])) <= chances[:, None]).sum(axis=1)
        low, high = points[rows, below], points[rows, below + 1]
        if (high - low).max() <= 1e-10 * stdev:
            break
    return high


def _tail(levels: Sequence[float], log_returns: Floats, shortfalls: Floats) -> list[ReturnTail]:
    return [
        ReturnTail(
            level=level,
            value_at_risk=Estimate(value=-np.expm1(log_return)),
            expected_shortfall=Estimate(value=shortfall),
            log_return=Estimate(value=log_return),
        )
        for level, log_return, shortfall in zip(levels, log_returns, shortfalls, strict=True)
    ]
