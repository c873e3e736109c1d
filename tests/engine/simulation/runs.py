"""Short ways to run the engine from a request's JSON."""

import numpy as np

from gaprisk.engine.risk.instant.gap_risk import GapRisk, gap_risk
from gaprisk.engine.risk.simulation import simulate
from gaprisk.engine.simulation.request import Simulation
from tests.engine.simulation.reference import figure


def run(request, paths=40_000, seed=1, threads=1, **options):
    return simulate(Simulation(**request, paths=paths, seed=seed, **options), threads)


def exact(request, **options):
    return gap_risk(GapRisk(**request, **options))


def codes(result):
    return {warning.code for warning in result.warnings}


def assert_near(estimate, expected):
    assert abs(estimate.value - expected) <= 4.5 * estimate.standard_error, (estimate, expected)
    assert estimate.standard_error > 0


def assert_honest(results, truths):
    """Over many seeds there is no bias, and about 95% of the 95% intervals cover."""
    results = [result.model_dump() for result in results]
    for path, truth in truths.items():
        values, errors = np.array(
            [[figure(r, path)[k] for k in ("value", "standard_error")] for r in results]
        ).T
        covered = np.mean(np.abs(values - truth) < 1.96 * errors)
        assert abs(covered - 0.95) < 3.5 * np.sqrt(0.95 * 0.05 / len(results)), (path, covered)
        assert abs(values.std() / errors.mean() - 1) < 4.5 / np.sqrt(2 * len(results)), path
        assert abs(values.mean() - truth) < 4.5 * values.std() / np.sqrt(len(results)), path
