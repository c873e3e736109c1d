import numpy as np
import pytest
from scipy.stats import norm

from gaprisk.engine.dates.grid import DateGrid
from gaprisk.engine.market.bonds import log_discount
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.obpi import participation
from gaprisk.engine.products.resolve import product_of
from gaprisk.engine.simulation.driver import drive
from gaprisk.engine.simulation.paths import SharedPaths
from tests.engine.simulation.reference import MERTON, contract, model, request
from tests.engine.simulation.runs import assert_near, codes, exact, run


def short_rate(kind, constant, slope, volatility, **more):
    return {
        "type": kind,
        "initial_rate": 0.04,
        "drift_constant": constant,
        "drift_slope": slope,
        "volatility": volatility,
    } | more


RATES = {
    "vasicek": short_rate("vasicek", 0.01, -0.2, 0.03, correlation=-0.7),
    "cir that touches zero": short_rate("ckls", 0.01, -0.3, 0.2, elasticity=0.5, correlation=0.5),
    "t-bills": short_rate("ckls", 0.0125, -0.147, 0.74, elasticity=1.43),
    "held by volatility": short_rate("ckls", 0.002, 0.1, 2.0, elasticity=1.6),
}


def paths_of(rate, n_paths=20_000):
    market_model = MarketModel(JumpDiffusion(**MERTON), Market(rate=rate), "risk_neutral", 5.0)
    return SharedPaths.draw(market_model, DateGrid([np.linspace(0, 5, 21)]), n_paths, (3,))


def ended(paths, **terms):
    market_model = paths.market_model
    product = product_of(
        Contract(**contract(rebalancing="quarterly", **terms)), market_model.model, market_model.market
    )
    return drive(product.open(paths.n_paths), paths)


def assert_mean(values, expected):
    assert values.mean() == pytest.approx(expected, abs=4.5 * values.std() / np.sqrt(values.size))


@pytest.mark.parametrize("rate", RATES.values(), ids=RATES)
def test_bonds_and_funds_are_martingales_once_discounted(rate):
    paths = paths_of(rate)
    for years in 1.0, 5.0:
        assert_mean(
            paths.discounts(np.array([years])),
            np.exp(log_discount(paths.market_model.market.rate, np.array([years, 5.0]))[0]),
        )
    for floor in {"type": "bond"}, {"type": "reserve", "start": 0.8}, {"type": "linear", "start": 0.8}:
        ends = ended(paths, floor=floor)
        assert_mean((1 + ends.surplus) * paths.discounts(np.array([5.0])), 1)
    assert rate["type"] == "vasicek" or paths.rates.short.min() >= 0


@pytest.mark.parametrize("rate", RATES.values(), ids=RATES)
def test_a_fund_that_holds_only_the_bond_is_certain(rate):
    result = run(request(MERTON, {"rate": rate}, locked=True), 2000)
    bond = np.exp(log_discount(Market(rate=rate).rate, np.array([5.0]))[0])
    assert (result.outcome.mean.value, result.outcome.stdev.value) == pytest.approx((1 / bond, 0), abs=1e-7)
    assert "rate_scheme_error" not in codes(result)


def test_a_flat_curve_is_a_constant_rate():
    flat = {"type": "curve", "maturities": [2], "zero_rates": [0.01]}
    curved, constant = (ended(paths_of(rate, 1000)) for rate in (flat, 0.01))
    assert curved.surplus == pytest.approx(constant.surplus, abs=1e-10)
    assert_near(
        run(request(MERTON, {"rate": flat})).price.gap_fee, exact(request(MERTON)).price.gap_fee.value
    )


def test_obpi_buys_its_calls_at_the_black_scholes_price():
    terms = Contract(**contract(strategy={"type": "obpi"}))
    amount = participation(terms, JumpDiffusion(**model(0.2)), Market(rate=0.03, dividend_yield=0.01))
    upper = (np.log(amount) + 0.04 * 5) / (0.2 * 5**0.5)
    call = amount * np.exp(-0.05) * norm.cdf(upper) - np.exp(-0.15) * norm.cdf(upper - 0.2 * 5**0.5)
    assert np.exp(-0.15) + call == pytest.approx(1, abs=1e-9)


def test_obpi_is_worth_its_cost_under_a_correlated_rate():
    paths = paths_of(RATES["vasicek"], 200_000)
    ends = ended(paths, strategy={"type": "obpi"})
    assert_mean((1 + ends.surplus) * paths.discounts(np.array([5.0])), 1)


def test_the_issuer_of_obpi_never_loses():
    result = run(request(MERTON, strategy={"type": "obpi"}))
    assert (result.price.gap_fee.value, result.risk.breach_probability.value, codes(result)) == (0, 0, set())
    assert result.outcome.percentiles[0].value == 1
