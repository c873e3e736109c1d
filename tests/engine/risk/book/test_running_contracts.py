"""A running contract on any day of its life: known right figures, and properties of random contracts."""

from datetime import date, timedelta
from math import exp, hypot

import numpy as np
import pytest
from pydantic import ValidationError

import gaprisk
from gaprisk.engine.core.results import Estimate
from tests.engine.products.scalar import STRATEGIES, random_case
from tests.engine.risk.book.cases import AS_OF, MERTON, TERMS, assert_near, dated, value

CRASHES = {
    "type": "jump_diffusion",
    "volatility": 0.07,
    "arrivals": {"type": "poisson", "intensity": 1.86},
    "jumps": {"type": "normal", "mean": -0.12, "stdev": 0.03},
}
BETWEEN = TERMS | {"maturity": 12.5 / 12, "trades_today": False}
LAGGED = TERMS | {"id": "A", "value": 104, "exposure": 50, "execution_lag": 1}
RISKLESS = dated("B", 2922, strategy={"type": "cppi", "multiplier": 0}, rebalancing="daily")


def priced(**fields):
    return value(**{"outputs": ["price"], "paths": 100_000} | fields)


def reference(value, error):
    return Estimate(value=value, standard_error=error)


def test_after_a_fall_a_fund_between_dates_still_holds_its_exposure():
    request = {
        "model": CRASHES,
        "market": {"rate": 0.03},
        "contract": BETWEEN | {"value": 100.9233, "exposure": 44},
    }
    for result in (
        priced(**request),
        gaprisk.simulate(gaprisk.Simulation(**request, seed=1, outputs=["price"]), 1),
        gaprisk.gap_risk(gaprisk.GapRisk(**request)),
    ):
        assert_near(reference(0.12781, 0.00069), result.price.gap_fee, 0.02)


def test_a_crash_between_dates_raises_the_fee():
    contract, crash = BETWEEN | {"value": 106.9233, "exposure": 50}, {"name": "crash", "crash": 0.18}
    (stress,) = priced(model=CRASHES, market={"rate": 0.03}, contract=contract, stresses=[crash]).stresses
    assert_near(stress.gap_fee_change, reference(0.1517, 0.0016), 0.03)


def test_six_calendar_months_are_six_periods():
    result = priced(model=CRASHES, as_of="2026-07-08", contracts=[LAGGED | {"maturity_date": "2027-01-08"}])
    assert_near(result.price.gap_fee, reference(0.20078, 0.0011), 0.02)


@pytest.mark.parametrize(
    ("model", "contract"),
    [
        (CRASHES, LAGGED | {"maturity_date": "2026-07-07"}),
        (
            {"type": "jump_diffusion", "volatility": 0.4},
            dated(
                "A", 5, strategy={"type": "cppi", "multiplier": 15}, rebalancing="daily", max_exposure=None
            ),
        ),
    ],
)
def test_a_riskless_neighbour_changes_no_fee(model, contract):
    alone = priced(model=model, contracts=[contract], paths=200_000)
    assert_near(
        priced(model=model, contracts=[contract, RISKLESS], paths=20_000).price.gap_fee,
        alone.price.gap_fee,
        0.2,
    )


def test_a_shift_of_rates_revalues_the_safe_legs_bond():
    contract = TERMS | {"value": 100, "maturity": 5, "exposure": 47.5813}
    stresses = [{"name": "rates", "rate_shift": -0.021}]
    result = priced(model=CRASHES, contract=contract, paths=40_000, sensitivities=True, stresses=stresses)
    (stress,) = result.stresses
    assert (stress.value_change, stress.breached_contracts) == (pytest.approx(5.8033, abs=1e-4), 0)
    assert_near(stress.gap_fee, 0.2581)
    assert_near(result.sensitivities.rate, 4.069)


def test_the_safe_leg_is_a_bond_whatever_it_yields():
    request = {
        "contract": TERMS | {"maturity": 5, "exposure": 40},
        "stresses": [{"name": "a", "rate_shift": 0.01}],
    }
    (stress,) = priced(**request, market={"rate": 0.02, "reserve_yield": 0.025}, paths=2).stresses
    assert stress.value_change == pytest.approx(70 * (exp(-0.05) - 1))


@pytest.mark.parametrize("seed", range(60, 70))
def test_a_vanishing_stress_leaves_a_new_contracts_fee_alone(seed):
    stress = {"name": "next to nothing", "crash": 1e-10, "rate_shift": 1e-11}
    row = random_row(seed, exposure=None, transaction_cost=0.01)
    (stressed,) = priced(contracts=[row], stresses=[stress], paths=2000).stresses
    assert stressed.gap_fee_change.value == pytest.approx(0, abs=1e-8 * row["value"])


def test_an_obpi_worth_less_than_its_bond_costs_the_issuer_the_rest():
    result = priced(contract=TERMS | {"value": 90, "maturity": 1, "strategy": {"type": "obpi"}}, paths=2)
    assert result.price.gap_fee.value == pytest.approx(100 * exp(-0.02) - 90)
    assert "no_cushion" in result.contracts[0].warning_codes


