import numpy as np
import pytest
from scipy import stats

from gaprisk import History, calibrate
from tests.engine.calibration.history.samples import period_of, simulated, sp500_history


def test_the_samples_gaps_are_counted_back_from_its_end():
    history = sp500_history()
    fit = calibrate(history, "gbm")
    assert {(row.per_year, row.periods) for row in fit.gap_record} == {(252, 2516), (50.4, 503), (12, 119)}
    for row in fit.gap_record:
        prices = history.values[:: -round(252 / row.per_year)][::-1]
        losses = -1 - row.multiplier * (prices[1:] / prices[:-1] - 1)
        assert (row.breaches, row.loss) == pytest.approx(((losses >= 0).sum(), losses[losses > 0].sum()))
    assert "gaps_underestimated" in [warning.code for warning in fit.warnings]


def test_mertons_expected_gaps_are_a_poisson_sum_of_black_puts():
    fit = calibrate(simulated("merton", 1500, 0), "merton")
    law, counts = period_of(fit.model), np.arange(80)
    for row in fit.gap_record:
        stride, strike = round(252 / row.per_year), 1 - 1 / row.multiplier
        means = stride * law.location + counts * law.law.mean
        stdevs = np.sqrt(stride * law.sigma**2 + counts * law.law.stdev**2)
        weights, d = (
            row.periods * stats.poisson.pmf(counts, stride * law.count),
            (np.log(strike) - means) / stdevs,
        )
        puts = strike * stats.norm.cdf(d) - np.exp(means + stdevs**2 / 2) * stats.norm.cdf(d - stdevs)
        assert row.expected_breaches.value == pytest.approx(weights @ stats.norm.cdf(d), rel=2e-3, abs=1e-6)
        assert row.expected_loss.value == pytest.approx(row.multiplier * weights @ puts, rel=2e-3, abs=1e-6)
    assert "gaps_underestimated" not in [warning.code for warning in fit.warnings]


def test_garchs_expected_daily_gaps_follow_each_days_variance():
    history = sp500_history()
    fit = calibrate(history, "garch")
    model, shocks = fit.model, history.moves() - 0.0005
    freedom, variances = model.degrees_of_freedom, [shocks[:20].var()]
    for shock in shocks[:-1]:
        variances.append(
            model.omega + (model.alpha + model.gamma * (shock < 0)) * shock**2 + model.beta * variances[-1]
        )
    scales = np.sqrt(np.array(variances) * (1 - 2 / freedom))
    expected = stats.t.cdf((np.log(0.9) - model.real_world.drift / 252) / scales, freedom).sum()
    breaches = fit.gap_record[3].expected_breaches
    assert abs(breaches.value - expected) < 4.5 * breaches.standard_error < 0.4 * expected


def test_gou_expects_the_gaps_of_black_scholes_where_it_does_not_revert():
    returns = np.random.default_rng(0).normal(0, 0.05, 3000)
    history = History(log_returns=returns - returns.mean(), per_year=12)
    gou, gbm = (calibrate(history, *how).gap_record[-1] for how in (["gou", "regression"], ["gbm"]))
    assert gou.expected_breaches.value == pytest.approx(gbm.expected_breaches.value, rel=0.05)
    assert gou.expected_loss.value == pytest.approx(gbm.expected_loss.value, rel=0.05)
