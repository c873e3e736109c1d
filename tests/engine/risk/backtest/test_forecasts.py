"""The out-of-sample test."""

from math import exp, log

import numpy as np
import pytest
from scipy import stats

from gaprisk.engine.calibration.history.fitting import calibrate
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.market.history import History
from gaprisk.engine.risk.backtest.run import Backtester, backtest
from gaprisk.engine.risk.backtest.statistics import coverage
from tests.engine.risk.backtest.cases import codes, request, run, walk, weekdays

MOVES = np.random.default_rng(1).normal(0.001, 0.025, 52 * 12)
WEEKLY = {"log_returns": MOVES, "per_year": 52}
GBM = {"family": "gbm", "seed": 1, "paths": 2000}


def test_kupiec_accepts_the_usual_ranges():
    """The counts of exceedances that a 95% test accepts."""
    for level, count, fewest, most in (0.95, 1000, 38, 64), (0.99, 1000, 5, 16), (0.95, 510, 17, 35):
        accepted = [n for n in range(80) if coverage(level, n, count).kupiec.p_value > 0.05]
        assert accepted == list(range(fewest, most + 1))


def test_kupiec_at_the_ends():
    assert coverage(0.99, 0, 100).kupiec.value == pytest.approx(-200 * log(0.99))
    assert coverage(0.95, 3, 3).exact_p_value == pytest.approx(0.05**3)
    assert coverage(0.95, 1, 20).exact_p_value == pytest.approx(1)


def test_the_forecast_of_the_asset_itself_is_lognormal():
    holding = {"type": "buy_and_hold", "weight": 1}
    test = run(WEEKLY, strategy=holding, out_of_sample=GBM | {"paths": 20_000}).out_of_sample
    assert [each.realised.start_index for each in test.forecasts] == list(range(156, 624, 52))
    for each in test.forecasts:
        start = each.realised.start_index
        past = MOVES[start - 156 : start]
        law = stats.lognorm(past.std() * 52**0.5, scale=100 * exp(past.mean() * 52))
        assert each.realised.final_value == pytest.approx(100 * exp(MOVES[start : start + 52].sum()))
        rights = [law.mean(), law.cdf(each.realised.final_value), law.cdf(100)]
        rights += [100 * exp(0.03) - law.ppf(1 - check.level) for check in each.tail]
        figures = [each.mean, each.rank, each.loss_probability, *(check.value_at_risk for check in each.tail)]
        for figure, right in zip(figures, rights, strict=True):
            assert figure.value == pytest.approx(right, abs=4 * figure.standard_error)
    means, realised = zip(*((f.mean.value, f.realised.final_value) for f in test.forecasts), strict=True)
    agreements = np.sign(np.subtract.outer(means, means) * np.subtract.outer(realised, realised))
    assert test.kendall_tau.value == pytest.approx(agreements.sum() / (9 * 8))


def test_the_true_model_passes_and_one_that_misses_crashes_fails():
    moves = np.random.default_rng(2).normal(0.001, 0.02, 52 * 28)
    fields = {"maturity": 0.25, "guarantee": 90, "rebalancing": "weekly", "out_of_sample": GBM}
    sound = run({"log_returns": moves, "per_year": 52}, **fields).out_of_sample
    assert sound.count == 100
    assert min(sound.uniformity.p_value, *(each.exact_p_value for each in sound.coverage)) > 0.01
    moves[170::104] -= 0.4  # well past the fall of 25% that a multiplier of 4 survives
    blind = run({"log_returns": moves, "per_year": 52}, **fields).out_of_sample
    assert blind.coverage[1].kupiec.p_value < 1e-4
    assert blind.losses == 13 > 10 * blind.expected_losses


@pytest.mark.parametrize("family", ["merton", "gou"])
def test_a_forecast_knows_only_its_window(family):
    data = walk(weekdays("2018-01-01", "2020-01-10"))
    rates = {"type": "history", "rates": np.full(len(data["dates"]), 0.03)}
    asked = {"out_of_sample": GBM | {"family": family, "window": 1}}
    (one,) = run(data, rates, **asked).out_of_sample.forecasts
    start = one.realised.start_index
    assert (str(one.fitted_from), str(one.realised.start)) == ("2018-01-01", "2019-01-01")
    assert one.model == calibrate(History(prices=data["prices"][: start + 1], per_year=252), family).model
    data["prices"][start + 1 :] *= 0.5
    rates["rates"][start + 1 :] = 0.06
    (other,) = run(data, rates, **asked).out_of_sample.forecasts
    assert (other.model, other.mean, other.tail[0].value_at_risk) == (
        one.model,
        one.mean,
        one.tail[0].value_at_risk,
    )
    assert (other.rank.value, other.tail[1].exceeded) == (0, True)


def test_overlap_is_warned_of():
    assert "overlapping_forecasts" not in codes(run(WEEKLY, out_of_sample=GBM))
    result = run(WEEKLY, out_of_sample=GBM | {"step": 0.5})
    assert result.out_of_sample.count == 17
    assert {"overlapping_forecasts", "few_forecasts", "thin_tail"} <= codes(result)


def test_a_var_on_an_atom_is_not_tested():
    result = run(WEEKLY, strategy={"type": "obpi"}, out_of_sample=GBM)
    assert [each.kupiec for each in result.out_of_sample.coverage] == [None, None]
    assert "var_on_an_atom" in codes(result)


def test_a_sure_outcome_ranks_in_the_middle():
    test = run(WEEKLY, multiplier=0, out_of_sample=GBM).out_of_sample
    assert (test.mean_rank, test.kendall_tau, test.coverage[0].exceedances) == (0.5, None, 0)


def test_a_window_that_cannot_be_fitted_is_left_out():
    result = run(WEEKLY | {"log_returns": np.append(np.zeros(156), MOVES[:156])}, out_of_sample=GBM)
    assert (result.out_of_sample.count, result.replay.start_index) == (2, 208)
    assert "forecasts_skipped" in codes(result)


def test_progress_can_stop_it():
    def stop(share):
        if share > 0.3:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        backtest(request(WEEKLY, out_of_sample=GBM), stop)


@pytest.mark.parametrize(
    ("asked", "name"),
    [
        ({"window": 11.5}, "window"),
        ({"window": 0.1}, "window"),
        ({"method": "regression"}, "method"),
        ({"step": 0.001}, "step"),
        ({"step": 0.02, "paths": 1_000_000}, "paths"),
    ],
)
def test_refusals_come_before_any_work(asked, name):
    with pytest.raises(InputError) as refusal:
        Backtester(request(WEEKLY, rebalancing="weekly", out_of_sample=GBM | asked))
    assert refusal.value.pointer == f"/out_of_sample/{name}"
