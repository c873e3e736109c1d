"""Riders in simulations, comparisons and sweeps."""

import json
from math import hypot
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

from gaprisk import (
    Comparison,
    SimulatedSweep,
    Simulation,
    Sweep,
    Valuation,
    compare,
    simulate,
    simulate_sweep,
    sweep,
    value_book,
)
from gaprisk.engine.core.accumulator import pack, unpack
from gaprisk.engine.risk.simulation import plan_simulation
from tests.engine.products.rider_cases import CASES
from tests.engine.risk.book.cases import HAWKES, VASICEK
from tests.engine.simulation.reference import figure
from tests.engine.simulation.runs import assert_honest, assert_near, codes, run

FAIR = CASES["fair-charge"][0]


def changed(request, **terms):
    return request | {"contract": request["contract"] | terms}


def assert_agrees(result, figures):
    for path, (value, error) in figures.items():
        estimate = figure(result.model_dump(), path)
        assert abs(estimate["value"] - value) < 4.5 * hypot(error, estimate["standard_error"]), path
        assert estimate["standard_error"] < 0.1 * value, path


@pytest.mark.parametrize("name", CASES)
def test_a_simulation_and_a_book_of_one_agree_with_an_independent_simulator(name):
    request, figures = CASES[name]
    assert_agrees(run(request, 60_000, levels=[0.99]), figures)
    book = value_book(
        Valuation(**request, paths=30_000, seed=1, levels=[0.99], aggregation="undiscounted"), 1
    )
    figures = {path: each for path, each in figures.items() if not path.startswith("outcome")}
    assert_agrees(book, figures)
    assert_agrees(book.contracts[0], figures)


def test_all_figures_are_at_the_fair_charge_where_the_income_is_worth_the_fee():
    fair = run(FAIR, 20_000)
    again = run(changed(FAIR, guarantee_charge=fair.price.fair_charge.value), 20_000)
    assert (again.risk, again.outcome, again.price.gap_fee) == (fair.risk, fair.outcome, fair.price.gap_fee)
    assert abs(fair.price.net_value.value) < 0.05 * fair.price.net_value.standard_error
    assert run(FAIR, 20_000, outputs=["risk"]).price.fair_charge == fair.price.fair_charge


def test_the_fair_charge_has_an_honest_standard_error():
    results = [run(FAIR, 3000, seed, outputs=["price"]) for seed in range(60)]
    assert_honest(results, {"price.fair_charge": CASES["fair-charge"][1]["price.fair_charge"][0]})


def test_a_fair_plan_can_be_stored_and_shows_its_progress():
    request, shares = Simulation(**FAIR, paths=9000, seed=1), []
    sums = unpack(pack(plan_simulation(request).run_part(0, 1, shares.append)))
    assert plan_simulation(request).finish(sums, 0.0).price == simulate(request, 2).price
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)


def test_a_fair_charge_meets_a_target_error():
    result = simulate(Simulation(**FAIR, target_relative_error=0.03, seed=1, outputs=["price"]), 1)
    assert result.price.gap_fee.standard_error < 0.03 * result.price.gap_fee.value
    assert abs(result.price.net_value.value) < 0.05 * result.price.net_value.standard_error


def test_a_fund_with_no_cushion_has_no_fair_charge_and_one_with_no_risk_pays_nothing():
    lost = run(changed(FAIR, value=80), 100)
    assert lost.price.fair_charge is None
    assert "no_fair_charge" in codes(lost)
    assert lost.price.gap_fee.value == pytest.approx(100 * 2.718281828**-0.15 - 80)
    assert run(changed(FAIR, strategy={"type": "cppi", "multiplier": 1}), 100).price.fair_charge.value == 0


def test_each_contract_in_a_comparison_or_a_sweep_gets_its_own_fair_charge():
    setting = {"model": FAIR["model"], "market": FAIR["market"], "paths": 10_000, "seed": 1}
    contracts = [FAIR["contract"] | {"strategy": {"type": "cppi", "multiplier": m}} for m in (4, 5)]
    compared = compare(Comparison(**setting, contracts=contracts), 1).contracts
    vary = {"type": "multiplier", "values": [4, 5]}
    swept = simulate_sweep(SimulatedSweep(**setting, contract=FAIR["contract"], vary=vary), 1).points
    assert [each.price for each in compared] == [each.price for each in swept]
    assert compared[0].price.fair_charge.value < compared[1].price.fair_charge.value
    assert_agrees(compared[1], CASES["fair-charge"][1])


def test_early_payments_are_discounted_along_each_paths_own_rates():
    """Both settlements give one fee whatever the rates, since a locked fund holds the floor's bond."""
    request = changed(FAIR, guarantee_charge=0) | {"market": {"rate": VASICEK}}
    early = changed(request, settlement="breach")
    contracts = [request["contract"], early["contract"]]
    both = compare(
        Comparison(model=FAIR["model"], market=request["market"], contracts=contracts, paths=20_000, seed=1),
        1,
    )
    gap, fee = both.differences[0].gap_fee, both.contracts[0].price.gap_fee
    assert abs(gap.value) < 4.5 * gap.standard_error < 0.01 * fee.value
    assert_agrees(run(early, 20_000), {"price.gap_fee": (fee.value, fee.standard_error)})


