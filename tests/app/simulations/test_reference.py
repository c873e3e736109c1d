"""Every reference case, through HTTP."""

import pytest

from tests.engine.simulation.reference import CASES, distances
from tests.support.service import run_job


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_figures_agree_with_an_independent_simulator(client, case):
    job = run_job(client, "/v1/simulations", case["request"] | {"paths": 100_000, "seed": 1})
    assert {path: gap for path, gap in distances(job["result"], case).items() if abs(gap) > 4.5} == {}
