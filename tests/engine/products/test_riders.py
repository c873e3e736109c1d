"""Riders in the compiled rule against the definitions, and the identities that they must keep."""

import numpy as np
import pytest
from pydantic import ValidationError

from gaprisk import Contract, GapRisk, InputError, JumpDiffusion, Market, Simulation, gap_risk
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.products import tiles
from gaprisk.engine.products.fund import FundPosition, TradedFund
from gaprisk.engine.products.underlying import followed
from gaprisk.engine.simulation.driver import drive
from gaprisk.engine.simulation.paths import SimulatedPaths, path_setup
from tests.engine.products import scalar
from tests.engine.products.rider_cases import JUMPY
from tests.engine.products.scalar import random_riders
from tests.engine.products.test_fund import each_strategy, live, logs, opened, random_paths

PLAIN = {"value": 100, "guarantee": 95, "maturity": 3, "rebalancing": "monthly", "max_exposure": 1.5}
PLAIN["strategy"] = {"type": "cppi", "multiplier": 6}
PREMIUM = {"type": "premium", "amount": 10, "first": 1}
TERMS = {
    "settlement": "breach",
    "guarantee_charge": 0.01,
    "cash_flows": [PREMIUM],
    "lock_in": {"share": 0.9, "per_year": 1},
    "volatility_control": {"target": 0.1, "initial_volatility": 0.2, "half_life": 0.1},
    "lock_buffer": 0.01,
    "max_exposure_change": 0.1,
    "lapse_rate": 0.1,
    "mortality_rate": [0.01, 0.02],
    "death_benefit": True,
    "underlying": {"beta": 0.5},
}


@each_strategy
def test_the_fund_follows_the_definitions(strategy):
    seen = {"ended": 0, "early": 0, "income": 0}
    for seed in range(150):
        contract, market = random_riders(seed, strategy)
        (returns, rates), times, unit = random_paths(seed, contract, 3), contract.times(), contract.unit
        (bond, cash), own = logs(contract, rates), returns
        if contract.underlying:
            own = followed(contract.underlying, returns, np.diff(cash, axis=0), np.diff(times)[:, None])
        got = live(contract, market, own, rates)
        terminal = got.fund.close()
        for path in range(3):
            dates = scalar.replay(contract, market, times, returns[:, path], bond[:, path], cash[:, path])
            first, last = next((date for date in dates if date.breach), None), dates[-1]
            weights = 1 + times  # so that a payment on the wrong date shows
            income = terminal.cash_flows.income(weights[:, None])
            pairs = {
                "value": (got.value, [date.value for date in dates]),
                "floor": (got.floor, [date.floor for date in dates]),
                "held": (got.held, [date.held for date in dates[:-1]]),
                "payments": (
                    terminal.cash_flows.payments(weights[:, None]) * unit,
                    weights @ [date.payment for date in dates],
                ),
                "income": (
                    np.zeros(3) if income is None else income * unit,
                    weights @ [date.income for date in dates],
                ),
                "top_up": (terminal.top_up * unit, max(last.owed - last.value, 0)),
                "surplus": (terminal.surplus * unit, last.value - contract.guarantee),
                "breached": ((terminal.shortfall >= 0) * unit, bool(first) * unit),
                "shortfall": (
                    np.maximum(terminal.shortfall, 0) * unit,
                    first.floor - first.value if first else 0,
                ),
                "costs": (terminal.activity["costs_paid"], last.paid),
            }
            for name, (ours, right) in pairs.items():
                assert np.allclose(ours[..., path], right, 1e-9, 1e-10 * unit), (name, seed, path, contract)
            seen["ended"] += last.value == 0
            seen["early"] += any(date.payment > 0 for date in dates[:-1])
            seen["income"] += last.income > 0
    assert min(seen.values()) >= 5, seen


@each_strategy
def test_a_position_with_riders_can_start_from_each_paths_own_state(strategy):
    for seed in range(20):
        contract, market = random_riders(
            seed, strategy, lock_in=None, cash_flows=None, floor={"type": "bond"}
        )
        contract = contract.replace(cash_flows=[PREMIUM | {"amount": contract.value, "first": 1e-3}])
        returns, rates = random_paths(seed, contract, 8)
        whole, accruals = opened(contract, market, rates)
        whole.advance(returns[:3], accruals.between(0, 3))
        running = contract.replace(
            exposure=0, trades_today=True, cash_flows=[contract.cash_flows[0].replace(first=9)]
        )
        later = FundPosition(TradedFund(running, contract.times()[3:]), 8, start=whole.state())
        later.begin(rest := accruals.between(3, len(returns)))
        for position in whole, later:
            position.advance(returns[3:], rest)
        np.testing.assert_allclose(later.close().surplus, whole.close().surplus, atol=1e-9)


