from dataclasses import replace

import numpy as np
import pytest

from gaprisk.engine.calibration.options.families import parameters
from gaprisk.engine.calibration.options.fit import fit_option_chain
from gaprisk.engine.calibration.options.settings import OptionSettings
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.models.arrivals import Poisson
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.jumps import DoubleExponentialJumps, GumbelJumps, NegativeGammaJumps
from gaprisk.engine.pricing.option_prices import price_options
from gaprisk.engine.pricing.options import Option
from tests.engine.pricing.witnesses import HAWKES, HAWKES_GAMMA, MERTON, SPOT, made_up_chain

TRUTHS = {
    "merton": MERTON,
    "kou": MERTON.replace(jumps=DoubleExponentialJumps(down_probability=0.7, down_mean=0.15, up_mean=0.05)),
    "gumbel": MERTON.replace(jumps=GumbelJumps(location=-0.2, scale=0.08)),
    "negative_gamma": MERTON.replace(jumps=NegativeGammaJumps(shape=2, scale=0.08)),
    "hawkes_normal": HAWKES,
    "hawkes_negative_gamma": HAWKES_GAMMA,
}


@pytest.fixture(scope="module")
def chain():
    return made_up_chain(HAWKES, noise=0.5)


@pytest.fixture(scope="module")
def hawkes(chain):
    return fit_option_chain(chain, "hawkes_normal")


def codes(fit):
    return {each.code for each in fit.warnings}


@pytest.mark.parametrize("family", TRUTHS)
def test_known_parameters_are_recovered(family):
    fit = fit_option_chain(made_up_chain(TRUTHS[family]), family)
    assert parameters(fit.model) == pytest.approx(parameters(TRUTHS[family]), rel=1e-3)
    assert fit.converged
    assert fit.goodness_of_fit.rmse < 1e-3
    assert (fit.market.rate, fit.market.dividend_yield) == pytest.approx((0.03, 0.01))
    assert not codes(fit)


def test_noisy_quotes_give_parameters_within_their_standard_errors(hawkes):
    errors = hawkes.standard_errors
    for path, truth in parameters(HAWKES).items():
        part, _, name = path.rpartition(".")
        error = (errors[part] if part else errors)[name]
        assert abs(parameters(hawkes.model)[path] - truth) < 4 * error < 2 * abs(truth)


def test_poisson_cannot_match_a_contagious_surface(chain, hawkes):
    assert fit_option_chain(chain, "merton").goodness_of_fit.rmse > 5 * hawkes.goodness_of_fit.rmse


def test_the_smiles_are_the_models_prices_and_give_the_errors(hawkes):
    smile = hawkes.smiles[2]
    market = hawkes.market.replace(rate=smile.rate, dividend_yield=smile.dividend_yield)
    options = [
        Option(type=kind, strike=strike, maturity=smile.maturity)
        for kind, strike in zip(smile.types, smile.strikes, strict=True)
    ]
    priced = price_options(hawkes.model, market, hawkes.spot, options).options
    assert smile.model_prices == pytest.approx([each.price for each in priced])
    assert smile.model_volatilities == pytest.approx([each.implied_volatility for each in priced])
    misses = np.concatenate([np.subtract(each.model_prices, each.market_prices) for each in hawkes.smiles])
    ratios = np.concatenate(
        [np.divide(each.model_volatilities, each.market_volatilities) for each in hawkes.smiles]
    )
    assert len(misses) == hawkes.observations
    assert hawkes.goodness_of_fit.rmse == pytest.approx(np.sqrt(np.mean(misses**2)))
    assert hawkes.goodness_of_fit.arpe == pytest.approx(np.mean(np.abs(ratios - 1)))


def test_weights_trade_price_errors_for_volatility_errors(chain):
    equal, vega, spread = (
        fit_option_chain(chain, "merton", OptionSettings(weights=kind)).goodness_of_fit
        for kind in ("equal", "vega", "spread")
    )
    assert equal.rmse < min(vega.rmse, spread.rmse)
    assert max(vega.arpe, spread.arpe) < equal.arpe


