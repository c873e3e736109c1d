"""Every figure of a backtest, against a fund kept in a plain loop and SciPy's tests."""

from math import exp, log, sqrt

import numpy as np
import pytest
from scipy import stats
from scipy.special import xlogy

import gaprisk
from tests.engine.figures.cases import contract

RATE = 0.04
RANDOM = np.random.default_rng(4)
MOVES = RANDOM.normal(0.012, 0.06, 180) - 0.22 * (RANDOM.random(180) < 0.05)
TERMS = contract(maturity=1.5, transaction_cost=0.003)


def backtest(terms, moves=MOVES, **fields):
    data = {"log_returns": moves, "per_year": 12}
    return gaprisk.backtest(gaprisk.Backtest(data=data, market={"rate": RATE}, contract=terms, **fields))


def marks_from(start):
    """TERMS month by month, with a trade in every third."""
    asset = np.exp(np.cumsum([0, *MOVES[start : start + 18]]))
    risky, safe, peak, locked, marks = 0.0, 250.0, 0.0, False, []
    for month in range(19):
        if month:
            risky, safe = risky * asset[month] / asset[month - 1], safe * exp(RATE / 12)
        value, floor = risky + safe, 230 * exp(-RATE * (18 - month) / 12)
        breach = month % 3 == 0 and value <= floor and not locked
        rebalancing, locked, peak = month % 3 == 0 and month < 18, locked or breach, max(peak, value)
        trade = (0 if locked else min(5 * (value - floor), 1.3 * value)) - risky if rebalancing else 0
        risky, safe = risky + trade, safe - trade - 0.003 * abs(trade)
        state = {
            "value": value,
            "floor": floor,
            "exposure": risky,
            "trade": trade,
            "drawdown": 1 - value / peak,
        }
        marks.append(
            {"time": month / 12, "asset": asset[month], "rebalancing": rebalancing, "breach": breach} | state
        )
    return {name: np.array([mark[name] for mark in marks]) for name in marks[0]}


def life_from(start):
    marks = marks_from(start)
    value, cushion, traded = marks["value"], marks["value"] - marks["floor"], np.abs(marks["trade"]).sum()
    return {
        "start_index": start,
        "matured": True,
        "final_value": value[-1],
        "loss": max(230 - value[-1], 0),
        "breach_count": marks["breach"].sum(),
        "breach_shortfall": -cushion[marks["breach"]][0] if marks["breach"].any() else None,
        "least_cushion": cushion.min(),
        "max_drawdown": marks["drawdown"].max(),
        "average_exposure": np.mean((marks["exposure"] / value)[:-1]),
        "turnover": traded / 250 / 1.5,
        "costs_paid": 0.003 * traded,
        "asset_return": marks["asset"][-1] - 1,
    }


def assert_life(life, start):
    expected = life_from(start)
    assert {name: getattr(life, name) for name in expected} == pytest.approx(expected, abs=1e-9)


def test_a_replay():
    start = next(start for start in range(100) if life_from(start)["breach_count"])
    replay = backtest(TERMS, MOVES[start:]).replay
    for name, column in marks_from(start).items():
        assert [getattr(mark, name) for mark in replay.series] == pytest.approx(column.tolist(), abs=1e-9), (
            name
        )
    assert_life(replay.model_copy(update={"start_index": start}), start)


def test_every_start():
    starts = backtest(TERMS, starts={"every": 2}).starts
    assert (starts.count, starts.separate_lives) == (82, 10)
    lives = [life_from(start) for start in range(0, 163, 2)]
    for life, expected in zip(starts.lives, lives, strict=True):
        assert_life(life, expected["start_index"])
    columns = {name: np.array([life[name] for life in lives]) for name in lives[0]}
    shares = [columns["breach_count"] > 0, columns["loss"] > 0, columns["final_value"] < 250]
    assert [starts.breach_share, starts.loss_share, starts.capital_loss_share] == pytest.approx(
        np.mean(shares, axis=1)
    )
    for name in ("final_value", "loss", "max_drawdown", "turnover"):
        spread, column = getattr(starts, name), columns[name]
        assert (spread.mean, spread.minimum, spread.maximum) == pytest.approx(
            (column.mean(), min(column), max(column))
        )
        for figure, level in (
            (spread.percentile_5, 0.05),
            (spread.median, 0.5),
            (spread.percentile_95, 0.95),
        ):
            low, high = (np.quantile(column, level, method=method) for method in ("lower", "higher"))
            assert low - 1e-9 <= figure <= high + 1e-9, (name, level)