def test_a_crash_revalues_obpis_calls():
    obpi = TERMS | {"value": 100, "guarantee": 90, "maturity": 5, "strategy": {"type": "obpi"}}
    setting = {"model": {"type": "jump_diffusion", "volatility": 0.2}, "market": {"rate": 0.03}}
    stresses = [{"name": "crash", "crash": 0.25}, {"name": "all", "crash": 1}, {"name": "none"}]
    changes = [
        each.value_change for each in priced(**setting, contract=obpi, paths=2, stresses=stresses).stresses
    ]
    assert changes == pytest.approx([-13.784, 90 * exp(-0.15) - 100, 0], abs=1e-3)


def test_a_locked_fund_never_buys_again_under_a_lag():
    data = {"prices": [100, 100, 75, 50, 50, 25, 25, 25, 25], "per_year": 12}
    terms = {"value": 100, "guarantee": 90, "maturity": 8 / 12, "execution_lag": 1, "max_exposure": None}
    replay = gaprisk.backtest(gaprisk.Backtest(data=data, market={"rate": 0}, contract=TERMS | terms)).replay
    assert replay.loss == pytest.approx(15)


def test_buy_and_hold_is_a_put_with_the_fee_as_a_yield():
    terms = {"value": 45e6, "guarantee": 50e6, "maturity": 10, "management_fee": 0.01, "max_exposure": None}
    contract = TERMS | terms | {"strategy": {"type": "buy_and_hold", "weight": 1}}
    setting = {"model": {"type": "jump_diffusion", "volatility": 0.03}, "market": {"rate": 0.02}}
    result = gaprisk.simulate(gaprisk.Simulation(**setting, contract=contract, seed=1, outputs=["price"]), 1)
    assert_near(result.price.gap_fee, 1656494.0, 0.005)


def random_row(seed, **changes):
    """A running contract with any terms, and a maturity date."""
    draws, (contract, _) = np.random.default_rng(seed), random_case(seed, STRATEGIES[seed % 5])
    row = contract.model_dump(exclude={"maturity", "trades_today"}) | {"id": f"C{seed}"}
    row["maturity_date"] = AS_OF + timedelta(int(draws.integers(60, 500)))
    row["rebalancing"] = str(draws.choice(["weekly", "fortnightly", "monthly", "quarterly"]))
    row["exposure"], row["guarantee"] = contract.value * draws.uniform(0.2, 0.8), contract.value * 0.93
    return row | changes


def assert_agree(pairs):
    """Each pair within its noise, and no drift in them all."""
    noisy = [(a, b) for a, b in pairs if a.standard_error > 1e-9 * a.value]
    scores = np.array([(a.value - b.value) / hypot(a.standard_error, b.standard_error) for a, b in noisy])
    assert len(scores) > len(pairs) / 2
    assert np.abs(scores).max() < 4, scores
    assert np.sqrt(np.mean(scores**2)) < 1.6, scores


def test_a_contracts_fee_is_the_same_alone_and_in_any_book():
    rows = [random_row(seed) for seed in range(20)]
    book = priced(contracts=[*rows, RISKLESS | {"maturity_date": "2027-06-01"}], paths=20_000).contracts
    alone = [
        priced(contracts=[row], paths=20_000, seed=seed).contracts[0] for seed, row in enumerate(rows, 2)
    ]
    assert_agree([(a.price.gap_fee, b.price.gap_fee) for a, b in zip(alone, book, strict=False)])
    for a, b in zip(alone, book, strict=False):
        assert (a.maturity, a.next_rebalancing_date) == (b.maturity, b.next_rebalancing_date)


def test_a_dated_contract_agrees_with_the_same_contract_in_years():
    pairs = []
    for seed, row in enumerate(map(random_row, range(20, 40))):
        (result,) = priced(contracts=[row | {"rebalancing": "weekly"}], paths=20_000, seed=seed).contracts
        terms = {name: term for name, term in row.items() if name not in ("id", "maturity_date")}
        terms |= {"maturity": result.maturity, "rebalancing": {"per_year": 365.25 / 7}}
        contract = terms | {"trades_today": result.next_rebalancing == 0}
        request = gaprisk.Simulation(
            model=MERTON, market={"rate": 0.02}, contract=contract, paths=20_000, seed=seed
        )
        pairs.append((result.price.gap_fee, gaprisk.simulate(request, 1).price.gap_fee))
    assert_agree(pairs)


