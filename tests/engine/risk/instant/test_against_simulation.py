"""Three methods with no code in common must agree on random models."""

import numpy as np
import pytest

from gaprisk.engine.risk.instant.gap_risk import GapRisk, gap_risk
from gaprisk.engine.risk.simulation import simulate
from gaprisk.engine.simulation.request import Simulation
from tests.engine.risk.instant.cases import CRASHES, case, estimates, kou, model, normal, random_case, values

PATHS = 200_000


def assert_agrees(request):
    instant = gap_risk(GapRisk(**request))
    simulated = estimates(simulate(Simulation(**request, paths=PATHS, seed=1), threads=1))
    for name, exact in values(instant).items():
        figure = simulated[name]
        # A simulation reads its tail from a histogram, which blurs an atom by a little.
        slack = (1e-9 + instant.relative_error + 0.002 * (" " in name)) * exact + 1e-12
        slack += 3 / PATHS * name.endswith("probability")
        assert abs(figure.value - exact) <= 4.5 * (figure.standard_error or 0) + slack, name
    return instant


@pytest.mark.parametrize("seed", range(16))
def test_closed_forms(seed):
    assert len(values(assert_agrees(random_case(seed, "continuous")))) == 12


@pytest.mark.parametrize("seed", range(4))
def test_closed_forms_with_a_reserve_yield(seed):
    request = random_case(seed, "continuous")
    request["market"]["reserve_yield"] = request["market"]["rate"] + 0.03
    assert set(values(assert_agrees(request))) == {"breach_probability", "shortfall_mean", "shortfall_stdev"}


@pytest.mark.parametrize("seed", range(8))
def test_closed_forms_with_hawkes_arrivals(seed):
    assert "gap_fee" in values(assert_agrees(random_case(seed, "continuous", clustered=True)))


@pytest.mark.parametrize("seed", range(20))
def test_grid(seed):
    request = random_case(
        seed, ["monthly", "quarterly", "weekly", {"per_year": 1.7}, "fortnightly"][seed % 5]
    )
    request["contract"]["max_exposure"] = [None, 1, 1.5][seed % 3]
    extra = np.random.default_rng(seed).uniform(0.005, 0.03)
    if seed >= 8:
        request["market"]["reserve_yield"] = request["market"]["rate"] + extra * (-1) ** (seed // 2)
    if seed >= 14:
        request["market"]["borrowing_spread"] = extra
    assert assert_agrees(request).relative_error < 0.001


EDGES = {
    "zero volatility": {"model": model(0, 0.8, kou(0.7, 0.2, 0.03))},
    "fixed jumps": {"model": model(0.1, 0.5, normal(-0.3, 0))},
    # Two jumps in a month have a chance of 0.97%, which puts the 99% VaR at the edge of a gap.
    "zero volatility and fixed jumps": {"model": model(0, 0.5, normal(-0.3, 0), 0.04)},
    "almost sure breach": {"model": model(0.05, 8, normal(-0.3, 0.05), drift=0.1)},
    "zero rate": {"market": 0.0},
    "negative rate": {"market": -0.02},
    "multiplier of 1": {"multiplier": 1},
    "multiplier under 1": {"multiplier": 0.5},
    "no guarantee": {"guarantee": 0, "market": {"rate": 0.02, "reserve_yield": 0.04}},
    "under the floor": {"guarantee": 1.2},
    "on the floor": {"guarantee": 1, "market": 0.0},
    "locked": {"locked": True},
    "running": {"exposure": 0.9, "peak_value": 1.4},
}


@pytest.mark.parametrize("rebalancing", ["continuous", "monthly"])
@pytest.mark.parametrize("edge", EDGES)
def test_edges(edge, rebalancing):
    assert_agrees(case(rebalancing=rebalancing, **{"guarantee": 0.9, "maturity": 1.3, **EDGES[edge]}))


@pytest.mark.parametrize(
    "terms",
    [
        {"model": model(0.3), "multiplier": 6, "max_exposure": 2},
        {"maturity": 0.1},
        {"after_breach": "resume", "market": {"rate": 0.03, "reserve_yield": 0.01}, "max_exposure": 1},
        {"multiplier": 0.8, "market": {"rate": 0.05, "reserve_yield": 0.02}, "guarantee": 1.05},
        {"multiplier": 0, "market": {"rate": 0.05, "reserve_yield": 0.0}, "guarantee": 1.05},
        {"guarantee": 1.08, "market": {"rate": 0.02, "reserve_yield": 0.04}},
        {"guarantee": 0, "max_exposure": 3, "market": {"rate": 0.02, "borrowing_spread": 0.05}},
        {"guarantee": 0.5, "max_exposure": 3, "market": {"rate": 0.02, "borrowing_spread": 0.05}},
    ],
)
def test_edges_of_the_grid(terms):
    assert_agrees(case(**{"model": CRASHES, "rebalancing": "quarterly", **terms}))


@pytest.mark.parametrize("seed", range(4))
def test_the_grid_tends_to_the_closed_form(seed):
    def solved(rebalancing):
        return np.array(list(values(gap_risk(GapRisk(**random_case(seed, rebalancing)))).values()))

    limit = solved("continuous")
    gaps = [np.abs(solved({"per_year": n}) - limit).max() / limit.max() for n in (10, 100, 1000)]
    assert gaps[0] > 3 * gaps[1] > 9 * gaps[2]
    assert solved({"per_year": 100_000}) == pytest.approx(limit, rel=0.002)


def test_black_scholes_outcome():
    request = case(model(0.15, drift=0.06), multiplier=3, guarantee=0.9)
    exact = gap_risk(GapRisk(**request)).outcome
    simulated = simulate(Simulation(**request, paths=PATHS, seed=1), threads=1).outcome

    def flat(outcome):
        tails = [figure for tail in outcome.tail for figure in (tail.value_at_risk, tail.expected_shortfall)]
        return [outcome.mean, outcome.stdev, outcome.capital_loss_probability, *outcome.percentiles, *tails]

    for ours, theirs in zip(flat(exact), flat(simulated), strict=True):
        assert ours.value == pytest.approx(theirs.value, abs=4.5 * theirs.standard_error)
    assert sum(exact.distribution.probabilities) == pytest.approx(1)
