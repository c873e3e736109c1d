import numpy as np
import pytest
from scipy.special import ndtr

from gaprisk.engine.core import deadline
from gaprisk.engine.core.errors import InputError, NumericalError
from gaprisk.engine.market.market import Market
from gaprisk.engine.market.rates import Curve, Vasicek
from gaprisk.engine.models.arrivals import Hawkes, Poisson
from gaprisk.engine.models.gou import Gou
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.jumps import DoubleExponentialJumps, GumbelJumps, NegativeGammaJumps, NormalJumps
from gaprisk.engine.models.measures import Premia
from gaprisk.engine.pricing.black import implied_total_volatilities
from gaprisk.engine.pricing.fourier import GrossReturn
from gaprisk.engine.pricing.option_prices import price_options
from gaprisk.engine.pricing.options import Option
from tests.engine.pricing.witnesses import HAWKES, HAWKES_GAMMA, MARKET, MERTON, SPOT, quantlib_pricer

KOU = DoubleExponentialJumps(down_probability=0.6, down_mean=0.2, up_mean=0.1)
LAWS = [
    NormalJumps(mean=-0.1, stdev=0.05),
    NormalJumps(mean=-0.1, stdev=0),
    KOU.scaled(0.5),
    GumbelJumps(location=-0.08, scale=0.05),
    NegativeGammaJumps(shape=0.57, scale=0.15),
]


def prices(model, market, spot, options):
    return np.array([each.price for each in price_options(model, market, spot, options).options])


def calls(*terms):
    return [Option(type="call", strike=strike, maturity=years) for strike, years in terms]


def test_kous_published_call():
    model = JumpDiffusion(volatility=0.16, arrivals=Poisson(intensity=1), jumps=KOU)
    assert prices(model, Market(rate=0.05), 100, calls((98, 0.5))) == pytest.approx([9.14732], abs=5e-6)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (HAWKES, [20.1518621, 1.99739072, 7.63314184, 2.71980699]),
        (HAWKES_GAMMA, [20.178853, 1.98267859, 7.56977193, 2.63808441]),
    ],
)
def test_hawkes_calls_match_an_independent_quadrature(model, expected):
    options = calls((80, 0.1), (100, 0.1), (100, 1), (120, 2))
    assert prices(model, Market(rate=0.01), 100, options) == pytest.approx(expected, rel=1e-8)


def test_merton_agrees_with_quantlib():
    options = [
        Option(type=kind, strike=SPOT * share, maturity=days / 365)
        for kind in ("call", "put")
        for share in (0.6, 0.9, 1, 1.1, 1.5)
        for days in (30, 365, 3650)
    ]
    assert prices(MERTON, MARKET, SPOT, options) == pytest.approx(
        quantlib_pricer(MERTON, options)(), abs=1e-6
    )


def simulated_returns(model, years, paths=100_000):
    """Ogata's thinning, which shares nothing with the transform."""
    draws, arrivals, law = np.random.default_rng(3), model.arrivals, model.jumps
    logs = model.volatility * np.sqrt(years) * draws.normal(size=paths) - model.volatility**2 * years / 2
    live, left, rate = np.arange(paths), np.full(paths, years), np.full(paths, arrivals.initial_intensity)
    while len(live):
        ceiling, excess = np.maximum(rate, arrivals.base_intensity), rate - arrivals.base_intensity
        wait = np.minimum(draws.exponential(size=len(live)) / ceiling, left)
        faded = -np.expm1(-arrivals.decay * wait) / arrivals.decay if arrivals.decay else wait
        rate, left = rate - arrivals.decay * faded * excess, left - wait
        jumps = (left > 0) & (draws.random(len(live)) * ceiling < rate)
        sizes = jumps * law.sample(draws, len(live))
        logs[live] += sizes - law.mean_return * (arrivals.base_intensity * wait + excess * faded)
        rate = rate + arrivals.excitation * (np.abs(sizes) if arrivals.excited_by == "size" else jumps)
        live, rate, left = live[left > 0], rate[left > 0], left[left > 0]
    return np.exp(logs)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.type)
