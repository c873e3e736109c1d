"""Cont and Tankov's estimator, starting values, negative elasticities, and rate fits that cannot be used."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from gaprisk import History, InputError, calibrate
from gaprisk.engine.calibration.history.space import ParameterSpace
from gaprisk.engine.market.bonds import check_rate, log_discount
from gaprisk.engine.market.rates import Ckls
from gaprisk.engine.models.short_rates import ShortRatePaths
from gaprisk.engine.numerics.random import Stream
from tests.engine.calibration.history.samples import known_model, parameter, simulated, sp500_history

KOU = ("volatility", "arrivals.intensity", "jumps.down_probability", "jumps.down_mean", "jumps.up_mean")


def test_cont_and_tankovs_estimate_minimises_the_papers_distance():
    history = sp500_history("1999", "2018")
    u = np.linspace(0.25, 49.75, 100)
    sample = 252 * np.log(np.exp(1j * np.outer(u, history.moves())).mean(axis=1))

    def misses(point):
        trend, volatility, intensity, chance, down, up = point
        jumps = chance / (1 + 1j * u * down) + (1 - chance) / (1 - 1j * u * up) - 1
        miss = (1j * trend * u - (volatility * u) ** 2 / 2 + intensity * jumps - sample) / np.sqrt(
            1 + u**2 / 100
        )
        return 1e4 * np.concatenate([miss.real, miss.imag])

    expected = least_squares(misses, [0, 0.1, 100, 0.5, 0.01, 0.01], x_scale="jac").x[1:]
    model = calibrate(history, "kou", "cont_tankov").model
    assert [parameter(model, path) for path in KOU] == pytest.approx(expected, rel=5e-3)


def test_cont_and_tankovs_standard_errors_match_the_spread_of_its_estimates():
    fits = [calibrate(simulated("merton", 20_000, seed), "merton", "cont_tankov") for seed in range(16)]
    for path in "volatility", "jumps.stdev":
        true = parameter(known_model("merton"), path)
        misses = [(parameter(fit.model, path) - true) / fit.standard_errors[path] for fit in fits]
        assert 0.5 < np.sqrt(np.mean(np.square(misses))) < 1.7


def test_a_start_is_searched_from_and_never_makes_a_fit_worse():
    history, start = simulated("kou", 1000, 0), known_model("kou")
    space = ParameterSpace(history.moves(), 252, type(start.jumps), start)
    assert space.parameters(space.starts()[-1])[1:] == pytest.approx([parameter(start, path) for path in KOU])
    absurd = start.replace(volatility=3, arrivals={"type": "poisson", "intensity": 0})
    usual = calibrate(history, "kou").log_likelihood
    assert calibrate(history, "kou", start=absurd).log_likelihood >= usual - 1e-3


def test_a_negative_elasticity_is_found_only_when_allowed():
    rates = [0.04]
    for draw in np.random.default_rng(0).standard_normal(5000):
        rates.append(rates[-1] + (0.08 - 2 * rates[-1]) / 252 + 0.0004 / rates[-1] * draw / 252**0.5)
    history = History(rates=rates, per_year=252)
    held, free = calibrate(history, "ckls"), calibrate(history, "ckls", negative_elasticity=True)
    assert held.model.elasticity == 0
    assert any("negative_elasticity" in warning.message for warning in held.warnings)
    assert abs(free.model.elasticity + 1) < 3 * free.standard_errors["elasticity"] < 0.5
    assert "unusable_fit" not in [warning.code for warning in free.warnings]


@pytest.mark.parametrize(("elasticity", "volatility"), [(-1, 0.0004), (-0.3, 0.006), (-3, 5e-7)])
def test_paths_and_bond_prices_agree_under_a_negative_elasticity(elasticity, volatility):
    drift = {"initial_rate": 0.04, "drift_constant": 0.02, "drift_slope": -0.4}
    model = Ckls(**drift, volatility=volatility, elasticity=elasticity)
    discounts = np.exp(-ShortRatePaths(model, 10_000, Stream(1)).draw(np.array([0, 5.0]))[0].log_cash[-1])
    bond = np.exp(log_discount(model, np.array([5.0]))[0])
    assert abs(discounts.mean() - bond) < 4.5 * discounts.std() / 100


@pytest.mark.parametrize("family", ["vasicek", "ckls"])
def test_an_explosive_fit_says_that_it_cannot_be_used(family):
    noise = np.cumsum(np.random.default_rng(0).normal(0, 1e-4, 250))
    fit = calibrate(
        History(rates=0.054 - 0.001 * np.exp(np.linspace(0, 2.5, 250)) + noise, per_year=252), family
    )
    (warning,) = (each for each in fit.warnings if each.code == "unusable_fit")
    assert "explodes" in warning.message
    assert "curve" in warning.message
    with pytest.raises(InputError, match=r"explodes|drift_constant of 0"):
        check_rate(fit.model, 10)
