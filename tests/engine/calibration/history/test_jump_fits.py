from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from gaprisk.engine.calibration.history.fitting import METHODS, calibrate
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.market.history import History
from tests.engine.calibration.history.samples import (
    LAWS,
    convolved_log_density,
    known_model,
    merton_log_density,
    parameter,
    period_of,
    simulated,
    sp500,
    sp500_history,
)

NOISE = np.random.default_rng(0).normal(0, 0.01, 1500)


def codes(fit):
    return {warning.code for warning in fit.warnings}


def scores(fit, family):
    """Each estimate's error, in its own standard errors."""
    truth = known_model(family)
    return np.array(
        [
            (parameter(fit.model, path) - parameter(truth, path)) / error
            for path, error in fit.standard_errors.items()
        ]
    )


@pytest.mark.parametrize(
    ("family", "log_likelihood", "published"),
    [
        (
            "kou",
            7875.867,
            {
                "volatility": 0.0799,
                "arrivals.intensity": 175.8,
                "jumps.down_probability": 0.6028,
                "jumps.down_mean": 0.0095,
                "jumps.up_mean": 0.0098,
                "real_world.drift": 0.3813,
            },
        ),
        (
            "gumbel",
            7851.012,
            {
                "volatility": 0.0962,
                "arrivals.intensity": 85.9,
                "jumps.location": -0.0121,
                "jumps.scale": 0.0148,
            },
        ),
        # Tsai cuts Merton's sum at two jumps a day, so these are from the whole series instead.
        ("merton", 7858.901, {"volatility": 0.0943, "arrivals.intensity": 92.2}),
    ],
)
def test_the_sp500_fits_are_tsais(family, log_likelihood, published):
    history = sp500_history()
    fit = calibrate(history, family)
    assert (fit.converged, fit.observations) == (True, 2516)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=0.02)
    assert {path: parameter(fit.model, path) for path in published} == pytest.approx(published, rel=0.012)
    witness = convolved_log_density(period_of(fit.model), history.moves(), reach=0.3, cells=500).sum()
    assert fit.log_likelihood == pytest.approx(witness, abs=2e-3)
    assert fit.aic == pytest.approx(2 * len(fit.standard_errors) - 2 * witness, abs=0.01)
    assert fit.bic - fit.aic == pytest.approx(len(fit.standard_errors) * (np.log(2516) - 2))


@pytest.mark.parametrize("method", METHODS["merton"])
def test_a_crash_counts_at_its_true_likelihood_under_every_method(method):
    returns = np.append(sp500_history("2003", "2007").moves(), -0.229)
    fit = calibrate(History(log_returns=returns, per_year=252), "merton", method)
    assert fit.log_likelihood == pytest.approx(
        merton_log_density(period_of(fit.model), returns).sum(), abs=1e-3
    )


@pytest.mark.parametrize("method", METHODS["merton"])
@pytest.mark.parametrize("family", ["gbm", *LAWS])
def test_every_estimator_recovers_known_parameters(family, method):
    fit = calibrate(simulated(family, 200_000, seed=1), family, method)
    assert fit.converged
    assert np.abs(scores(fit, family)).max() < 4
    # Wide standard errors must not be what passes the test above.
    assert fit.standard_errors["volatility"] < (0.001 if method in ("mle", "ecf") else 0.025)


@pytest.mark.parametrize(
    ("family", "method"),
    [
        ("merton", "mle"),
        ("kou", "mle"),
        ("gumbel", "mle"),
        ("merton", "ecf"),
        ("gbm", "gmm"),
        ("gbm", "cumulants"),
    ],
)
def test_standard_errors_cover(family, method):
    errors = [scores(calibrate(simulated(family, 2500, seed), family, method), family) for seed in range(40)]
    assert np.mean(np.abs(errors) < 1.96) > 0.89
    assert 0.8 < np.sqrt(np.mean(np.square(errors))) < 1.25