@pytest.mark.parametrize(
    ("excited_by", "excitation", "decay", "volatility"), [("count", 3.5, 3, 0), ("size", 10, 0, 0.1)]
)
def test_hawkes_puts_agree_with_simulation(law, excited_by, excitation, decay, volatility):
    arrivals = Hawkes(
        initial_intensity=1.0, base_intensity=2, decay=decay, excitation=excitation, excited_by=excited_by
    )
    model, strikes = JumpDiffusion(volatility=volatility, arrivals=arrivals, jumps=law), [0.7, 1, 1.1]
    payoffs = np.maximum(strikes - simulated_returns(model, 0.75)[:, None], 0)
    found = prices(model, Market(rate=0), 1, [Option(type="put", strike=k, maturity=0.75) for k in strikes])
    assert np.all(np.abs(found - payoffs.mean(axis=0)) < 4 * payoffs.std(axis=0) / np.sqrt(len(payoffs)))


@pytest.mark.parametrize("model", [MERTON, HAWKES, HAWKES_GAMMA, HAWKES.replace(volatility=0)])
@pytest.mark.parametrize("years", [1 / 365, 30])
def test_prices_keep_parity_and_admit_no_arbitrage(model, years):
    strikes = np.geomspace(0.05, 20, 61)
    call, put = prices(
        model,
        MARKET,
        1,
        [Option(type=kind, strike=strike, maturity=years) for kind in ("call", "put") for strike in strikes],
    ).reshape(2, -1)
    discount, share = np.exp(-0.03 * years), np.exp(-0.01 * years)
    assert call - put == pytest.approx(share - discount * strikes, abs=1e-13)
    assert min(call.min(), put.min()) >= 0
    slopes = np.diff(np.append(0, put)) / np.diff(np.append(0, strikes))
    assert np.all(np.diff([0, *slopes, discount]) > -1e-8)


def test_implied_total_volatilities_invert_blacks_formula_far_from_the_money():
    strikes, totals = (
        grid.ravel() for grid in np.meshgrid([1e-3, 0.5, 0.999, 1, 1.2, 50], np.geomspace(1e-4, 8, 30))
    )
    d1 = -np.abs(np.log(strikes)) / totals + totals / 2
    values = np.minimum(strikes, 1) * ndtr(d1) - np.maximum(strikes, 1) * ndtr(d1 - totals)
    seen = values > 1e-100
    assert implied_total_volatilities(strikes[seen], values[seen]) == pytest.approx(totals[seen], rel=1e-8)
    assert np.isnan(implied_total_volatilities(np.array([0.9, 0.9]), np.array([0, 0.9]))).all()


@pytest.mark.parametrize(
    "model",
    [JumpDiffusion(volatility=0.2), Gou(drift_constant=1, drift_slope=-1, volatility=0.2, initial_level=1)],
)
def test_without_jumps_the_price_is_black_and_scholes(model):
    (option,) = price_options(model, Market(rate=0.05), 100, calls((100, 1))).options
    assert (option.price, option.implied_volatility) == pytest.approx((10.450583572, 0.2))


def test_a_price_at_its_bound_has_no_implied_volatility():
    found = price_options(HAWKES_GAMMA, MARKET, 100, calls((300, 1 / 365), (100, 1)))
    assert [each.implied_volatility is None for each in found.options] == [True, False]
    assert "no_implied_volatility" in [each.code for each in found.warnings]


def test_a_curve_acts_through_its_zero_rate_and_premia_do_not_act():
    curve = Market(rate=Curve(maturities=(1, 2), zero_rates=(0.01, 0.03)), dividend_yield=0.01)
    model = MERTON.replace(real_world=Premia(diffusive=0.5, jump=0.01))
    options = calls((100, 2))
    assert prices(model, curve, 100, options) == pytest.approx(prices(MERTON, MARKET, 100, options))


def test_short_rates_and_too_many_maturities_are_refused():
    vasicek = Vasicek(initial_rate=0.03, drift_constant=0.01, drift_slope=-0.3, volatility=0.01)
    with pytest.raises(InputError, match="constant rate or a curve"):
        price_options(MERTON, Market(rate=vasicek), 100, calls((100, 1)))
    with pytest.raises(InputError, match="201 different maturities"):
        price_options(HAWKES, MARKET, 100, calls(*((100, day / 365) for day in range(1, 202))))


def test_the_deadline_is_checked_within_one_maturity(monkeypatch):
    monkeypatch.setattr(deadline, "MAX_SECONDS", -1.0)
    with pytest.raises(NumericalError, match="fewer maturities"):
        price_options(MERTON, MARKET, SPOT, [Option(type="put", strike=SPOT, maturity=1)])
    law = GrossReturn(HAWKES.dynamics("risk_neutral"), 0, 1, deadline.Deadline("Ask for less."))
    with pytest.raises(NumericalError, match="Ask for less"):
        law.puts(1.0)
