"""Every figure of an instant answer, against the plain simulator or a lognormal law."""

from math import exp, sqrt

import numpy as np
import pytest
from scipy import stats

import gaprisk
from tests.engine.figures import definitions, simulator
from tests.engine.figures.agreement import assert_figures, assert_histogram
from tests.engine.figures.cases import KOU, LEVELS, MERTON, PREMIA, contract, cppi, setting

PATHS = 200_000
MODEL = MERTON | {"jumps": KOU, "real_world": PREMIA}


def assert_answer(answer, world, terms, paths=PATHS):
    ((pricing, real),) = simulator.run_both(**world, contracts=[terms], paths=paths)
    assert (answer.risk.measure, [each.level for each in answer.risk.tail]) == ("real_world", LEVELS)
    assert answer.relative_error < 0.002
    assert_figures(answer, definitions.issuer(pricing, real, LEVELS))
    assert_histogram(answer.risk.distribution, real.loss, real.loss > 0)


@pytest.mark.parametrize(
    "yields", [{"dividend_yield": 0.02}, {"reserve_yield": 0.01, "borrowing_spread": 0.05}]
)
def test_the_grid(yields):
    world = setting(MODEL, 0.06, **yields)
    answer = gaprisk.gap_risk(gaprisk.GapRisk(**world, contract=contract(), levels=LEVELS))
    assert answer.method == "grid"
    assert_answer(answer, world, contract())


def test_the_closed_forms_are_the_limit_of_frequent_trading():
    world = setting(MODEL | {"volatility": 0.05, "arrivals": {"type": "poisson", "intensity": 3}}, 0.1)
    terms = contract(maturity=0.3, max_exposure=None, rebalancing="continuous")
    answer = gaprisk.gap_risk(gaprisk.GapRisk(**world, contract=terms, levels=LEVELS))
    assert answer.method == "closed_form"
    assert_answer(answer, world, terms | {"rebalancing": {"per_year": 300}}, PATHS // 4)


def test_the_multiplier_for_a_budget_and_the_figures_at_it():
    target = {"metric": "breach_probability", "value": 0.3}
    terms = contract(strategy={"type": "cppi"})
    answer = gaprisk.find_multiplier(
        gaprisk.MultiplierSearch(**setting(MODEL), contract=terms, target=target, levels=LEVELS)
    )
    assert answer.risk.breach_probability.value == pytest.approx(0.3, rel=1e-3)
    assert_answer(answer, setting(MODEL), contract(strategy=cppi(answer.multiplier)))


def test_a_sweep():
    vary = {"type": "guarantee", "values": [245, 210]}
    result = gaprisk.sweep(gaprisk.Sweep(**setting(MODEL), contract=contract(), vary=vary, levels=LEVELS))
    assert (result.varied, [point.value for point in result.points]) == ("guarantee", [245, 210])
    for point in result.points:
        assert_answer(point, setting(MODEL), contract(guarantee=point.value))


def test_without_jumps_the_cushion_is_lognormal():
    model = {"type": "jump_diffusion", "volatility": 0.15, "real_world": {"type": "drift", "drift": 0.07}}
    terms = contract(strategy=cppi(3), max_exposure=None, rebalancing="continuous")
    outcome = gaprisk.gap_risk(gaprisk.GapRisk(**setting(model), contract=terms, levels=LEVELS)).outcome
    median = (250 - 230 * exp(-0.03 * 1.6)) * exp((0.03 + 3 * 0.04 - 0.45**2 / 2) * 1.6)
    law, benchmark = stats.lognorm(0.45 * sqrt(1.6), loc=230, scale=median), 250 * exp(0.03 * 1.6)
    assert (outcome.mean.value, outcome.stdev.value) == pytest.approx((law.mean(), law.std()))
    assert outcome.capital_loss_probability.value == pytest.approx(law.cdf(250))
    levels = [each.level for each in outcome.percentiles]
    assert [each.value for each in outcome.percentiles] == pytest.approx(law.ppf(levels))
    for tail, level in zip(outcome.tail, LEVELS, strict=True):
        worst = law.ppf(1 - level)
        assert tail.value_at_risk.value == pytest.approx(benchmark - worst)
        assert tail.expected_shortfall.value == pytest.approx(
            benchmark - law.expect(ub=worst, conditional=True)
        )
    inner = outcome.distribution.edges[1:-1]
    assert outcome.distribution.probabilities == pytest.approx(np.diff([0, *law.cdf(inner), 1]), abs=1e-6)
