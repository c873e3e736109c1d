import numpy as np
import pytest
from scipy import stats

from tests.engine.simulation.reference import (
    HAWKES,
    MERTON,
    cppi,
    figure,
    gamma,
    hawkes,
    kou,
    model,
    normal,
    poisson,
    request,
)
from tests.engine.simulation.runs import assert_honest, assert_near, codes, exact, run

MEANS = ["price.gap_fee", "risk.breach_probability", "risk.expected_loss", "risk.conditional_expected_loss"]
TAIL = ["risk.tail.0.value_at_risk", "risk.tail.0.expected_shortfall"]


def truths(case, paths):
    answer = exact(case, levels=[0.95]).model_dump()
    return {path: figure(answer, path)["value"] for path in paths}


def test_plain_standard_errors_are_honest():
    case = request(MERTON, rebalancing="quarterly", maturity=2, guarantee=0.9, max_exposure=1)
    results = [run(case, 8000, seed, levels=[0.95]) for seed in range(300)]
    assert results[0].run.variance_reduction == []
    assert_honest(results, truths(case, [*MEANS, *TAIL, "risk.loss_stdev", "risk.breach_shortfall.mean"]))


def test_the_investors_figures_are_honest_against_the_lognormal_law():
    case = request(
        model(0.2),
        {"rate": 0.03},
        maturity=1,
        rebalancing="quarterly",
        strategy={"type": "buy_and_hold", "weight": 1},
    )
    law, grown = stats.lognorm(0.2, scale=np.exp(0.01)), np.exp(0.03)
    expected = {
        "outcome.mean": grown,
        "outcome.stdev": law.std(),
        "outcome.capital_loss_probability": law.cdf(1),
        "outcome.percentiles.4": law.median(),
        "outcome.percentiles.7": law.ppf(0.95),
        "outcome.tail.0.value_at_risk": grown - law.ppf(0.05),
        "outcome.tail.0.expected_shortfall": grown - law.expect(ub=law.ppf(0.05), conditional=True),
        "outcome.after_guarantee.mean": law.cdf(1) + law.expect(lb=1),
    }
    assert_honest([run(case, 4000, seed, levels=[0.95]) for seed in range(200)], expected)


@pytest.mark.parametrize(
    "case",
    [
        request(
            model(0.1, poisson(1e-6), normal(-0.3, 0.1)), rebalancing="weekly", maturity=0.5, guarantee=0.9
        ),
        request(model(0.1, poisson(0.5), kou(0.5, 0.03, 0.02)), strategy=cppi(3), maturity=2, guarantee=0.9),
        request(model(0.2), {"reserve_yield": 0.011}, strategy=cppi(4), maturity=0.54, guarantee=0.9),
    ],
    ids=["rare jumps", "deep jumps", "diffusion"],
)
def test_probes_find_a_breach_in_a_million_with_honest_errors(case):
    results = [run(case, 2000, seed, levels=[0.95]) for seed in range(100)]
    breach = results[0].risk.breach_probability
    assert breach.value < 5e-6
    assert breach.standard_error < 0.1 * breach.value
    assert_honest(results, truths(case, [*MEANS, TAIL[1]]))


def test_uncapped_errors_are_honest_where_plain_sampling_is_warned_about():
    case = request(
        model(0.3, poisson(0.3), kou(0.6, 0.1, 0.04)),
        rebalancing="weekly",
        maturity=3,
        max_exposure=None,
        guarantee=0.9,
    )
    results = [run(case, 8000, seed, levels=[0.95]) for seed in range(100)]
    assert "tilt" in results[0].run.variance_reduction
    assert_honest(results, truths(case, MEANS + TAIL) | {"outcome.mean": np.exp(0.03)})
    assert "heavy_tail" in codes(run(case, 8000, variance_reduction=False))


@pytest.mark.parametrize(
    "asset", [HAWKES, model(0.1, hawkes(1, 2, 4, 40, "size"), gamma(0.6, 0.04))], ids=["count", "size"]
)
def test_probes_agree_with_plain_sampling_under_contagion(asset):
    case = request(asset, rebalancing="daily", maturity=0.501, guarantee=0.9)
    probed, plain = run(case), run(case, 1_000_000, variance_reduction=False, outputs=["risk"])
    assert "probes" in probed.run.variance_reduction
    for name in "breach_probability", "expected_loss", "loss_stdev":
        a, b = getattr(probed.risk, name), getattr(plain.risk, name)
        assert abs(a.value - b.value) < 4.5 * np.hypot(a.standard_error, b.standard_error)


def test_a_target_error_is_met_and_repeats():
    case = request(MERTON)
    first, again = (run(case, None, threads=n, target_relative_error=0.01, outputs=["price"]) for n in (1, 2))
    fee = first.price.gap_fee
    assert 0.007 < fee.standard_error / fee.value <= 0.01
    assert (again.price, again.run.paths) == (first.price, first.run.paths)
    assert_near(fee, exact(case).price.gap_fee.value)
