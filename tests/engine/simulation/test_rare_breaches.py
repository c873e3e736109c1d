"""Estimates of rare breaches have honest errors, whatever causes them."""

import numpy as np
import pytest

from tests.engine.simulation.rare_cases import CAUSES, rare_case
from tests.engine.simulation.reference import hawkes, kou, model, normal, poisson, request
from tests.engine.simulation.runs import assert_near, codes, exact, run

TERMS = {"value": 105, "guarantee": 100, "maturity": 2, "max_exposure": 1.5}
RARE_JUMPS = kou(1, 0.05, 0.02)


@pytest.mark.parametrize(
    "arrivals", [poisson(0.001), hawkes(0.001, 0.001, 3, 1e-6)], ids=["poisson", "hawkes"]
)
def test_probes_find_breaches_by_diffusion_alone(arrivals):
    result = run(request(model(0.165, arrivals, RARE_JUMPS), {"rate": 0.03}, **TERMS), 10_000, seed=0)
    assert_near(result.risk.loss_probability, 7.3667e-05)
    assert_near(result.price.gap_fee, 8.3654e-05)


def test_about_95_percent_of_intervals_cover_the_grids_answer():
    scores, chances = [], []
    for seed, cause in ((seed, cause) for seed in range(40) for cause in CAUSES):
        case = rare_case(seed, cause)
        grid = exact(case, levels=[])
        if 1e-8 <= grid.risk.breach_probability.value <= 0.5:
            simulated, chances = run(case, 5000, seed), [*chances, grid.risk.breach_probability.value]
            pairs = (
                (simulated.risk.breach_probability, chances[-1]),
                (simulated.price.gap_fee, grid.price.gap_fee.value),
            )
            scores.append([(estimate.value - right) / estimate.standard_error for estimate, right in pairs])
    assert len(scores) > 100
    assert min(chances) < 1e-7 < 0.1 < max(chances)
    assert np.mean(np.abs(scores) < 1.96, axis=0) == pytest.approx(
        0.95, abs=3 * np.sqrt(0.95 * 0.05 / len(scores))
    )
    assert np.abs(scores).max() < 4.5


def test_probes_find_breaches_by_diffusion_and_a_cluster_of_small_jumps():
    # From an independent simulator that takes each period's diffusion in closed form: 2.534e-5 ± 0.009e-5.
    asset = model(0.13, hawkes(0.3, 0.3, 10, 4), normal(-0.03, 0.01))
    case = request(asset, {"rate": 0.03}, **TERMS | {"maturity": 1, "max_exposure": None})
    estimates = [run(case, 10_000, seed).risk.breach_probability for seed in range(40)]
    assert sum(abs(each.value - 2.534e-5) < 1.96 * each.standard_error for each in estimates) >= 34


def test_hawkes_jumps_too_rare_for_the_probes_are_warned_about():
    asset = model(0.14, hawkes(1e-6, 1e-6, 3, 2.5), normal(-0.3, 0.05))
    assert "few_jumps" in codes(run(request(asset, {"rate": 0.03}, **TERMS), 10_000))
