"""The compiled rule against the definitions, on random contracts."""

from types import SimpleNamespace

import numpy as np
import pytest

from gaprisk import JumpDiffusion, Market
from gaprisk.engine.products import rule
from gaprisk.engine.products.accruals import accruals_of
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.fund import FundPosition, TradedFund
from gaprisk.engine.products.position import CashFlows
from gaprisk.engine.products.resolve import product_of
from tests.engine.products import scalar
from tests.engine.products.scalar import STRATEGIES, random_case

each_strategy = pytest.mark.parametrize("strategy", STRATEGIES)


def random_paths(seed, contract, n_paths):
    """Returns with crashes, and a short rate for each path."""
    draws, times = np.random.default_rng(seed), contract.times()
    shape = (times.size - 1, n_paths)
    returns = draws.normal(0.01, 0.06, shape) - 0.35 * (draws.random(shape) < 0.04)
    rates = 0.03 + np.cumsum(draws.normal(0, 0.004, (times.size, n_paths)), axis=0)
    return returns, rates


def logs(contract, rates):
    times = contract.times()[:, None]
    cash = np.cumsum(rates[:-1] * np.diff(times, axis=0), axis=0)
    return rates * (times - contract.maturity), np.vstack([0 * rates[0], cash])


def opened(contract, market, rates, **options):
    accruals = accruals_of(contract, market, contract.times(), *logs(contract, rates))
    fund = FundPosition(TradedFund(contract, contract.times()), len(rates.T), **options)
    fund.begin(accruals)
    return fund, accruals


def live(contract, market, returns, rates):
    """The fund's value, floor and position on each date, in money."""
    fund, accruals = opened(contract, market, rates)
    marks, held = [fund.marks()], []
    for step in range(len(returns)):
        fund.advance(returns[step : step + 1], accruals.between(step, step + 1))
        marks.append(fund.marks()), held.append(fund.read(rule.HELD))
    money = {"value": [m.value for m in marks], "floor": [m.floor for m in marks], "held": held}
    return SimpleNamespace(
        **{name: np.array(rows) * contract.unit for name, rows in money.items()}, fund=fund
    )


def test_the_random_contracts_use_every_term():
    used = {term for seed in range(120) for term in scalar.random_riders(seed, "cppi")[0].terms_in_use()}
    assert used == {name for name, field in Contract.model_fields.items() if not field.is_required()}


@each_strategy
def test_the_fund_follows_the_definitions(strategy):
    breaches = 0
    for seed in range(120):
        contract, market = random_case(seed, strategy)
        returns, rates = random_paths(seed, contract, 4)
        got, times = live(contract, market, returns, rates), contract.times()
        terminal, unit = got.fund.close(), contract.unit
        for path in range(4):
            bond, cash = (rows[:, path] for rows in logs(contract, rates))
            dates = scalar.replay(contract, market, times, returns[:, path], bond, cash)
            first, last = next((k for k, date in enumerate(dates) if date.breach), len(dates)), dates[-1]
            shares = [date.held / date.value if date.value > 0 else 0 for date in dates[:-1]]
            pairs = {
                "value": (got.value, [date.value for date in dates]),
                "floor": (got.floor, [date.floor for date in dates]),
                "held": (got.held, [date.held for date in dates[:-1]]),
                "lasted": (got.fund.read(rule.LASTED) * unit, min(first, len(dates) - 1) * unit),
                "loss": (terminal.loss * unit, max(last.owed - last.value, 0)),
                "surplus": (terminal.surplus * unit, last.value - contract.guarantee),
                "breached": ((terminal.shortfall >= 0) * unit, (first < len(dates)) * unit),
                "shortfall": (
                    np.maximum(terminal.shortfall, 0) * unit,
                    dates[first].floor - dates[first].value if first < len(dates) else 0,
                ),
                "costs": (terminal.activity["costs_paid"], last.paid),
                "turnover": (
                    terminal.activity["turnover"] * contract.value * contract.maturity,
                    sum(abs(date.trade) for date in dates),
                ),
                "exposure": (
                    terminal.activity["average_exposure"] * unit,
                    np.diff(times) @ shares / contract.maturity * unit,
                ),
            }
            for name, (ours, right) in pairs.items():
                assert np.allclose(ours[..., path], right, 1e-9, 1e-10 * unit), (name, seed, path, contract)
            breaches += first < len(dates)
    assert 50 < breaches < 430


