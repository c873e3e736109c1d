"""Every figure of option prices and of a fit to them, against Merton's series and Black's formula."""

from datetime import date, timedelta
from math import exp, log

import numpy as np
import pytest
from scipy.optimize import least_squares

import gaprisk
from tests.engine.figures.cases import MERTON
from tests.engine.figures.merton import black_prices, option_prices

AS_OF, SPOT, DIVIDEND_YIELD = date(2024, 1, 5), 400.0, 0.015
TRUTH = 0.15, 1.2, -0.15, 0.1
RATES = {60: 0.02, 150: 0.03, 400: 0.045}  # by days to expiry
STRIKES = np.tile(np.arange(310.0, 460, 10), 2)
IS_CALL = np.arange(30) < 15
HALF_SPREAD = 0.04


def expiry_terms(days):
    """The forward, the discount factor and the years to expiry."""
    years = days / 365
    return SPOT * exp((RATES[days] - DIVIDEND_YIELD) * years), exp(-RATES[days] * years), years


def test_option_prices():
    curve = {
        "type": "curve",
        "maturities": [days / 365 for days in RATES],
        "zero_rates": list(RATES.values()),
    }
    market = gaprisk.Market(rate=curve, dividend_yield=DIVIDEND_YIELD)
    for days in RATES:
        options = [
            gaprisk.Option(type="call" if is_call else "put", strike=strike, maturity=days / 365)
            for strike, is_call in zip(STRIKES.tolist(), IS_CALL, strict=True)
        ]
        priced = gaprisk.price_options(gaprisk.JumpDiffusion(**MERTON), market, SPOT, options).options
        assert [(p.type, p.strike, p.maturity) for p in priced] == [
            (o.type, o.strike, o.maturity) for o in options
        ]
        terms = *expiry_terms(days), STRIKES, IS_CALL
        expected = option_prices(TRUTH, *terms)
        assert [each.price for each in priced] == pytest.approx(expected)
        assert black_prices([each.implied_volatility for each in priced], *terms) == pytest.approx(expected)


@pytest.fixture(scope="module")
def mids():
    """A call and a put of one strike share their noise, so that parity holds exactly."""
    noise = np.random.default_rng(0).uniform(-0.07, 0.07, (3, 15))
    return {
        days: option_prices(TRUTH, *expiry_terms(days), STRIKES, IS_CALL) + np.tile(row, 2)
        for days, row in zip(RATES, noise, strict=True)
    }


@pytest.fixture(scope="module")
def fit(mids):
    prices = np.concatenate(list(mids.values()))
    chain = gaprisk.OptionChain(
        as_of=AS_OF,
        expiries=np.repeat([AS_OF + timedelta(days) for days in RATES], 30),
        strikes=np.tile(STRIKES, 3),
        is_call=np.tile(IS_CALL, 3),
        bids=prices - HALF_SPREAD,
        asks=prices + HALF_SPREAD,
        roots=["ABC"] * 90,
        spot=SPOT,
    )
    return gaprisk.fit_option_chain(
        chain, "merton", gaprisk.OptionSettings(filters={"arbitrage": "ignore"}, starts=2)
    )


def parameters_of(fit):
    model = fit.model
    return np.array([model.volatility, model.arrivals.intensity, model.jumps.mean, model.jumps.stdev])


def out_of_the_money(days):
    """Which quotes are fitted, by rising strike."""
    rows = np.flatnonzero((expiry_terms(days)[0] <= STRIKES) == IS_CALL)
    return rows[np.argsort(STRIKES[rows])]


def pricing_errors(parameters, mids):
    errors = [option_prices(parameters, *expiry_terms(days), STRIKES, IS_CALL) - mids[days] for days in RATES]
    return np.array([row[out_of_the_money(days)] for row, days in zip(errors, RATES, strict=True)])


def test_the_smiles_of_a_fit(fit, mids):
    for smile, days, errors in zip(fit.smiles, RATES, pricing_errors(parameters_of(fit), mids), strict=True):
        rows = out_of_the_money(days)
        terms = *expiry_terms(days), STRIKES[rows], IS_CALL[rows]
        assert (smile.expiry, smile.root) == (AS_OF + timedelta(days), "ABC")
        assert (smile.forward, smile.discount_factor, smile.maturity) == pytest.approx(expiry_terms(days))
        assert (smile.rate, smile.dividend_yield) == pytest.approx((RATES[days], DIVIDEND_YIELD))
        assert smile.strikes == STRIKES[rows].tolist()
        assert smile.types == ["call" if is_call else "put" for is_call in IS_CALL[rows]]
        assert smile.market_prices == pytest.approx(mids[days][rows])
        assert smile.model_prices == pytest.approx(mids[days][rows] + errors)
        assert black_prices(smile.market_volatilities, *terms) == pytest.approx(smile.market_prices)
        assert black_prices(smile.model_volatilities, *terms) == pytest.approx(smile.model_prices)
        assert smile.rmse == pytest.approx(np.sqrt(np.mean(errors**2)))


def test_the_summary_of_a_fit(fit, mids):
    assert (fit.as_of, fit.spot, fit.observations, fit.converged, fit.run.starts) == (
        AS_OF,
        SPOT,
        45,
        True,
        2,
    )
    assert (fit.quotes.total, fit.quotes.kept) == (90, 45)
    assert {name: count for name, count in fit.quotes.removed.items() if count} == {"in_the_money": 45}
    years, log_discounts = np.array([(days / 365, log(expiry_terms(days)[1])) for days in RATES]).T
    best_rate = -(years @ log_discounts) / (years @ years)
    assert (fit.market.rate, fit.market.dividend_yield) == pytest.approx((best_rate, DIVIDEND_YIELD))

    errors, quality = pricing_errors(parameters_of(fit), mids), fit.goodness_of_fit
    ratios = [np.divide(smile.model_volatilities, smile.market_volatilities) for smile in fit.smiles]
    assert quality.rmse == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert quality.arpe == pytest.approx(np.mean(np.abs(np.array(ratios) - 1)))
    assert 0.3 < quality.within_spread == np.mean(np.abs(errors) <= HALF_SPREAD) < 0.9


def test_a_fit_is_least_squares_with_the_larger_of_plain_and_clustered_errors(fit, mids):
    best = least_squares(lambda parameters: pricing_errors(parameters, mids).ravel(), TRUTH, x_scale="jac")
    bread = np.linalg.inv(best.jac.T @ best.jac)
    plain = np.sqrt(np.diag(bread) * (best.fun @ best.fun) / (45 - 4))
    by_expiry = (best.jac * best.fun[:, None]).reshape(3, 15, 4).sum(axis=1) @ bread
    errors = np.maximum(plain, np.linalg.norm(by_expiry, axis=0))
    assert (parameters_of(fit) - best.x) / errors == pytest.approx(0, abs=0.02)
    reported = fit.standard_errors
    own = (
        reported["volatility"],
        reported["arrivals"]["intensity"],
        reported["jumps"]["mean"],
        reported["jumps"]["stdev"],
    )
    assert own == pytest.approx(errors, rel=0.02)
