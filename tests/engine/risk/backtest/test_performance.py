"""A replay's return, volatility and Sharpe ratio, and those of holding the asset."""

from math import expm1, prod, sqrt
from statistics import mean, stdev

import pytest

from tests.engine.risk.backtest.cases import run

RETURNS = [0.04, -0.1, 0.02, -0.05, 0.08, 0.03] * 4
DATA = {"returns": RETURNS, "per_year": 12}


def expected(returns, cash):
    excess = [own - interest for own, interest in zip(returns, cash, strict=True)]
    growth = prod(1 + each for each in returns)
    falls = [
        1 - prod(1 + each for each in returns[first:last]) for last in range(25) for first in range(last)
    ]
    return {
        "total_return": growth - 1,
        "annual_return": sqrt(growth) - 1,
        "volatility": stdev(returns) * sqrt(12),
        "sharpe_ratio": mean(excess) / stdev(excess) * sqrt(12),
        "max_drawdown": max(falls),
    }


def test_the_figures_are_those_of_the_monthly_returns():
    cash = [expm1(0.03 / 12)] * 24
    replay = run(DATA, maturity=2, strategy={"type": "constant_mix", "weight": 0.4}).replay
    assert dict(replay.buy_and_hold) == pytest.approx(expected(RETURNS, cash))
    assert dict(replay.performance) == pytest.approx(
        expected([0.4 * r + 0.6 * cash[0] for r in RETURNS], cash)
    )
    # Mixing with cash scales the excess return and its deviation alike.
    assert replay.performance.sharpe_ratio == pytest.approx(replay.buy_and_hold.sharpe_ratio)


def test_cash_earns_the_rate_of_each_month():
    rates = [0.002 * month for month in range(25)]
    replay = run(DATA, {"type": "history", "rates": rates}, maturity=2).replay
    cash = [expm1(rate / 12) for rate in rates[:-1]]
    assert dict(replay.buy_and_hold) == pytest.approx(expected(RETURNS, cash))


def test_a_fund_in_cash_has_no_sharpe_ratio():
    figures = run(DATA, strategy={"type": "constant_mix", "weight": 0}).replay.performance
    assert figures.annual_return == pytest.approx(expm1(0.03))
    assert figures.sharpe_ratio is None


def test_a_fund_that_owes_money_has_no_yearly_figures():
    figures = run(
        {"returns": [-0.6, *RETURNS], "per_year": 12}, guarantee=50, multiplier=6
    ).replay.performance
    assert figures.total_return < -1
    assert (figures.annual_return, figures.volatility, figures.sharpe_ratio) == (None, None, None)