@pytest.mark.parametrize("name", ["running-charge", "death-benefit", "between-dates"])
def test_the_years_add_up_to_the_whole(name):
    request = CASES[name][0]
    book = value_book(Valuation(**request, paths=4000, seed=1, by_year=True), 1)
    for result in run(request, 4000, by_year=True), book:
        price, risk = result.price, result.risk
        assert [year.year for year in price.by_year] == list(
            range(1, -int(-request["contract"]["maturity"] // 1) + 1)
        )
        assert sum(year.payments.value for year in price.by_year) == pytest.approx(price.gap_fee.value)
        income = price.charge_income.value if price.charge_income else 0
        assert sum(year.income.value for year in price.by_year) == pytest.approx(income)
        paid = sum(year.payments.value for year in risk.by_year)
        assert paid == pytest.approx(
            (result.contracts[0] if result is book else result).risk.expected_loss.value
        )


def test_a_riskless_funds_yearly_income_is_known():
    request = changed(
        FAIR, strategy={"type": "constant_mix", "weight": 0}, guarantee=0, guarantee_charge=0.02
    )
    result = run(changed(request, lapse_rate=[0, 1]), 10, by_year=True)
    incomes = [year.income.value for year in result.price.by_year]
    assert incomes == pytest.approx([100 * (1 - 2.718281828**-0.02), 0, 0, 0, 0])


def test_an_investor_who_stays_is_paid_up_to_the_guarantee_as_it_then_stands():
    flows = [{"type": "premium", "amount": 50, "first": 1}]
    request = changed(FAIR, guarantee_charge=0, value=50, cash_flows=flows, lapse_rate=0.5)
    outcome = run(request, 10).outcome
    assert outcome.mean.value < 150
    assert outcome.after_guarantee.mean.value == pytest.approx(150)
    assert outcome.after_guarantee.percentiles[0].value == pytest.approx(150)


@pytest.mark.parametrize("name", ["protected-fund", "savings-plan", "bank-note"])
def test_the_example_products_run(name):
    request = json.loads((Path(__file__).parents[3] / f"examples/{name}.json").read_text())
    price = simulate(Simulation(**request | {"paths": 4000}), 1).price
    assert price.gap_fee.value > 0 < price.charge_income.value


@pytest.mark.parametrize(
    ("pointer", "values"),
    [
        ("/model/jumps/mean", [-0.15, -0.1501]),
        ("/market/rate", [0.03, 0.03001]),
        ("/contract/max_exposure", [1.5, 1.501]),
    ],
)
def test_a_sweep_varies_any_number_on_the_same_random_numbers(pointer, values):
    request = changed(FAIR, guarantee_charge=0) | {
        "vary": {"type": "number", "pointer": pointer, "values": values}
    }
    fees = [
        point.price.gap_fee
        for point in simulate_sweep(SimulatedSweep(**request, paths=20_000, seed=1), 1).points
    ]
    assert 0 < abs(fees[0].value - fees[1].value) < 0.3 * fees[0].standard_error
    exact = [point.price.gap_fee.value for point in sweep(Sweep(**request)).points]
    assert exact[0] != exact[1]
    assert_near(fees[1], exact[1])


@pytest.mark.parametrize(
    ("pointer", "blamed"),
    [
        ("/paths", "pointer"),
        ("/model/volatilty", "pointer"),
        ("/model/jumps", "pointer"),
        ("/model/volatility", "values/1"),
    ],
)
def test_a_sweep_names_a_pointer_or_a_value_that_does_not_fit(pointer, blamed):
    with pytest.raises(ValidationError) as error:
        SimulatedSweep(**FAIR, vary={"type": "number", "pointer": pointer, "values": [0.1, -1]})
    assert error.value.errors()[0]["ctx"]["error"].pointer == f"/vary/{blamed}"


def test_sample_paths_on_every_date_show_the_asset_that_moved_the_fund():
    request = changed(
        FAIR, guarantee_charge=0, rebalancing="weekly", strategy={"type": "buy_and_hold", "weight": 1}
    )
    paths = run(request | {"model": HAWKES}, 100, sample_paths=5, every_date=True).outcome.sample_paths
    for path in paths:
        assert path.times == pytest.approx(np.arange(261) / 52)
        assert path.value == pytest.approx(100 * np.array(path.asset))
        # The intensity decays from 2 to 0.6, and only a jump raises it.
        excess = np.array(path.intensity) - 0.6
        kicks = excess[1:] - excess[:-1] * np.exp(-3 / 52)
        assert excess[0] == pytest.approx(1.4)
        assert np.all((np.abs(kicks) < 1e-5) | (kicks > 1.8))
    assert max(max(path.intensity) for path in paths) > 2
    garch = {"type": "garch", "initial_volatility": 0.25, "omega": 2e-6, "alpha": 0, "gamma": 0, "beta": 0.9}
    model = garch | {"degrees_of_freedom": 6}
    (path,) = run(request | {"model": model}, 100, sample_paths=1, every_date=True).outcome.sample_paths
    assert [path.volatility[0], path.volatility[-1]] == pytest.approx([0.25, (252 * 2e-5) ** 0.5], rel=1e-4)


def test_sample_paths_show_hestons_volatility_as_it_reverts():
    heston = {
        "type": "heston",
        "long_run_volatility": 0.3,
        "mean_reversion": 2,
        "volatility_of_variance": 1e-3,
    }
    model = HAWKES | {"real_world": None, "stochastic_variance": heston | {"correlation": 0}}
    (path,) = run(FAIR | {"model": model}, 100, sample_paths=1, every_date=True).outcome.sample_paths
    variances = 0.09 + (0.12**2 - 0.09) * np.exp(-2 * np.array(path.times))
    assert path.volatility == pytest.approx(np.sqrt(variances), rel=0.01)
    assert path.intensity[0] == pytest.approx(2)
