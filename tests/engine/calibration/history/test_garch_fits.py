import numpy as np
import pytest
from arch import arch_model
from scipy import stats

from gaprisk import Backtest, Garch, History, InputError, backtest, calibrate
from tests.engine.calibration.history.samples import parameter, simulated, sp500_history

TRUE = Garch(initial_volatility=0.2, omega=4e-6, alpha=0.04, gamma=0.1, beta=0.88, degrees_of_freedom=6)
NAMES = ("omega", "alpha", "gamma", "beta", "degrees_of_freedom")


def drawn(size, seed, model=TRUE):
    freedom, variance, returns = model.degrees_of_freedom, model.initial_volatility**2 / 252, []
    for draw in np.random.default_rng(seed).standard_t(freedom, size) * np.sqrt(1 - 2 / freedom):
        returns.append(shock := variance**0.5 * draw)
        variance = model.omega + (model.alpha + model.gamma * (shock < 0)) * shock**2 + model.beta * variance
    return History(log_returns=returns, per_year=252)


def codes(fit):
    return {warning.code for warning in fit.warnings}


@pytest.mark.parametrize("history", [sp500_history(), sp500_history("1999", "2002"), drawn(3000, 0)])
def test_the_fit_is_that_of_arch(history):
    fit, size = calibrate(history, "garch"), history.observations
    theirs = arch_model(100 * history.moves(), o=1, dist="t").fit(disp="off")
    units = np.array([1e-4, 1, 1, 1, 1])
    assert fit.converged
    assert fit.log_likelihood == pytest.approx(theirs.loglikelihood + size * np.log(100), abs=1e-3)
    assert fit.aic == pytest.approx(theirs.aic - 2 * size * np.log(100), abs=1e-2)
    estimates = np.array([parameter(fit.model, name) for name in NAMES])
    assert estimates / units == pytest.approx(theirs.params.values[1:], rel=5e-3, abs=1e-5)
    forecast = theirs.forecast(horizon=1).variance.values[-1, 0]
    assert fit.model.initial_volatility == pytest.approx(np.sqrt(252 * forecast) / 100, rel=1e-3)
    assert fit.model.real_world.drift == pytest.approx(252 * history.moves().mean())
    freedom, goodness = fit.model.degrees_of_freedom, fit.goodness_of_fit
    test = stats.kstest(theirs.std_resid, stats.t(freedom, scale=np.sqrt(1 - 2 / freedom)).cdf)
    assert goodness.of == "residuals"
    assert goodness.kolmogorov_smirnov.statistic == pytest.approx(test.statistic, abs=1e-4)
    if fit.model.alpha > 0:
        errors = [fit.standard_errors[name] for name in NAMES]
        assert errors == pytest.approx(theirs.std_err.values[1:] * units, rel=0.02)
        correlation = theirs.param_cov.values[1, 4] / theirs.std_err.values[[1, 4]].prod()
        assert fit.parameter_correlations["omega"]["beta"] == pytest.approx(correlation, abs=0.01)
    else:
        assert fit.standard_errors["alpha"] is None
        assert "parameter_at_bound" not in codes(fit)


def test_errors_p_values_and_gap_records_hold_over_many_samples():
    fits = [calibrate(drawn(2500, seed), "garch") for seed in range(40)]
    for name in "gamma", "beta", "degrees_of_freedom":
        misses = [(parameter(f.model, name) - parameter(TRUE, name)) / f.standard_errors[name] for f in fits]
        assert 0.65 < np.std(misses) < 1.4
    assert (
        stats.kstest([f.goodness_of_fit.kolmogorov_smirnov.p_value for f in fits], "uniform").pvalue > 0.001
    )
    for row in 3, 7, 10, 11:
        rows = [fit.gap_record[row] for fit in fits]
        seen, expected = sum(r.breaches for r in rows), sum(r.expected_breaches.value for r in rows)
        assert abs(seen - expected) < 4 * np.sqrt(expected)


