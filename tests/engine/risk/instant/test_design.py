"""The multiplier for a budget, and sweeps."""

from math import expm1

import pytest
from pydantic import ValidationError

from gaprisk.engine.core import deadline
from gaprisk.engine.core.errors import InputError, NumericalError
from gaprisk.engine.risk.instant.multiplier import MultiplierSearch, find_multiplier
from gaprisk.engine.risk.instant.sweep import Sweep, sweep
from tests.engine.risk.instant.cases import CLUSTERS, MSFT, answer, case, codes, model, normal, values


def search(metric, value, level=None, **terms):
    target = {"metric": metric, "value": value, "level": level}
    return find_multiplier(MultiplierSearch(**case(multiplier=None, **terms), target=target))


def test_cont_and_tankovs_multiplier_for_microsoft():
    assert search("breach_probability", 0.05, model=MSFT, maturity=5).multiplier == pytest.approx(5.33302846)


@pytest.mark.parametrize("terms", [{}, {"rebalancing": "monthly", "max_exposure": 1.5}])
@pytest.mark.parametrize(
    "name",
    [
        "breach_probability",
        "loss_probability",
        "expected_loss",
        "gap_fee",
        "value_at_risk 0.99",
        "expected_shortfall 0.99",
    ],
)
def test_the_search_inverts_each_metric(name, terms):
    terms = {"model": model(0.1, 0.8, normal(-0.2, 0.1), drift=0.2), **terms}
    budget = values(answer(multiplier=3.7, **terms))[name]
    metric, *level = name.split()
    found = search(metric, budget, *map(float, level), **terms)
    assert found.multiplier == pytest.approx(3.7, rel=1e-4)
    assert budget * 0.9999 < values(found)[name] <= budget


def test_hawkes_arrivals():
    found = search("breach_probability", 0.718311765, model=CLUSTERS, maturity=5)
    assert found.multiplier == pytest.approx(7)


@pytest.mark.parametrize("budget", [0, 0.05])
def test_where_the_metric_jumps_the_answer_is_on_the_safe_side(budget):
    found = search("breach_probability", budget, model=model(0.1, 1, normal(-0.2, 0)))
    assert found.multiplier == pytest.approx(-1 / expm1(-0.2), rel=1e-8)
    assert found.risk.breach_probability.value == 0


def test_a_metric_that_falls_again_gives_its_first_crossing():
    terms = {"model": model(0.3, 0.1, normal(-0.3, 0.1)), "levels": []}
    found = search("value_at_risk", 0.005, 0.95, **terms)
    assert codes(found)[0] == "not_monotone"
    assert found.multiplier < 10
    assert found.risk.tail[0].value_at_risk.value == pytest.approx(0.005)


def test_a_peak_between_two_rungs_is_found():
    terms = {"model": model(0.3, 0.1, normal(-0.3, 0.1)), "levels": [0.95]}
    peak = max(values(answer(multiplier=m / 2, **terms))["value_at_risk 0.95"] for m in range(10, 24))
    assert search("value_at_risk", peak * 0.999, 0.95, **terms).multiplier < 12


def test_a_target_that_low_multipliers_miss():
    market = {"rate": 0.03, "reserve_yield": 0.0}
    terms = {"model": model(0.1, drift=0.15), "rebalancing": "quarterly", "market": market, "guarantee": 1.01}
    found = search("loss_probability", 0.2, **terms)
    assert found.risk.loss_probability.value == pytest.approx(0.2, rel=1e-4)
    assert answer(multiplier=found.multiplier * 1.02, **terms).risk.loss_probability.value > 0.2
    assert "not_monotone" in codes(found)


def test_a_target_that_cannot_be_met():
    found = search("gap_fee", 0.1, market=0.0, guarantee=1.25)
    assert (found.multiplier, found.risk) == (None, None)
    assert (found.reachable.lowest, found.reachable.highest) == (0.25, 0.25)
    assert codes(found) == ["target_unreachable"]


def test_a_target_that_is_never_exceeded():
    found = search("breach_probability", 0.5, model=model(0.1, 0.1, normal(-0.3, 0)))
    assert found.multiplier == 1000
    assert (found.reachable.lowest, found.reachable.highest) == pytest.approx((0, -expm1(-0.3)))
    assert codes(found)[0] == "target_not_binding"


def test_a_metric_with_no_instant_method_is_refused():
    with pytest.raises(InputError, check=lambda error: error.code == "needs_simulated_sweep") as refused:
        search("value_at_risk", 0.1, 0.99, model=CLUSTERS)
    assert refused.value.pointer == "/target/metric"


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (("value_at_risk", 0.1), "needs a level"),
        (("gap_fee", 0.1, 0.99), "has no level"),
        (("breach_probability", 5), "5% is 0.05"),
    ],
)
def test_bad_targets(target, message):
    with pytest.raises(ValidationError, match=message):
        search(*target)


@pytest.mark.parametrize(
    ("term", "points"),
    [
        ("multiplier", [6, 0, 3]),
        ("guarantee", [0, 0.9, 2]),
        ("rebalancing", ["quarterly", {"per_year": 6}, "continuous"]),
    ],
)
def test_a_sweep_gives_what_single_requests_do(term, points):
    result = sweep(Sweep(**case(rebalancing="monthly"), vary={"type": term, "values": points}))
    assert [point["value"] for point in result.model_dump()["points"]] == points
    for value, point in zip(points, result.points, strict=True):
        single = answer(**{"rebalancing": "monthly", term: value})
        assert values(point) == pytest.approx(values(single))
        assert (point.method, point.warnings) == (single.method, single.warnings)


def test_a_sweep_that_runs_out_of_time_is_refused(monkeypatch):
    monkeypatch.setattr(deadline, "MAX_SECONDS", -1.0)
    with pytest.raises(NumericalError, check=lambda error: error.code == "needs_simulated_sweep"):
        sweep(Sweep(**case(), vary={"type": "multiplier", "values": [3, 4]}))


def test_a_target_of_zero_is_warned_about():
    assert codes(search("expected_loss", 0)) == ["zero_target"]
