"""Fit a risk-neutral model to an option chain, as Buccioli and Kokholm do."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

from gaprisk.engine.calibration.options.diagnostics import judge_parameters
from gaprisk.engine.calibration.options.families import OptionParameters
from gaprisk.engine.calibration.options.filters import Quotes, describe_removed, select_quotes
from gaprisk.engine.calibration.options.result import (
    OptionFit,
    OptionFitQuality,
    OptionFitRun,
    QuoteCounts,
    Smile,
)
from gaprisk.engine.calibration.options.search import MultiStartSearch, quote_weights
from gaprisk.engine.calibration.options.settings import OptionSettings
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import ENGINE_VERSION, Caveat
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.market import Market
from gaprisk.engine.market.option_chain import OptionChain
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.jumps.warnings import small_jump_warnings, variance_only_warnings
from gaprisk.engine.models.warnings import input_warnings
from gaprisk.engine.pricing.option_prices import implied_volatilities, nullable

DEFAULT_STARTS = 6


def prepare_option_fit(
    chain: OptionChain, family: str, settings: OptionSettings, start: JumpDiffusion | None = None
) -> None:
    """Raise the InputError that a fit would. The arbitrage tests can take seconds, and are left out."""
    _prepare(chain, family, settings.replace(filters=settings.filters.replace(arbitrage="ignore")), start)


def _prepare(
    chain: OptionChain, family: str, settings: OptionSettings, start: JumpDiffusion | None
) -> tuple[Quotes, OptionParameters, Floats]:
    space = OptionParameters(family, settings, start)
    quotes = select_quotes(chain, settings)
    if len(quotes) < (needed := len(space.names) + 2):
        raise InputError(
            "/filters",
            f"This fit needs at least {needed} quotes and has {len(quotes)}: "
            f"{describe_removed(quotes.removed)}. Loosen the filters, or fix some parameters.",
        )
    return quotes, space, quote_weights(quotes, settings.weights)


def fit_option_chain(
    chain: OptionChain,
    family: str,
    settings: OptionSettings | None = None,
    start: JumpDiffusion | None = None,
    progress: Callable[[float], None] | None = None,
) -> OptionFit:
    """Least squares on mid prices, for a family in `OPTION_FAMILIES`.

    `start` is a warm start, of any family. `progress` is called often with the share done, and may raise
    to stop the fit.
    """
    began, settings = perf_counter(), settings or OptionSettings()
    quotes, space, weights = _prepare(chain, family, settings, start)
    starts = settings.starts or (DEFAULT_STARTS if start is None else 1)
    best, values, pricer_errors = MultiStartSearch(quotes, space, weights, progress or (lambda _: None)).run(
        starts
    )
    model, market = space.model(best.point), _market(quotes)
    price_errors = (values - quotes.values) * quotes.units
    volatilities = implied_volatilities(quotes.strikes, quotes.years, values, pricer_errors)
    quality = OptionFitQuality(
        rmse=np.sqrt(np.mean(price_errors**2)),
        arpe=np.mean(np.abs(np.nan_to_num(volatilities) / quotes.volatilities - 1)),
        within_spread=np.mean(np.abs(price_errors) <= quotes.spreads / 2),
    )
    dynamics = model.dynamics("risk_neutral")
    standard_errors, parameter_warnings = judge_parameters(space, best, quotes)
    return OptionFit(
        family=family,
        model=model,
        market=market,
        standard_errors=standard_errors,
        observations=len(quotes),
        converged=best.converged,
        goodness_of_fit=quality,
        as_of=chain.as_of,
        spot=quotes.spot,
        filters=quotes.filters,
        quotes=QuoteCounts(total=len(chain), kept=len(quotes), removed=quotes.removed),
        smiles=[_smile(quotes, at, price_errors, volatilities) for at in range(len(quotes.expiries))],
        run=OptionFitRun(starts=starts, seconds=perf_counter() - began, engine_version=ENGINE_VERSION),
        warnings=[
            *small_jump_warnings(dynamics.jumps, dynamics.expected_jumps(1.0)),
            *variance_only_warnings(dynamics.jumps, dynamics.expected_jumps(1.0))
            * bool(model.jumps and model.stochastic_variance),
            *quotes.warnings,
            *_fit_warnings(quotes, space, quality, best.converged),
            *parameter_warnings,
            *(
                each
                for each in input_warnings(model, market, priced=False)
                if each.code != "looks_like_percent"
            ),
        ],
    )


def _market(quotes: Quotes) -> Market:
    # Least squares on the logs of discount factors and forwards, in which long expiries count most.
    rates = [(each.rate, each.dividend_yield(quotes.spot)) for each in quotes.expiries]
    means = np.average(rates, axis=0, weights=[each.years**2 for each in quotes.expiries])
    rate, dividend_yield = np.clip(means, -0.99, 0.99).tolist()
    return Market(rate=rate, dividend_yield=dividend_yield)


def _smile(quotes: Quotes, at: int, price_errors: Floats, volatilities: Floats) -> Smile:
    expiry, chosen = quotes.expiries[at], quotes.expiry_index == at
    chain, rows = quotes.chain, quotes.rows[chosen]
    return Smile(
        expiry=expiry.date,
        root=expiry.root,
        maturity=expiry.years,
        forward=expiry.forward,
        discount_factor=expiry.discount,
        rate=expiry.rate,
        dividend_yield=expiry.dividend_yield(quotes.spot),
        rmse=np.sqrt(np.mean(price_errors[chosen] ** 2)),
        strikes=chain.strikes[rows].tolist(),
        types=np.where(chain.is_call[rows], "call", "put").tolist(),
        market_prices=chain.mids[rows].tolist(),
        model_prices=np.maximum(chain.mids[rows] + price_errors[chosen], 0).tolist(),
        market_volatilities=quotes.volatilities[chosen].tolist(),
        model_volatilities=nullable(volatilities[chosen]),
    )


def _fit_warnings(
    quotes: Quotes, space: OptionParameters, quality: OptionFitQuality, converged: bool
) -> list[Caveat]:
    horizons, lowest = len(np.unique(quotes.years)), quotes.strikes.min()
    odd = [
        each for each in quotes.expiries if abs(each.dividend_yield(quotes.spot)) > 0.2 + 0.01 / each.years
    ]
    checks = {
        "not_converged": (
            not converged,
            "The search stopped before it reached a minimum. Run it again with this fit as the warm start.",
        ),
        "poor_fit": (
            quality.arpe > 0.1,
            f"Implied volatilities are off by {quality.arpe:.0%} on average. Look at the smiles, and try "
            "another family, vega weights or fewer expiries.",
        ),
        "few_expiries": (
            horizons < 3
            and not {"arrivals.decay", "stochastic_variance.mean_reversion"}.isdisjoint(space.names),
            f"{'Contagion' if space.contagious else 'Mean reversion'} shows in how the smile changes with "
            f"maturity, and the quotes have only {horizons} expiry dates. The parameters say little about "
            "other horizons.",
        ),
        "no_crash_jumps": (
            space.law is None,
            "The model has no jumps, so a fund that trades often hardly ever gaps in it, and its fee is "
            "likely too low. Compare it with a bates fit.",
        ),
        "no_crash_strikes": (
            lowest > 0.9,
            f"The lowest strike fitted is {lowest:.0%} of its forward, so the crashes that drive a gap fee "
            "are extrapolated.",
        ),
        "odd_forward": (
            bool(odd),
            f"The forwards of {len(odd)} expiries imply a dividend yield beyond ±20% on a spot of "
            f"{quotes.spot:.6g}. Check the spot and the chain's date, and that it holds one underlying.",
        ),
    }
    return [Caveat(code=code, message=message) for code, (applies, message) in checks.items() if applies]