def test_a_bootstrap_agrees_with_the_large_sample_p_value():
    history = drawn(1000, 1)
    plain, refitted = (calibrate(history, "garch", bootstrap=count) for count in (0, 199))
    p_values = [fit.goodness_of_fit.kolmogorov_smirnov.p_value for fit in (plain, refitted)]
    assert p_values[0] == pytest.approx(p_values[1], abs=0.12)


def test_the_fit_is_the_same_at_any_scale_and_frequency():
    history = drawn(1000, 2)
    usual = calibrate(history, "garch").model
    tiny = calibrate(History(log_returns=history.moves() * 1e-4, per_year=12), "garch").model
    assert (tiny.beta, tiny.omega * 1e8, tiny.per_year) == pytest.approx(
        (usual.beta, usual.omega, 12), rel=1e-4
    )


def test_doubtful_fits_say_so():
    assert "no_evidence_of_clustering" in codes(calibrate(simulated("gbm", 1000, 0), "garch"))
    growing = drawn(1000, 0).moves() * np.geomspace(0.01, 1, 1000)
    assert "parameter_at_bound" in codes(calibrate(History(log_returns=growing, per_year=252), "garch"))
    stale = drawn(1000, 0).moves() * (np.arange(1000) % 5 == 0)
    assert "stale_prices" in codes(calibrate(History(log_returns=stale, per_year=252), "garch"))
    split = drawn(1000, 0).moves() - 1.1 * (np.arange(1000) == 500)
    assert "moves_beyond_cut" in codes(calibrate(History(log_returns=split, per_year=252), "garch"))
    heavy = calibrate(drawn(3000, 0, TRUE.replace(degrees_of_freedom=3)), "garch")
    assert heavy.goodness_of_fit.model_moments.excess_kurtosis is None


def test_a_list_of_families_is_ranked_and_best_keeps_its_four():
    history = sp500_history("2007", "2009")
    fit = calibrate(history, families=["gou", "gbm", "garch"])
    assert [[each.code for each in row.warnings] for row in fit.ranking] == [[], *[["not_assessed"]] * 2]
    assert (fit.family, fit.method, len(fit.ranking)) == ("garch", "mle", 3)
    assert fit.model == calibrate(history, "garch").model
    assert {row.family for row in calibrate(history).ranking} == {"gbm", "merton", "kou", "gumbel"}


@pytest.mark.parametrize(
    ("arguments", "pointer"),
    [
        ({"family": "kou", "families": ["garch"]}, "/families"),
        ({"families": []}, "/families"),
        ({"families": ["kou", "kou"]}, "/families"),
        ({"families": ["kou", "vasicek"]}, "/families/1"),
        ({"families": ["gbm", "garch"]}, "/data"),
        ({"families": ["kou", "garch"], "method": "ecf"}, "/method"),
        ({"family": "kou", "start": TRUE}, "/warm_start"),
        ({"family": "kou", "negative_elasticity": True}, "/negative_elasticity"),
    ],
)
def test_what_cannot_be_fitted_is_refused(arguments, pointer):
    with pytest.raises(InputError) as refusal:
        calibrate(drawn(60, 0), **arguments)
    assert refusal.value.pointer == pointer


def test_out_of_sample_forecasts_start_from_each_days_volatility():
    contract = {"value": 100, "guarantee": 90, "maturity": 1, "rebalancing": "weekly"}
    contract |= {"strategy": {"type": "cppi", "multiplier": 4}, "max_exposure": 1}
    test = {"family": "garch", "window": 4, "paths": 2000, "seed": 1}
    request = Backtest(
        data=sp500_history("2003", "2010"), market={"rate": 0.02}, contract=contract, out_of_sample=test
    )
    calm, _, crisis = backtest(request).out_of_sample.forecasts[:3]
    assert crisis.model.initial_volatility > 3 * calm.model.initial_volatility
    assert crisis.loss_probability.value > calm.loss_probability.value
