"""Riders in books: real dates, stressed exits, and underlyings that contracts share."""

from datetime import date, timedelta

import numpy as np
import pytest

from gaprisk.engine.dates.weekdays import date_after
from gaprisk.engine.products.schedule import events_of
from tests.engine.products.rider_cases import CASES
from tests.engine.risk.book.cases import TERMS, assert_near, dated, valuation, value

MONTHLY = {"type": "premium", "amount": 10, "first_date": "2020-01-31", "per_year": 12}
PLAN = TERMS | {"id": "plan", "maturity_date": "2027-05-31", "exposure": 50, "cash_flows": [MONTHLY]}


def days_of(contract, as_of, kind="flow_dates"):
    (product,) = valuation(contracts=[contract], as_of=as_of).running.values()
    dates = getattr(events_of(product.contract, product.times), kind)
    return [str(date_after(as_of, time)) for time in product.times[dates]]


@pytest.mark.parametrize("first_date", ["2020-01-31", "2021-03-10", "2026-03-01"])
@pytest.mark.parametrize("rebalancing", ["daily", "weekly", "monthly", "quarterly"])
def test_from_night_to_night_each_premium_is_due_until_its_date_and_never_again(first_date, rebalancing):
    plan = PLAN | {"cash_flows": [MONTHLY | {"first_date": first_date}], "rebalancing": rebalancing}
    first = date(2026, 1, 1)
    whole = days_of(plan, first)
    assert len(whole) >= 11
    for today in (first + timedelta(days) for days in range(1, 100)):
        assert days_of(plan, today) == [day for day in whole if day > str(today)], today


def test_dated_flows_fall_on_the_next_rebalancing_date_and_a_weekend_moves_to_friday():
    today, ends = date(2026, 1, 15), ["2026-01-30", "2026-02-27", "2026-03-31"]
    for first_date in "2020-01-31", "2021-03-10":
        flows = [MONTHLY | {"first_date": first_date, "last_date": "2026-03-31"}]
        assert days_of(PLAN | {"cash_flows": flows}, today) == ends
    once = [
        {"type": "withdrawal", "amount": 1, "first_date": day}
        for day in ("2025-12-31", "2026-01-02", "2027-05-03")
    ]
    assert days_of(PLAN | {"cash_flows": once}, today) == ends[:1]
    lock_in = {"share": 0.9, "per_year": 4, "first_date": "2026-06-01", "last_date": "2026-12-31"}
    assert days_of(PLAN | {"lock_in": lock_in}, today, "lock_in_dates") == ["2026-08-31", "2026-11-30"]


def test_a_savings_plan_keeps_its_fee_over_the_night_before_a_premium():
    eve = value(contracts=[PLAN], as_of="2026-01-29", paths=20_000, outputs=["price"])
    day = value(
        contracts=[PLAN | {"value": 120, "guarantee": 110}],
        as_of="2026-01-30",
        paths=20_000,
        outputs=["price"],
    )
    assert_near(eve.price.gap_fee, day.price.gap_fee)


@pytest.mark.parametrize("name", ["savings-plan", "withdrawals-and-lock-in", "death-benefit"])
def test_a_row_on_real_dates_is_worth_what_the_contract_in_years_is(name):
    request, figures = CASES[name]
    row = request["contract"] | {
        "id": "a",
        "maturity_date": date(2026 + request["contract"]["maturity"], 1, 5),
    }
    del row["maturity"]
    result = value(model=request["model"], market=request["market"], contracts=[row], outputs=["price"])
    assert_near(result.price.gap_fee, figures["price.gap_fee"][0])


def test_lists_of_exit_rates_count_from_the_start_date():
    rows = [
        dated("stays", 700),
        dated("new", 700, lapse_rate=[0.5, 0.5, 0.5, 0.1]),
        dated("old", 700, lapse_rate=[0.5, 0.5, 0.5, 0.1], start_date="2022-06-01"),
    ]
    stays, new, old = value(contracts=rows, paths=500).contracts
    for contract, rate in (new, 0.5), (old, 0.1):
        assert contract.price.gap_fee.value == pytest.approx(
            stays.price.gap_fee.value * (1 - rate) ** stays.maturity
        )
        assert contract.risk.breach_probability == stays.risk.breach_probability


def test_stresses_shift_the_exit_rates_and_pass_through_beta():
    rows = [
        dated(0, 700),
        dated(1, 700, lapse_rate=[0.1, 0.1]),
        dated(2, 700, exposure=40, underlying={"beta": 0.5}),
    ]
    stresses = [
        {"name": "lapses", "lapse_factor": 2, "lapse_shift": 0.1},
        {"name": "deaths", "mortality_shift": 0.2},
        {"name": "crash", "crash": 0.2},
    ]
    plain, lapsing, mapped = value(contracts=rows, stresses=stresses, paths=500).contracts
    fee, years = plain.price.gap_fee.value, plain.maturity
    assert [each.gap_fee.value for each in plain.stresses[:2]] == pytest.approx(
        [fee * 0.9**years, fee * 0.8**years]
    )
    assert lapsing.stresses[0].gap_fee.value == pytest.approx(fee * 0.7**years)
    assert mapped.stresses[2].value_change == pytest.approx(-40 * 0.5 * 0.2)


def test_contracts_share_a_residual_only_by_name_and_contributions_add_up():
    def fund(id, name, **terms):
        return dated(id, 700, underlying={"name": name, "beta": 0.2, "residual_volatility": 0.4}, **terms)

    rows = [
        fund(0, "A"),
        fund(1, "B"),
        fund(2, "A"),
        fund(3, None),
        fund(4, None),
        fund(5, "A", rebalancing="weekly"),
    ]
    result = value(contracts=rows, paths=9000)
    fees = [contract.price.gap_fee for contract in result.contracts]
    assert fees[0] == fees[2]
    assert len({fee.value for fee in fees[:5]}) == 4
    assert_near(fees[0], fees[3], 0.3)
    parts = np.sum(
        [[tail.contribution.value for tail in each.risk.tail] for each in result.contracts], axis=0
    )
    assert parts == pytest.approx([tail.expected_shortfall.value for tail in result.risk.tail])


def test_a_books_income_and_stresses_are_at_each_contracts_own_charge():
    rows = [
        dated(0, 700),
        dated(1, 700, guarantee_charge="fair", count=3),
        dated(2, 900, guarantee_charge=0.01),
    ]
    rows += [dated(3, 700, guarantee_charge="fair", value=80), dated(4, -5, guarantee_charge="fair")]
    options = {"paths": 3000, "stresses": [{"name": "jumps", "jump_intensity_factor": 2}]}
    result = value(contracts=rows, **options)
    plain, fair, fixed, lost, _ = result.contracts
    assert plain.price.charge_income is None
    assert lost.price.fair_charge is None
    assert "no_fair_charge" in lost.warning_codes
    assert "no_fair_charge" in {each.code for each in result.warnings}
    assert fair.price.charge_income.value == pytest.approx(fair.price.gap_fee.value, rel=0.01)
    assert result.price.charge_income.value == pytest.approx(
        fair.price.charge_income.value + fixed.price.charge_income.value
    )
    assert result.price.net_value.value == pytest.approx(
        result.price.gap_fee.value - result.price.charge_income.value
    )
    (stress,) = result.stresses
    assert stress.net_value_change.value == pytest.approx(
        stress.gap_fee.value - stress.charge_income.value - result.price.net_value.value
    )
    rows[1]["guarantee_charge"] = fair.price.fair_charge.value
    assert value(contracts=rows, **options).contracts[1].stresses == fair.stresses