@each_strategy
def test_every_strategy_is_self_financing(strategy):
    """The value changes by what the two legs earned, less costs and fees, and by nothing else."""
    for seed in range(200, 240):
        contract, market = random_case(seed, strategy)
        returns, rates = random_paths(seed, contract, 8)
        got, (bond, cash) = live(contract, market, returns, rates), logs(contract, rates)
        spans, risky = np.diff(contract.times())[:, None], got.held * np.exp(returns)
        # Buy and hold pays its fee in units, which is no trade.
        trades = got.held - np.vstack([np.full(8, contract.exposure or 0.0), risky[:-1]])
        if strategy == "buy_and_hold":
            trades[1:] *= np.arange(1, len(trades))[:, None] == contract.execution_lag * (
                contract.exposure is None
            )
        safe = got.value[:-1] - got.held - contract.transaction_cost * np.abs(trades)
        grow = np.vectorize(scalar.safe_growth, excluded={0, 1})
        worth = risky + safe * grow(
            contract, market, safe, spans, np.diff(bond, axis=0), np.diff(cash, axis=0)
        )
        worth += np.expm1(-contract.management_fee * spans) * np.maximum(worth, 0)
        assert np.allclose(got.value[1:], worth, 1e-10, 1e-11 * contract.value), (seed, contract)


@each_strategy
@pytest.mark.parametrize("case", [random_case, scalar.random_riders])
def test_no_strategy_or_term_looks_ahead(strategy, case):
    moved = 0
    for seed in range(300, 340):
        contract, market = case(seed, strategy)
        contract = contract.replace(underlying=None)  # the paths' sources apply it
        returns, rates = random_paths(seed, contract, 8)
        other_returns, other_rates = random_paths(seed + 1000, contract, 8)
        today = seed % len(returns)
        other_returns[:today], other_rates[: today + 1] = returns[:today], rates[: today + 1]
        one, other = (
            live(contract, market, returns, rates),
            live(contract, market, other_returns, other_rates),
        )
        for name in ("value", "floor", "held"):
            assert np.array_equal(getattr(one, name)[: today + 1], getattr(other, name)[: today + 1]), seed
        moved += not np.array_equal(one.value[today + 1], other.value[today + 1])
    assert moved > 30


@each_strategy
@pytest.mark.parametrize("case", [random_case, scalar.random_riders])
def test_neither_blocks_nor_neighbours_change_a_path(strategy, case):
    """A simulation hands the rule many periods at once, and more paths than one tile holds."""
    for seed in range(400, 410):
        contract, market = case(seed, strategy)
        returns, rates = random_paths(seed, contract, 300)
        fund, accruals = opened(contract, market, rates)
        fund.advance(returns, accruals)
        alone = live(contract, market, returns[:, -3:].copy(), rates[:, -3:].copy())
        value = fund.marks().value[-3:] * contract.unit
        assert np.allclose(value, alone.value[-1], 1e-12, 1e-13 * contract.unit), seed


@each_strategy
def test_a_position_can_start_from_each_paths_own_state(strategy):
    varied = 0
    for seed in range(500, 540):
        contract, market = random_case(seed, strategy)
        returns, rates = random_paths(seed, contract, 300)
        (whole, accruals), date = opened(contract, market, rates), 1 + seed % 5
        whole.advance(returns[:date], accruals.between(0, date))
        running = contract.replace(exposure=0, trades_today=True)
        later = FundPosition(TradedFund(running, contract.times()[date:]), 300, start=whole.state())
        rest = accruals.between(date, len(returns))
        later.begin(rest)
        for position in whole, later:
            position.advance(returns[date:], rest)
        varied += np.ptp(whole.close().surplus) > 0
        np.testing.assert_allclose(later.close().surplus, whole.close().surplus, atol=1e-9, err_msg=str(seed))
        np.testing.assert_allclose(later.close().loss, whole.close().loss, atol=1e-9)
    assert varied > 25


def test_each_cash_flow_is_discounted_from_its_own_date():
    flows = CashFlows(
        np.array([0.0, 1.0, 2.5]), np.array([[1.0, 0], [4, 0], [2, 3]]), np.array([[0, 1.0], [0, 2]])
    )
    discounts = np.array([[1.0], [0.5], [0.25]])
    assert flows.payments().tolist() == [7, 3]
    assert flows.payments(discounts).tolist() == [3.5, 0.75]
    assert flows.income(discounts).tolist() == [0, 1]
    assert flows.by_year().tolist() == [[[5, 0], [0, 0], [2, 3]], [[0, 1], [0, 0], [0, 2]]]


def test_obpi_pays_the_guarantee_or_its_share_of_the_asset():
    contract = Contract(value=100, guarantee=90, maturity=1, strategy={"type": "obpi"}, rebalancing="daily")
    product = product_of(contract, JumpDiffusion(volatility=0.2), Market(rate=0.02))
    position = product.open(2)
    position.advance(np.log([[0.2, 1.2]]), None)
    assert position.close().surplus * 100 + 90 == pytest.approx([90, 1.2 * product.amount])
    assert not position.close().loss.any()
