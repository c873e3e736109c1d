"""The compiled rule against the definitions, on random contracts."""

from types import SimpleNamespace

import numpy as np
import pytest

from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.fund import Fund
from gaprisk.engine.products.legs import legs_of
from gaprisk.engine.products.obpi import obpi_ends
from tests.engine.products import scalar
from tests.engine.products.scalar import STRATEGIES, random_case

each_strategy = pytest.mark.parametrize("strategy", STRATEGIES)


def random_world(seed, contract, lanes):
    """Returns with crashes, and a short rate for each lane."""
    draws, times = np.random.default_rng(seed), contract.times()
    shape = (times.size - 1, lanes)
    returns = draws.normal(0.01, 0.06, shape) - 0.35 * (draws.random(shape) < 0.04)
    rates = 0.03 + np.cumsum(draws.normal(0, 0.004, (times.size, lanes)), axis=0)
    return returns, rates


def logs(contract, rates):
    times = contract.times()[:, None]
    cash = np.cumsum(rates[:-1] * np.diff(times, axis=0), axis=0)
    return rates * (times - contract.maturity), np.vstack([0 * rates[0], cash])


def live(contract, market, returns, rates):
    """The fund's value, floor and position on each date, in money."""
    legs, fund = (
        legs_of(contract, market, contract.times(), *logs(contract, rates)),
        Fund(contract, len(rates.T)),
    )
    fund.open(legs)
    value, floor, held = [fund.value], [fund.floor], []
    for step in range(len(returns)):
        fund.advance(returns[step : step + 1], legs.between(step, step + 1))
        value.append(fund.value), floor.append(fund.floor), held.append(fund.held)
    money = {"value": value, "floor": floor, "held": held}
    return SimpleNamespace(**{name: np.array(rows) * fund.unit for name, rows in money.items()}, fund=fund)


def test_the_random_contracts_use_every_term():
    used = {term for seed in range(120) for term in random_case(seed, "cppi")[0].terms_in_use()}
    assert used == {name for name, field in Contract.model_fields.items() if not field.is_required()}


@each_strategy
def test_the_fund_follows_the_definitions(strategy):
    breaches = 0
    for seed in range(120):
        contract, market = random_case(seed, strategy)
        returns, rates = random_world(seed, contract, 4)
        got, times = live(contract, market, returns, rates), contract.times()
        ends, unit = got.fund.close(), got.fund.unit
        for lane in range(4):
            bond, cash = (rows[:, lane] for rows in logs(contract, rates))
            dates = scalar.replay(contract, market, times, returns[:, lane], bond, cash)
            first, last = next((k for k, date in enumerate(dates) if date.breach), len(dates)), dates[-1]
            shares = [date.held / date.value if date.value > 0 else 0 for date in dates[:-1]]
            pairs = {
                "value": (got.value, [date.value for date in dates]),
                "floor": (got.floor, [date.floor for date in dates]),
                "held": (got.held, [date.held for date in dates[:-1]]),
                "lasted": (got.fund.lasted * unit, first * unit),
                "loss": (ends.loss * unit, max(last.owed - last.value, 0)),
                "surplus": (ends.surplus * unit, last.value - contract.guarantee),
                "breached": ((ends.shortfall >= 0) * unit, (first < len(dates)) * unit),
                "shortfall": (
                    np.maximum(ends.shortfall, 0) * unit,
                    dates[first].floor - dates[first].value if first < len(dates) else 0,
                ),
                "costs": (ends.activity["costs_paid"], last.paid),
                "turnover": (
                    ends.activity["turnover"] * contract.value * contract.maturity,
                    sum(abs(date.trade) for date in dates),
                ),
                "exposure": (
                    ends.activity["average_exposure"] * unit,
                    np.diff(times) @ shares / contract.maturity * unit,
                ),
            }
            for name, (ours, right) in pairs.items():
                assert np.allclose(ours[..., lane], right, 1e-9, 1e-10 * unit), (name, seed, lane, contract)
            breaches += first < len(dates)
    assert 50 < breaches < 430


@each_strategy
def test_every_strategy_is_self_financing(strategy):
    """The value changes by what the two legs earned, less costs and fees, and by nothing else."""
    for seed in range(200, 240):
        contract, market = random_case(seed, strategy)
        returns, rates = random_world(seed, contract, 8)
        got, (bond, cash) = live(contract, market, returns, rates), logs(contract, rates)
        spans, risky = np.diff(contract.times())[:, None], got.held * np.exp(returns)
        trades = got.held - np.vstack([np.full(8, contract.exposure or 0.0), risky[:-1]])
        safe = got.value[:-1] - got.held - contract.transaction_cost * np.abs(trades)
        grow = np.vectorize(scalar.safe_growth, excluded={0, 1})
        worth = risky + safe * grow(
            contract, market, safe, spans, np.diff(bond, axis=0), np.diff(cash, axis=0)
        )
        worth += np.expm1(-contract.management_fee * spans) * np.maximum(worth, 0)
        assert np.allclose(got.value[1:], worth, 1e-10, 1e-11 * contract.value), (seed, contract)


@each_strategy
def test_no_strategy_looks_ahead(strategy):
    moved = 0
    for seed in range(300, 340):
        contract, market = random_case(seed, strategy)
        returns, rates = random_world(seed, contract, 8)
        other_returns, other_rates = random_world(seed + 1000, contract, 8)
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
def test_neither_blocks_nor_neighbours_change_a_path(strategy):
    """A simulation hands the rule many periods at once, and more paths than one tile holds."""
    for seed in range(400, 410):
        contract, market = random_case(seed, strategy)
        returns, rates = random_world(seed, contract, 300)
        fund = Fund(contract, 300)
        fund.advance(returns, legs_of(contract, market, contract.times(), *logs(contract, rates)))
        alone = live(contract, market, returns[:, -3:].copy(), rates[:, -3:].copy())
        assert np.allclose(fund.value[-3:] * fund.unit, alone.value[-1], 1e-12, 1e-13 * fund.unit), seed


def test_obpi_pays_the_guarantee_or_its_share_of_the_asset():
    contract = Contract(value=100, guarantee=90, maturity=1, strategy={"type": "obpi"}, rebalancing="daily")
    ends = obpi_ends(contract, 95.0, np.log([0.2, 1.2]))
    assert ends.surplus * 100 + 90 == pytest.approx([90, 114])
    assert not ends.loss.any()
