from itertools import product

import numpy as np
import pytest
import QuantLib
from scipy.integrate import solve_ivp

from gaprisk import JumpDiffusion, Market, Option, price_options
from gaprisk.engine.models.heston import HestonLaw
from gaprisk.engine.pricing.fourier import GrossReturn
from tests.engine.pricing.witnesses import HAWKES, MARKET, MERTON, SPOT, heston, quantlib_pricer
from tests.engine.simulation.reference import normal, poisson

SVJ = {"arrivals": poisson(0.11), "jumps": normal(-0.139083, 0.15)}


@pytest.mark.parametrize(
    ("model", "years", "rate", "price", "rounding"),
    [
        (heston(0.2, 0.2, 0.5, 1.0, -0.9), 10, 0, 13.08467014, 5e-9),
        (heston(0.101, 0.019**0.5, 6.21, 0.61, -0.7), 1, 0.0319, 6.80611331, 5e-9),
        (heston(0.094, 0.014**0.5, 3.99, 0.27, -0.79, **SVJ), 5, 0.0319, 20.1642, 5e-5),
    ],
    ids=["Andersen 2008, case I", "Broadie and Kaya 2006", "Broadie and Kaya 2006, with jumps"],
)
def test_published_calls(model, years, rate, price, rounding):
    result = price_options(model, Market(rate=rate), 100, [Option(type="call", strike=100, maturity=years)])
    assert result.options[0].price == pytest.approx(price, abs=rounding)
    assert not result.warnings


@pytest.mark.parametrize(
    "model",
    [
        heston(0.2, 0.2, 0.5, 1.0, -0.9),
        heston(0.7, 0.25, 8.0, 4.0, -0.75),
        heston(0.15, 0.3, 0.2, 0.8, 0.7),
        heston(0.16, 0.2, 2.0, 0.6, -0.7, **SVJ),
    ],
)
def test_prices_agree_with_quantlib_from_a_day_to_thirty_years(model):
    options = [
        Option(type=kind, strike=SPOT * np.exp(score * 0.2 * (days / 365) ** 0.5), maturity=days / 365)
        for days in (1, 7, 91, 365, 3650, 10950)
        for kind, score in (("put", -3), ("put", -1), ("call", 0), ("put", 1), ("call", 2))
    ]
    prices = [each.price for each in price_options(model, MARKET, SPOT, options).options]
    assert prices == pytest.approx(quantlib_pricer(model, options, order=None)(), abs=1e-8 * SPOT)


def test_implied_volatilities_are_those_of_the_prices():
    options = [Option(type="put", strike=strike, maturity=1) for strike in (70, 100)]
    for each in price_options(heston(0.2, 0.2, 0.5, 1.0, -0.9), Market(rate=0), 100, options).options:
        black = QuantLib.blackFormula(QuantLib.Option.Put, each.strike, 100, each.implied_volatility)
        assert black == pytest.approx(each.price)


def test_the_exponent_solves_the_riccati_equations_and_knows_when_they_explode():
    def slopes(_, state, s, law):
        linear = law.rho * law.xi * s - law.kappa
        return [(s * s - s) / 2 + state[0] * (linear + law.xi**2 / 2 * state[0]), law.kappa * state[0]]

    def exploded(_, state, *others):
        return abs(state[0]) - 1e6

    exploded.terminal = True
    for kappa, xi, rho, line in product([0, 0.3, 4], [0, 1e-7, 1.5], [-1, 0.9], [-0.8, 0.5, 1.001, 2.5]):
        law = HestonLaw(0.09, 0.04, kappa, xi, rho)
        for s in line + 0j, line + 3j:
            ode = solve_ivp(
                slopes, (0, 8), [0j, 0j], "DOP853", events=exploded, args=(s, law), rtol=1e-10, atol=1e-12
            )
            if ode.status == 1:
                assert np.isnan(law.exponent([line, line + 3j], ode.t[-1] + 1e-3)).all()
                assert np.isfinite(law.exponent(line, ode.t[-1] - 1e-3))
                break
            assert law.exponent(s, 8) == pytest.approx(ode.y[:, -1] @ [0.09, 0.04], rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("model", [JumpDiffusion(volatility=0.2), MERTON, HAWKES])
@pytest.mark.parametrize("years", [1 / 252, 5])
def test_a_variance_that_stands_still_gives_the_constant_ones_tails(model, years):
    still = heston(model.volatility, model.volatility, 1.0, 0.0, -0.5).stochastic_variance
    own, constant = (
        GrossReturn(each.dynamics("risk_neutral"), 0.02, years).tails([0.6, 0.9, 1.0, 1.1])
        for each in (model.replace(stochastic_variance=still), model)
    )
    for name in "puts", "calls", "probabilities":
        assert getattr(own, name) == pytest.approx(getattr(constant, name), rel=1e-6, abs=1e-25)


def test_every_corner_of_the_parameters_gives_prices_without_arbitrage():
    strikes = np.array([0.3, 0.8, 0.95, 1.0, 1.05, 1.3, 3.0])
    for corner in product([0.0, 2.0], [0.2], [0.01, 1000.0], [1e-9, 20.0], [-1.0, 1.0]):
        for years in 1 / 365, 30:
            tails = GrossReturn(heston(*corner).dynamics("risk_neutral"), 0.0, years).tails(strikes)
            slopes = np.diff(tails.puts) / np.diff(strikes)
            assert tails.price_errors.max() < 1e-7, (corner, years)
            # A put's slope in the strike is the probability under it.
            assert (tails.probabilities[:-1] - 1e-6 <= slopes).all(), (corner, years)
            assert (slopes <= tails.probabilities[1:] + 1e-6).all(), (corner, years)