def test_only_the_intensity_is_refitted_from_a_hawkes_fit(chain, hawkes):
    fit = fit_option_chain(chain, "merton", OptionSettings(refit=["arrivals.intensity"]), hawkes.model)
    assert (fit.model.volatility, fit.model.jumps) == (hawkes.model.volatility, hawkes.model.jumps)
    assert fit.standard_errors["volatility"] is None
    for factor in (0.99, 1.01):
        fixed = parameters(fit.model) | {"arrivals.intensity": fit.model.arrivals.intensity * factor}
        other = fit_option_chain(chain, "merton", OptionSettings(fixed=fixed))
        assert parameters(other.model) == fixed
        assert other.goodness_of_fit.rmse > fit.goodness_of_fit.rmse


def test_a_warm_start_finds_the_same_fit_and_reports_progress(chain, hawkes):
    shares = []
    fit = fit_option_chain(chain, "hawkes_normal", start=HAWKES, progress=shares.append)
    assert parameters(fit.model) == pytest.approx(parameters(hawkes.model), rel=1e-2)
    assert fit.run.starts == 1
    assert shares == sorted(shares)
    assert 0 < shares[0] < 0.5 < shares[-1] <= 1


def test_the_currency_does_not_matter(chain):
    small = replace(
        chain, spot=SPOT / 1e4, **{name: getattr(chain, name) / 1e4 for name in ("strikes", "bids", "asks")}
    )
    expected = parameters(fit_option_chain(chain, "merton").model)
    assert parameters(fit_option_chain(small, "merton").model) == pytest.approx(expected, rel=1e-3)


def test_a_flat_smile_does_not_give_confident_jumps():
    fit = fit_option_chain(made_up_chain(JumpDiffusion(volatility=0.2), noise=0.5), "merton")
    assert codes(fit) & {"parameter_at_bound", "poorly_identified"}


def test_a_parameter_at_its_bound_is_named(chain):
    (warning,) = (
        each
        for each in fit_option_chain(chain, "kou", OptionSettings(fixed={"jumps.up_mean": 0.3})).warnings
        if each.code == "parameter_at_bound"
    )
    assert "jumps.down_probability" in warning.message


def test_one_expiry_says_little_about_contagion():
    fit = fit_option_chain(made_up_chain(HAWKES, days=[91], noise=0.5), "hawkes_normal", start=HAWKES)
    assert {"few_expiries", "poorly_identified"} <= codes(fit)


@pytest.mark.parametrize(
    ("family", "settings", "start", "pointer"),
    [
        ("gbm", {}, None, "/family"),
        ("merton", {"fixed": {"jumps.scale": 1}}, None, "/fixed"),
        ("merton", {"fixed": {"jumps.stdev": -1}}, None, "/fixed"),
        ("merton", {"fixed": {"volatility": 0}}, None, "/fixed"),
        ("merton", {"refit": ["volatility"]}, None, "/refit"),
        ("kou", {"refit": ["volatility"]}, MERTON, "/refit"),
        ("merton", {"excited_by": "size"}, None, "/excited_by"),
        ("merton", {"filters": {"max_days": 30, "max_moneyness": 0.02}}, None, "/filters"),
    ],
)
def test_settings_that_cannot_work_name_their_field(chain, family, settings, start, pointer):
    with pytest.raises(InputError) as caught:
        fit_option_chain(chain, family, OptionSettings(**settings), start)
    assert caught.value.pointer == pointer


def test_a_fit_with_many_small_jumps_and_no_crash_says_so_first():
    small = MERTON.replace(
        arrivals=Poisson(intensity=40), jumps=MERTON.jumps.replace(mean=-0.02, stdev=0.015)
    )
    fit = fit_option_chain(made_up_chain(small), "merton", start=small)
    assert fit.warnings[0].code == "no_crash_jumps"
    assert "about 40 a year" in fit.warnings[0].message