@pytest.mark.parametrize(("factor", "per_year"), [(0.15, 252), (1e-4, 252), (4, 12)])
def test_the_fit_does_not_depend_on_the_scale(factor, per_year):
    returns = sp500_history().moves()
    usual = calibrate(sp500_history(), "kou")
    scaled = calibrate(History(log_returns=returns * factor, per_year=per_year), "kou")
    assert scaled.log_likelihood == pytest.approx(usual.log_likelihood - 2516 * np.log(factor), abs=1e-3)
    assert scaled.model.jumps.down_mean == pytest.approx(usual.model.jumps.down_mean * factor, rel=2e-3)
    assert scaled.model.arrivals.intensity / per_year == pytest.approx(
        usual.model.arrivals.intensity / 252, rel=2e-3
    )


def test_prices_and_both_kinds_of_return_give_one_fit():
    prices = sp500().resample("W").last().to_numpy()
    series = {
        "prices": prices,
        "returns": prices[1:] / prices[:-1] - 1,
        "log_returns": np.diff(np.log(prices)),
    }
    found = [
        calibrate(History(per_year=52, **{kind: values}), "merton").aic for kind, values in series.items()
    ]
    assert found == pytest.approx([found[0]] * 3, abs=1e-4)


def test_best_ranks_the_families_and_returns_the_winner():
    fit = calibrate(sp500_history(), "best")
    assert [row.family for row in fit.ranking] == ["kou", "merton", "gumbel", "gbm"]
    assert (fit.family, fit.model, fit.aic) == ("kou", fit.ranking[0].model, fit.ranking[0].aic)
    assert calibrate(History(log_returns=NOISE, per_year=252)).family == "gbm"


def test_goodness_of_fit_agrees_with_scipy_for_a_normal_law():
    returns = sp500_history().moves()
    fit = calibrate(sp500_history(), "gbm")
    found, law = fit.goodness_of_fit, stats.norm(returns.mean(), returns.std())
    assert fit.log_likelihood == pytest.approx(law.logpdf(returns).sum())
    assert found.kolmogorov_smirnov.statistic == pytest.approx(
        stats.kstest(returns, law.cdf).statistic, abs=2e-4
    )
    assert found.qq.model == pytest.approx(law.ppf(found.qq.probabilities), abs=2e-5)
    assert (found.qq.sample[0], found.qq.sample[-1]) == (returns.min(), returns.max())
    edges = found.density.edges
    assert found.density.model == pytest.approx(np.diff(law.cdf(edges)) / np.diff(edges), abs=0.03)
    assert found.sample_moments.excess_kurtosis == pytest.approx(stats.kurtosis(returns))
    assert found.worst[0].date == date(2008, 10, 15)
    assert found.worst[0].probability == pytest.approx(law.cdf(returns.min()), rel=2e-3, abs=0)
    assert {"tail_underestimated", "poor_fit"} <= codes(fit)


def test_the_tail_check_catches_a_crash_that_the_overall_fit_hides():
    clean = simulated("kou", 5000, seed=2)
    fit = calibrate(clean, "kou")
    assert not codes(fit)
    assert fit.goodness_of_fit.model_moments.stdev == pytest.approx(clean.moves().std(), rel=0.02)
    assert codes(calibrate(clean.replace(log_returns=(*clean.log_returns, -0.35)), "kou")) == {
        "tail_underestimated"
    }


def test_the_bootstrap_allows_for_fitted_parameters():
    from statsmodels.stats.diagnostic import lilliefors

    sample = np.random.default_rng(3).standard_t(12, 400) * 0.01
    fit = calibrate(History(log_returns=sample, per_year=252), "gbm", bootstrap=800)
    assert fit.goodness_of_fit.kolmogorov_smirnov.p_value == pytest.approx(lilliefors(sample)[1], abs=0.06)
    instant = calibrate(History(log_returns=sample, per_year=252), "gbm").goodness_of_fit.kolmogorov_smirnov
    assert instant.p_value == pytest.approx(lilliefors(sample)[1], abs=0.06)
    jumpy = calibrate(simulated("merton", 500, seed=0), "merton", bootstrap=9, seed=4)
    assert 0.1 <= jumpy.goodness_of_fit.kolmogorov_smirnov.p_value <= 1