@pytest.mark.parametrize("seed", range(3))
def test_the_fee_moves_smoothly_from_day_to_day(seed):
    """Holdings grow at the rate, so the fund stays on its target as it passes a rebalancing date."""
    draws = np.random.default_rng(seed)
    maturity, multiplier, fees = AS_OF + timedelta(int(draws.integers(150, 200))), draws.uniform(8, 10), []
    for days in range(36):
        today = AS_OF + timedelta(days)
        floor = 100 * exp(-0.02 * np.busday_count(today, maturity) * 7 / 5 / 365.25)
        terms = {"value": 1.1 * floor, "exposure": 0.1 * multiplier * floor, "maturity_date": maturity}
        row = dated(1, 0, strategy={"type": "cppi", "multiplier": multiplier}) | terms
        fees.append(priced(contracts=[row], as_of=today, paths=60_000).price.gap_fee)
    values, errors = np.array([(fee.value, fee.standard_error) for fee in fees]).T
    assert (np.abs(np.diff(values)) < 0.02 * values[1:] + 4 * np.hypot(errors[1:], errors[:-1])).all()
    assert errors.max() < 0.02 * values.min()
    assert values[-1] < 0.9 * values[0]


@pytest.mark.parametrize("seed", range(40, 55))
def test_a_stress_equals_a_fresh_valuation_of_the_shocked_holdings(seed):
    draws = np.random.default_rng(seed)
    row, crash, shift = random_row(seed), draws.uniform(0, 0.3), draws.uniform(-0.03, 0.03)
    row["peak_value"] = 1.02 * row["value"]
    stress = {"name": "all", "crash": crash, "rate_shift": shift, "volatility_shift": 0.05}
    (stressed,) = priced(contracts=[row], stresses=[stress], paths=500).contracts
    bond = 1 if row["floor"]["type"] == "reserve" else exp(-shift * stressed.maturity)
    risky = row["exposure"] * (1 - crash)
    shocked = row | {"exposure": risky, "value": risky + (row["value"] - row["exposure"]) * bond}
    fresh = priced(
        contracts=[shocked], model=MERTON | {"volatility": 0.17}, market={"rate": 0.02 + shift}, paths=500
    )
    assert stressed.stresses[0].value_change == pytest.approx(shocked["value"] - row["value"])
    assert stressed.stresses[0].gap_fee.value == pytest.approx(fresh.price.gap_fee.value, rel=1e-9)


def test_a_row_with_a_count_is_that_many_rows():
    rows, stresses = (
        [random_row(1), random_row(8, value=90, guarantee=100, exposure=20)],
        [{"name": "a", "crash": 0.2}],
    )
    request = {"paths": 2000, "stresses": stresses, "sensitivities": True}
    counted = value(contracts=[rows[0], rows[1] | {"count": 3}, dated(0, -1, count=2)], **request)
    repeated = value(
        contracts=[rows[0], *(rows[1] | {"id": n} for n in "abc"), dated(0, -1), dated(1, -1)], **request
    )
    parts = {"totals", "price", "risk", "sensitivities", "stresses"}
    assert numbers(counted.model_dump(include=parts)) == pytest.approx(
        numbers(repeated.model_dump(include=parts))
    )
    one, three = repeated.contracts[1], counted.contracts[1]
    assert (three.count, three.value) == (3, 270)
    assert three.price.gap_fee.value == pytest.approx(3 * one.price.gap_fee.value)
    assert three.risk.breach_probability == one.risk.breach_probability


def numbers(node):
    if isinstance(node, dict | list):
        return [
            number for each in (node.values() if isinstance(node, dict) else node) for number in numbers(each)
        ]
    return [node] if isinstance(node, int | float) else []


def test_the_calendar_says_when_a_contract_next_trades():
    rows = {
        "due": ({"maturity_date": "2026-06-05", "exposure": 50}, AS_OF),
        "between": ({"maturity_date": "2026-03-31", "exposure": 50}, date(2026, 1, 30)),
        "new": ({"maturity_date": "2026-03-31"}, AS_OF),
        "told to": ({"maturity_date": "2026-03-31", "exposure": 50, "trades_today": True}, AS_OF),
        "has traded": (
            {"maturity_date": "2026-06-05", "exposure": 50, "trades_today": False},
            date(2026, 2, 5),
        ),
        "last period": ({"maturity_date": "2026-01-20", "exposure": 50}, None),
    }
    result = priced(contracts=[TERMS | terms | {"id": id} for id, (terms, _) in rows.items()], paths=2)
    assert [each.next_rebalancing_date for each in result.contracts] == [day for _, day in rows.values()]
    with pytest.raises(ValidationError, match="keeps its exposure"):
        priced(contracts=[dated(1, 90, trades_today=False)])


def test_books_and_backtests_count_days_alike():
    days = [day for day in (AS_OF + timedelta(n) for n in range(100)) if day.weekday() < 5]
    data = {"prices": [100] * len(days), "dates": days, "per_year": 252}
    replay = gaprisk.backtest(
        gaprisk.Backtest(data=data, market={"rate": 0}, contract=TERMS | {"maturity": 1})
    ).replay
    book = priced(contracts=[dated(day, (day - AS_OF).days) for day in days[1:]], paths=2)
    assert [each.maturity for each in book.contracts] == [mark.time for mark in replay.series[1:]]
