"""The multiplier for a risk budget by simulation, against the instant answer."""

import numpy as np
import pytest
from pydantic import ValidationError

from gaprisk import MultiplierSearch, SimulatedMultiplierSearch, find_multiplier, simulate_multiplier
from tests.engine.products.rider_cases import JUMPY
from tests.engine.simulation.runs import codes

CONTRACT = {"value": 100, "guarantee": 95, "maturity": 2, "rebalancing": "quarterly", "max_exposure": 2}
REQUEST = {"model": JUMPY, "market": {"rate": 0.03}, "contract": CONTRACT}
BREACH = {"metric": "breach_probability", "value": 0.1}


def search(target, paths=10_000, seed=1, **terms):
    request = REQUEST | {"contract": CONTRACT | terms, "target": target, "paths": paths, "seed": seed}
    return simulate_multiplier(SimulatedMultiplierSearch(**request), 1)


@pytest.mark.parametrize(
    "target",
    [
        BREACH,
        {"metric": "gap_fee", "value": 0.3},
        {"metric": "expected_shortfall", "value": 6, "level": 0.975},
    ],
)
def test_it_agrees_with_the_instant_answer(target):
    result, exact = search(target), find_multiplier(MultiplierSearch(**REQUEST, target=target))
    assert abs(result.multiplier - exact.multiplier) < 4.5 * result.standard_error < 0.1 * exact.multiplier


def test_the_standard_error_is_honest():
    results = [search(BREACH, 2000, seed) for seed in range(25)]
    spread = np.std([each.multiplier for each in results], ddof=1)
    assert 0.6 < spread / np.mean([each.standard_error for each in results]) < 1.5


def test_it_takes_other_strategies_and_riders():
    result = search(
        BREACH, 4000, strategy={"type": "tipp", "protection": 0.8}, settlement="breach", lapse_rate=0.1
    )
    assert 0.098 < result.risk.breach_probability.value <= 0.1


def test_a_target_that_is_never_met_or_never_passed_says_so():
    unmet = search(BREACH, 100, value=80)
    assert (unmet.multiplier, unmet.risk, unmet.reachable.lowest) == (None, None, 1)
    assert "target_unreachable" in codes(unmet)
    assert "target_not_binding" in codes(search(BREACH | {"value": 1}, 100))


def test_a_given_multiplier_is_refused():
    with pytest.raises(ValidationError, match="Leave it out"):
        search(BREACH, strategy={"type": "cppi", "multiplier": 3})
