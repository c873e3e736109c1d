"""The grid for a fund that does not trade today."""

from math import exp, log, sqrt

import pytest
from scipy.stats import norm

import gaprisk
from tests.engine.simulation.reference import MERTON, contract, model, request
from tests.engine.simulation.runs import assert_near, codes, exact, run

WAITING = {"trades_today": False, "maturity": 1.04, "value": 1.02}
CASES = {
    "over its target": ({"rate": 0.03}, {"exposure": 0.6}),
    "under its target": ({"rate": 0.03}, {"exposure": 0.05}),
    "in cash": ({"rate": 0.03}, {"exposure": 0}),
    "under the floor": ({"rate": 0.03}, {"exposure": 0.5, "value": 0.965}),
    "on the floor": ({"rate": 0}, {"exposure": 0.5, "value": 1}),
    "locked": ({"rate": 0.03}, {"exposure": 0.6, "locked": True}),
    "unlevered": ({"rate": 0.03}, {"exposure": 0.6, "strategy": {"type": "cppi", "multiplier": 0.5}}),
    "whole period": (
        {"rate": 0.03, "borrowing_spread": 0.05},
        {"exposure": 2.5, "maturity": 1, "value": 1.2},
    ),
    "last period": ({"rate": 0.03}, {"exposure": 0.3, "maturity": 0.05}),
    "low yield": ({"rate": 0.03, "reserve_yield": 0.01}, {"exposure": 0.6}),
    "no guarantee": ({"rate": 0.03}, {"exposure": 8, "guarantee": 0, "max_exposure": 4}),
    "rare": ({"rate": 0.03}, {"exposure": 0.16, "strategy": {"type": "cppi", "multiplier": 2}}),
}


@pytest.mark.parametrize(("market", "terms"), CASES.values(), ids=CASES)
def test_the_grid_agrees_with_a_simulation(market, terms):
    case = request(MERTON, market, **WAITING | terms)
    grid, simulated = exact(case, levels=[0.99]), run(case, 200_000, levels=[0.99])
    assert grid.relative_error < 0.002
    assert_near(simulated.price.gap_fee, grid.price.gap_fee.value)
    assert_near(simulated.risk.breach_probability, grid.risk.breach_probability.value)
    assert_near(simulated.risk.breach_shortfall.mean, grid.risk.breach_shortfall.mean.value)
    assert_near(simulated.risk.tail[0].expected_shortfall, grid.risk.tail[0].expected_shortfall.value)


def test_the_last_period_is_a_put():
    case = request(model(0.3), {"rate": 0.03}, **WAITING | {"maturity": 0.05, "exposure": 0.4})
    strike, total = exp(-0.0015) - 0.62, 0.3 * sqrt(0.05)
    score = log(strike / 0.4) / total
    put = strike * norm.cdf(score + total / 2) - 0.4 * norm.cdf(score - total / 2)
    assert exact(case).price.gap_fee.value == pytest.approx(put, rel=1e-3)


def test_a_fund_in_cash_under_its_floor_breaches_on_its_first_date():
    result = exact(request(MERTON, {"rate": 0.03}, **WAITING | {"value": 0.9, "exposure": 0}))
    assert result.risk.breach_shortfall.mean.value == pytest.approx(exp(-0.03) - 0.9 * exp(0.03 * 0.04))


def test_a_level_typed_as_its_complement_is_warned_about():
    setting, one = {"model": MERTON, "market": {"rate": 0.03}, "levels": [0.01]}, {"contract": contract()}
    sampled, varied = setting | {"paths": 100}, one | {"vary": {"type": "multiplier", "values": [2]}}
    for result in (
        gaprisk.simulate(gaprisk.Simulation(**sampled, **one)),
        gaprisk.compare(gaprisk.Comparison(**sampled, contracts=[contract()])),
        gaprisk.simulate_sweep(gaprisk.SimulatedSweep(**sampled, **varied)),
        gaprisk.value_book(gaprisk.Valuation(**sampled, **one)),
        gaprisk.gap_risk(gaprisk.GapRisk(**setting, **one)),
        gaprisk.sweep(gaprisk.Sweep(**setting, **varied)),
        gaprisk.asset_risk(gaprisk.JumpDiffusion(**MERTON), 1, [0.01], gaprisk.Market(rate=0)),
    ):
        assert "give 0.99" in next(each.message for each in result.warnings if each.code == "low_level")
    assert "low_level" not in codes(exact(request(MERTON)))