def driven(contract, rate=0.03, observer=None, n_paths=2000):
    """How risk-neutral paths end, and the discount factors of the contract's dates."""
    market_model = MarketModel(JumpDiffusion(**JUMPY), Market(rate=rate), "risk_neutral", contract.maturity)
    paths = SimulatedPaths(market_model, path_setup(market_model, n_paths, (5,)), (5,))
    product, discounts = TradedFund(contract, contract.times()), np.exp(-rate * contract.times())[:, None]
    return drive(product.open(n_paths), paths, observer, range(len(discounts))), discounts


@pytest.mark.parametrize("seed", range(6))
def test_both_settlements_give_plain_cppi_one_fee_on_every_path(seed):
    multiplier, guarantee, rate = np.random.default_rng(seed).uniform([4, 80, 0], [9, 100, 0.06])
    contract = Contract(**PLAIN).replace(
        guarantee=guarantee, strategy={"type": "cppi", "multiplier": multiplier}
    )
    (late, discounts), (early, _) = (
        driven(contract.replace(settlement=when), rate) for when in ("maturity", "breach")
    )
    np.testing.assert_allclose(
        early.cash_flows.payments(discounts), late.cash_flows.payments(discounts), atol=1e-13
    )
    assert 0 < early.loss.sum() < late.loss.sum()


@pytest.mark.parametrize("seed", range(6))
def test_an_underlying_with_no_residual_is_the_market_with_less_exposure(seed):
    beta, multiplier, cap = np.random.default_rng(seed).uniform([0.6, 7, 1], [1, 10, 3])
    mapped, _ = driven(
        Contract(**PLAIN).replace(
            strategy={"type": "cppi", "multiplier": multiplier}, max_exposure=cap, underlying={"beta": beta}
        )
    )
    direct, _ = driven(
        Contract(**PLAIN).replace(
            strategy={"type": "cppi", "multiplier": beta * multiplier}, max_exposure=beta * cap
        )
    )
    np.testing.assert_allclose(mapped.surplus, direct.surplus, rtol=1e-8, atol=1e-10)
    assert direct.loss.any()


@each_strategy
def test_the_discounted_value_with_all_that_was_paid_in_and_out_is_a_martingale(strategy):
    free = {
        "transaction_cost": 0,
        "management_fee": 0,
        "lapse_rate": 0,
        "mortality_rate": 0,
        "max_exposure": 1.5,
    }
    scores = []
    for seed in range(16):
        contract, _ = random_riders(seed, strategy, **free)
        contract = contract.replace(
            guarantee_charge=0.02, underlying={"beta": 0.9, "residual_volatility": seed % 2 / 10}
        )
        inflows = []
        terminal, discounts = driven(
            contract, observer=lambda fund, seen=inflows: seen.append(fund.read(tiles.INFLOW))
        )
        final = terminal.surplus + contract.guarantee / contract.unit + terminal.top_up
        flows = terminal.cash_flows
        total = final * discounts[-1] + flows.income(discounts) - flows.payments(discounts)
        gain = total - (np.array(inflows[1:]) * discounts[:-1]).sum(axis=0) - contract.value / contract.unit
        scores.append(gain.mean() / (gain.std() / np.sqrt(gain.size) + 1e-12))
    assert np.abs(scores).max() < 4.5, scores


def refusal(**terms):
    with pytest.raises(ValidationError) as error:
        Contract(**PLAIN | terms)
    return error.value.errors()[0]["ctx"]["error"]


@pytest.mark.parametrize(
    ("term", "other"),
    [
        *(
            (term, {"floor": {"type": "fixed", "level": 80}})
            for term in ("settlement", "cash_flows", "lock_in")
        ),
        ("max_exposure_change", {"execution_lag": 1}),
        ("max_exposure_change", {"max_trade": 0.1}),
        *((term, {"strategy": {"type": "obpi"}}) for term in TERMS if term != "max_exposure_change"),
    ],
)
def test_terms_that_cannot_go_together_are_both_named(term, other):
    error = refusal(**{term: TERMS[term]}, **other)
    assert error.pointer == f"/{term}"
    assert term in error.detail
    assert next(iter(other)) in error.detail


@pytest.mark.parametrize(
    ("flow", "pointer"),
    [
        ({"first": 0}, "/first"),
        ({"first": None}, "/first"),
        ({"last": 0.5}, "/last"),
        ({"first_date": "2030-01-01"}, "/first_date"),
        ({"first": None, "first_date": "2030-01-01"}, "/cash_flows/0/first_date"),
        ({"type": "withdrawal", "guaranteed_share": 0.5}, "/guaranteed_share"),
    ],
)
def test_a_flow_that_makes_no_sense_is_refused(flow, pointer):
    assert refusal(cash_flows=[PREMIUM | flow]).pointer == pointer


@pytest.mark.parametrize("term", TERMS)
def test_instant_answers_and_continuous_trading_refuse_each_term_by_name(term):
    request = {"model": JUMPY, "market": {"rate": 0.03}, "contract": PLAIN | {term: TERMS[term]}}
    with pytest.raises(InputError, match=term):
        gap_risk(GapRisk(**request))
    request["contract"] |= {"rebalancing": "continuous", "max_exposure": None}
    with pytest.raises(ValidationError, match=f"the term {term}"):
        Simulation(**request)
