import pytest

from tests.engine.figures.recompute import recomputed
from tests.engine.simulation.reference import CASES


@pytest.mark.parametrize("name", ["hawkes-below-base", "gumbel-quarterly-reserve-yield"])
def test_the_plain_simulator_gives_the_recorded_figures(name):
    (case,) = (case for case in CASES if case["name"] == name)
    assert {path: distance for path, _, distance in recomputed(case, 50_000) if abs(distance) > 4.5} == {}