@pytest.mark.parametrize("method", METHODS["merton"])
@pytest.mark.parametrize("family", ["merton", "kou", "gumbel"])
def test_data_with_no_jumps_get_a_warning(family, method):
    assert "no_evidence_of_jumps" in codes(
        calibrate(History(log_returns=NOISE, per_year=252), family, method)
    )


@pytest.mark.parametrize("returns", [[0] * 99 + [-0.05], [0.02, -0.02] * 30])
def test_a_sample_of_two_values_is_fitted_with_warnings(returns):
    assert "parameter_at_bound" in codes(calibrate(History(log_returns=returns, per_year=252), "merton"))


def test_stale_prices_stop_at_the_bound_and_say_so():
    returns = np.where(np.arange(len(NOISE)) % 3, NOISE, 0)
    fit = calibrate(History(log_returns=returns, per_year=252), "merton")
    assert {"stale_prices", "parameter_at_bound"} <= codes(fit)
    assert fit.standard_errors["volatility"] is None
    assert fit.log_likelihood == pytest.approx(
        merton_log_density(period_of(fit.model), returns).sum(), abs=1e-3
    )


@pytest.mark.parametrize(
    ("data", "family", "words"),
    [
        ({"log_returns": NOISE[:29]}, "kou", "at least 30"),
        ({"prices": []}, "gbm", "at least 10"),
        ({"prices": [50] * 100}, "kou", "constant"),
        ({"prices": 1.01 ** np.arange(100)}, "gbm", "constant"),
        ({"log_returns": NOISE * 100}, "kou", "percent"),
        ({"log_returns": NOISE + 1}, "gbm", "drift"),
        ({"rates": NOISE}, "kou", "vasicek"),
        ({"returns": NOISE}, "ckls", "asset"),
    ],
)
def test_data_that_cannot_be_fitted_are_refused(data, family, words):
    with pytest.raises(InputError, match=words):
        calibrate(History(**data, per_year=252), family)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({}, "exactly one"),
        ({"prices": [1, 0, 2]}, "index 1"),
        ({"returns": [-2.5]}, "decimals"),
        ({"rates": [3.1]}, "decimals"),
        ({"prices": [1, 2], "dates": ["2024-01-02"]}, "one date for each"),
        ({"prices": [1, 2], "dates": ["2024-01-02", "2024-01-01"]}, "oldest"),
    ],
)
def test_a_bad_series_is_refused(data, words):
    with pytest.raises(ValidationError, match=words):
        History(**data, per_year=252)


def test_p_values_are_uniform_when_the_family_is_right():
    fits = [calibrate(simulated("merton", 400, seed), "merton") for seed in range(25)]
    p_values = [fit.goodness_of_fit.kolmogorov_smirnov.p_value for fit in fits]
    # The textbook's would average about 0.9.
    assert np.mean(p_values) == pytest.approx(0.5, abs=3 / (12 * len(fits)) ** 0.5)
    other = calibrate(simulated("merton", 400, 0), "merton", "ecf")
    assert other.goodness_of_fit.kolmogorov_smirnov.p_value is None


def test_rounded_and_smoothed_prices_get_a_warning():
    rounded = np.round(100 * np.exp(0.00012 * np.arange(300)), 2)
    assert "coarse_prices" in codes(calibrate(History(prices=rounded, per_year=252), "gbm"))
    smoothed = np.convolve(NOISE, [0.6, 0.4], "valid")
    assert codes(calibrate(History(log_returns=smoothed, per_year=252), "gbm")) == {"smoothed_returns"}


def test_a_higher_likelihood_without_diffusion_is_reported():
    sample = np.random.default_rng(8).laplace(0, 0.03, 200)
    fit = calibrate(History(log_returns=sample, per_year=12), "kou")
    assert "higher_likelihood_at_bound" in codes(fit)
    assert fit.standard_errors["volatility"] is not None
    assert "higher_likelihood_at_bound" not in codes(calibrate(sp500_history(), "kou"))


def test_thin_tails_are_no_evidence_of_jumps():
    sample = np.random.default_rng(0).uniform(-0.01, 0.01, 600)
    assert "no_evidence_of_jumps" in codes(calibrate(History(log_returns=sample, per_year=252), "merton"))
