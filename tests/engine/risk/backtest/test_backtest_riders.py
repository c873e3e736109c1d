"""Backtests with riders, against a plain scalar replay."""

import numpy as np
import pytest
from pydantic import ValidationError

from gaprisk import Backtest, backtest
from tests.engine.products import scalar
from tests.engine.risk.backtest.cases import column, request, run, walk, weekdays

MONTHLY = [{"type": "premium", "amount": 10, "first": 1 / 12, "per_year": 12}]


@pytest.mark.parametrize("strategy", scalar.STRATEGIES)
@pytest.mark.parametrize("per_month", [1, 4])
def test_a_backtest_equals_a_scalar_replay(strategy, per_month):
    for seed in range(30):
        contract, market = scalar.random_riders(seed, strategy, maturity=1.5)
        draws, size = np.random.default_rng(seed), 18 * per_month + 3
        moves = draws.normal(0, 0.05 / per_month**0.5, size) - 0.3 * (draws.random(size) < 0.05 / per_month)
        data = {"log_returns": moves.tolist(), "per_year": 12 * per_month}
        result = backtest(Backtest(data=data, market=market.model_dump(), contract=contract, starts={}))
        times, close = contract.times(), {"rel": 1e-9, "abs": 1e-10 * contract.unit}
        for start, life in reversed(list(enumerate(result.starts.lives))):
            returns = moves[start : start + 18 * per_month].reshape(18, -1).sum(axis=1)
            dates = scalar.replay(contract, market, times, returns, 0.03 * (times - 1.5), 0.03 * times)
            right = [sum(getattr(date, name) for date in dates) for name in ("payment", "income", "flow")]
            assert [life.loss, life.charge_income, life.net_cash_flow] == pytest.approx(right, **close), seed
            assert [life.final_value, life.costs_paid] == pytest.approx(
                [dates[-1].value, dates[-1].paid], **close
            )
            assert bool(life.breach_count) == any(date.breach for date in dates), seed
        for ours, right in (
            ("value", "value"),
            ("floor", "floor"),
            ("payment", "payment"),
            ("cash_flow", "flow"),
        ):
            expected = [getattr(date, right) for date in dates]
            assert column(result, ours)[::per_month] == pytest.approx(expected, **close), (seed, ours)
        for ours, right in ("exposure", "held"), ("trade", "trade"):
            expected = [getattr(date, right) for date in dates[:-1]]
            assert column(result, ours)[:-1:per_month] == pytest.approx(expected, **close), (seed, ours)


def test_between_dates_the_fund_is_marked_with_its_flows_and_charges():
    """Money earns nothing here, so each mark can be worked out by hand."""
    prices = [100.0, 100, 100, 110, 110]
    terms = {"cash_flows": MONTHLY, "guarantee_charge": 0.024, "guarantee": 80, "underlying": {"beta": 0.5}}
    result = run({"prices": prices, "per_year": 24}, 0.0, multiplier=2, **terms)
    value, floor, kept = column(result, "value"), column(result, "floor"), np.exp(-0.001)
    invested = 100 * kept**2 + 10
    assert value[:4] == pytest.approx(
        [100, 100 * kept, 100 * kept**2, (invested + 2 * (invested - 90) * 0.05) * kept]
    )
    assert floor == pytest.approx([80, 80, 80, 90, 90])


@pytest.mark.parametrize("rebalancing", ["daily", "weekly", "monthly", "continuous"])
def test_on_real_dates_every_start_pays_each_monthly_premium_once(rebalancing):
    data = walk(weekdays("2019-01-02", "2021-03-31"))
    result = run(data, maturity=2, rebalancing=rebalancing, cash_flows=MONTHLY, starts={})
    assert [life.net_cash_flow for life in result.starts.lives] == pytest.approx([230] * result.starts.count)
    paid = [mark.date for mark in result.replay.series if mark.cash_flow]
    due = np.arange("2019-02", "2021-01", dtype="datetime64[M]").astype("datetime64[D]") + 1
    delays = (np.array(paid, dtype="datetime64[D]") - due).astype(int)
    assert 0 <= delays.min() <= delays.max() <= (6 if rebalancing == "weekly" else 2)


def test_a_withdrawal_is_no_drawdown():
    flows = [{"type": "withdrawal", "amount": 30, "first": 0.25, "per_year": 6}]
    replay = run({"prices": [100.0] * 13, "per_year": 12}, 0.0, guarantee=80, cash_flows=flows).replay
    assert (replay.final_value, replay.loss, replay.breach_count) == (0, 0, 0)
    assert (replay.net_cash_flow, replay.max_drawdown) == pytest.approx((-100, 0))
    assert replay.performance.total_return == pytest.approx(0)


def test_forecasts_take_riders():
    data = walk(weekdays("2015-01-02", "2018-03-31"))
    test = run(
        data, cash_flows=MONTHLY, out_of_sample={"family": "gbm", "window": 1, "paths": 200, "seed": 1}
    ).out_of_sample
    assert all(210 < each.median < 250 and 210 < each.realised.final_value < 250 for each in test.forecasts)


@pytest.mark.parametrize("term", [{"guarantee_charge": "fair"}, {"underlying": {"residual_volatility": 0.1}}])
def test_what_history_cannot_tell_is_refused_by_name(term):
    with pytest.raises(ValidationError, match=next(iter(term))):
        request({"prices": [100.0] * 13, "per_year": 12}, **term)