def test_a_breach_that_heals_is_no_loss():
    terms = contract(maturity=1.5, strategy={"type": "buy_and_hold", "weight": 1}, rebalancing="monthly")
    starts = backtest(terms, starts={}).starts
    values = 250 * np.exp(np.cumsum(np.lib.stride_tricks.sliding_window_view(MOVES, 18), axis=1))
    breached = (values <= 230 * np.exp(-RATE * np.arange(18)[::-1] / 12)).any(axis=1)
    shares = [np.mean(breached), np.mean(values[:, -1] < 230), np.mean(values[:, -1] < 250)]
    assert len(set(shares)) == 3
    assert [starts.breach_share, starts.loss_share, starts.capital_loss_share] == pytest.approx(shares)


def test_forecasts_of_the_asset_itself_and_the_tests_of_them():
    terms = contract(maturity=0.5, strategy={"type": "buy_and_hold", "weight": 1})
    options = {"family": "gbm", "window": 3, "paths": 20_000, "seed": 1, "levels": [0.7, 0.9]}
    test = backtest(terms, out_of_sample=options).out_of_sample
    assert test.count == len(test.forecasts) == 24
    realised = 250 * np.exp(MOVES[36:].reshape(24, 6).sum(axis=1))
    benchmark = 250 * exp(RATE / 2)
    for n, forecast in enumerate(test.forecasts):
        past = MOVES[6 * n : 6 * n + 36]
        law = stats.lognorm(past.std() * sqrt(6), scale=250 * exp(6 * past.mean()))
        assert (forecast.observations, forecast.model.volatility) == pytest.approx(
            (36, past.std() * sqrt(12))
        )
        assert forecast.realised.final_value == pytest.approx(realised[n])
        noise = 5 * law.std() / sqrt(20_000)
        assert forecast.mean.value == pytest.approx(law.mean(), abs=noise)
        assert forecast.mean.standard_error == pytest.approx(noise / 5, rel=0.1)
        assert (forecast.stdev, forecast.median) == pytest.approx((law.std(), law.median()), abs=1.3 * noise)
        chances = forecast.rank.value, forecast.loss_probability.value
        assert chances == pytest.approx(law.cdf([realised[n], 230]), abs=2.5 / sqrt(20_000))
        for check, level in zip(forecast.tail, options["levels"], strict=True):
            assert check.value_at_risk.value == pytest.approx(benchmark - law.ppf(1 - level), abs=1.7 * noise)
            assert (check.level, check.exceeded) == (
                level,
                benchmark - realised[n] > check.value_at_risk.value,
            )

    ranks, means = np.array([(each.rank.value, each.mean.value) for each in test.forecasts]).T
    assert test.mean_rank == pytest.approx(ranks.mean())
    for reported, expected in (
        (test.uniformity, stats.kstest(ranks, "uniform")),
        (test.kendall_tau, stats.kendalltau(means, realised)),
        (test.spearman_rho, stats.spearmanr(means, realised)),
    ):
        assert (reported.value, reported.p_value) == pytest.approx((expected.statistic, expected.pvalue))
    assert test.losses == np.sum(realised < 230)
    assert test.expected_losses == pytest.approx(sum(each.loss_probability.value for each in test.forecasts))
    for index, (coverage, level) in enumerate(zip(test.coverage, options["levels"], strict=True)):
        exceedances, counts = sum(each.tail[index].exceeded for each in test.forecasts), np.arange(25)
        assert (coverage.level, coverage.exceedances) == (level, exceedances)
        assert coverage.expected == pytest.approx(24 * (1 - level))
        fitted = xlogy(counts, counts / 24) + xlogy(24 - counts, 1 - counts / 24)
        ratios = 2 * (fitted - counts * log(1 - level) - (24 - counts) * log(level))
        assert coverage.kupiec.value == pytest.approx(ratios[exceedances])
        assert coverage.kupiec.p_value == pytest.approx(stats.chi2.sf(ratios[exceedances], 1))
        as_extreme = stats.binom.pmf(counts[ratios >= ratios[exceedances]], 24, 1 - level).sum()
        assert coverage.exact_p_value == pytest.approx(as_extreme)
