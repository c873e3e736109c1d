import os
import subprocess
import sys

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from gaprisk.engine.core.accumulator import merge, pack, unpack
from gaprisk.engine.core.errors import NumericalError
from gaprisk.engine.risk.simulation import SimulationPlan, warm_up
from gaprisk.engine.simulation.request import Simulation
from tests.engine.simulation.reference import (
    HAWKES,
    MERTON,
    REQUESTS,
    cppi,
    drift,
    hawkes,
    model,
    normal,
    poisson,
    request,
)
from tests.engine.simulation.runs import codes, run


def bits(result):
    return result.model_dump(exclude={"run": {"seconds"}})


@pytest.mark.parametrize(
    "case",
    [
        REQUESTS["tipp"],
        request(HAWKES, rebalancing="daily", maturity=1),
        request(model(0.4), max_exposure=None),
        request(HAWKES, rebalancing="continuous", max_exposure=None),
    ],
)
def test_the_bits_do_not_depend_on_threads_or_on_who_ran_a_part(case):
    plan = SimulationPlan(Simulation(**case, paths=30_001, seed=5))
    plan.chunks_per_part = 3
    parts = [pack(plan.run_part(part, threads=1 + part % 3)) for part in reversed(range(plan.part_count))]
    assert bits(plan.finish(merge(map(unpack, reversed(parts))), 0)) == bits(plan.run(1)) == bits(plan.run(4))


@pytest.mark.parametrize("asset", [HAWKES, HAWKES | {"real_world": None}])
def test_one_output_alone_gives_the_same_figures(asset):
    case = request(asset, rebalancing="daily", maturity=1)
    both, price, risk = (run(case, 5000, outputs=o) for o in (["price", "risk"], ["price"], ["risk"]))
    assert (price.price, price.risk, price.outcome) == (both.price, None, None)
    assert (risk.price, risk.risk, risk.outcome) == (None, both.risk, both.outcome)
    assert both.risk.measure == ("real_world" if asset["real_world"] else "risk_neutral")


def test_money_scales_and_distributions_add_up():
    small, large = (run(request(HAWKES, value=n, guarantee=n, max_trade=0.3)) for n in (1, 2.5e9))
    assert large.risk.tail[1].value_at_risk.value == pytest.approx(
        2.5e9 * small.risk.tail[1].value_at_risk.value
    )
    assert large.outcome.turnover.value == pytest.approx(small.outcome.turnover.value)
    losses, values = large.risk.distribution, large.outcome.distribution
    assert sum(losses.probabilities) == pytest.approx(large.risk.loss_probability.value, rel=1e-12)
    assert sum(values.probabilities) == pytest.approx(1)
    for histogram in losses, values:
        assert len(histogram.edges) == len(histogram.probabilities) + 1
        assert (np.diff(histogram.edges) > 0).all()


def test_with_no_randomness_every_figure_is_exact():
    result = run(request(model(0, real_world=drift(0.05)), {"rate": 0.02}, maturity=1, guarantee=0.9), 100)
    cushion = (1 - 0.9 * np.exp(-0.02)) * (5 * np.exp(0.05 / 12) - 4 * np.exp(0.02 / 12)) ** 12
    outcome = result.outcome
    assert (outcome.mean.value, outcome.stdev.value) == pytest.approx((0.9 + cushion, 0), abs=1e-12)
    assert [p.value for p in outcome.percentiles] == pytest.approx([0.9 + cushion] * 9, abs=1e-12)
    assert (result.risk.conditional_expected_loss, outcome.weibull) == (None, None)
    assert "no_loss_seen" in codes(result)


def test_a_fund_under_its_floor_has_breached_and_loses_for_sure():
    risk = run(request(HAWKES, value=0.9), 1000).risk
    assert risk.breach_probability.value == 1
    assert risk.breach_shortfall.mean.value == pytest.approx(np.exp(-0.05) - 0.9)
    assert risk.tail[1].expected_shortfall.value == pytest.approx(1 - 0.9 * np.exp(0.05))


@pytest.mark.parametrize("terms", [{}, {"after_breach": "resume"}])
def test_a_vanishing_cushion_is_no_breach(terms):
    # Each day takes a fixed share of the cushion, until it is far below what a float can hold.
    case = request(model(0, real_world=drift(-40)), {"reserve_yield": 0.01}, rebalancing="daily", **terms)
    assert run(case, 64).risk.breach_probability.value == 0


def test_the_fan_and_sample_paths_tell_the_same_story_as_the_figures():
    outcome = run(REQUESTS["tipp"], 4096, sample_paths=3).outcome
    fan = outcome.fan
    assert (fan.times[0], fan.times[-1], fan.floor[0]) == pytest.approx((0, 5, np.exp(-0.05)))
    median = outcome.percentiles[4]
    assert fan.percentiles[3].values[-1] == pytest.approx(
        median.value, abs=4.5 * 3**0.5 * median.standard_error
    )
    for path in outcome.sample_paths:
        floors = np.maximum(
            np.exp(-0.01 * (5 - np.array(fan.times))), 0.9 * np.maximum.accumulate(path.value)
        )
        assert path.floor == pytest.approx(floors)


def test_the_weibull_fit_is_scipys():
    case = request(model(0.2), {"rate": 0}, maturity=1, strategy={"type": "buy_and_hold", "weight": 1})
    shape, _, scale = stats.weibull_min.fit(
        stats.lognorm(0.2, scale=np.exp(-0.02)).ppf(np.arange(0.5, 1e4) / 1e4), floc=0
    )
    fit = run(case, 200_000).outcome.weibull
    assert (fit.shape, fit.scale) == pytest.approx((shape, scale), rel=0.01)


@pytest.mark.parametrize("charge", ["transaction_cost", "management_fee"])
def test_a_charge_that_looks_like_a_percentage_is_warned_about(charge):
    assert "looks_like_percent" in codes(run(request(MERTON, **{charge: 0.5}), 100))
    assert "looks_like_percent" not in codes(run(request(MERTON, **{charge: 0.005}), 100))


def test_too_few_paths_are_warned_about():
    assert {"thin_tail"} <= codes(run(request(MERTON), 1000))
    assert codes(run(request(MERTON), 100_000)) == set()


def test_probes_stay_cheap_where_the_intensity_is_far_under_its_base():
    asset = model(0, hawkes(1e-9, 1e3, 1e-12, 0), normal(-0.3, 0))
    assert run(request(asset, maturity=1), 100).risk.breach_probability.value < 1e-6


def test_overflow_is_an_error_not_a_figure():
    with pytest.raises(NumericalError, match="max_exposure"):
        run(request(model(0.1, real_world=drift(50)), maturity=30, max_exposure=None), 100)


@pytest.mark.parametrize(
    ("case", "pointer"),
    [
        (request(model(0.1, hawkes(2, 1, 3, 9), normal(-0.1, 0))), "/model/arrivals/excitation"),
        (request(model(0.1, hawkes(1e-30, 0, 3, 9), normal(-0.1, 0))), "/model/arrivals/excitation"),
        (request(model(0.1, hawkes(0, 1e6, 0, 0), normal(-0.1, 0))), "/model/arrivals"),
        (request(model(0.1, poisson(1e6), normal(0, 0.001))), "/model/arrivals"),
        (request(MERTON, rebalancing={"per_year": 1e5}, maturity=50), "/contract/rebalancing"),
        (request(MERTON, rebalancing="daily") | {"paths": 10**9}, "/paths"),
        (request(MERTON, rebalancing="continuous"), "/contract/max_exposure"),
        (
            request(MERTON, {"reserve_yield": 0}, rebalancing="continuous", strategy=cppi(2)),
            "/market/reserve_yield",
        ),
        (request(MERTON, value=0.9, strategy={"type": "obpi"}), "/contract/guarantee"),
        (request(MERTON) | {"paths": 100, "target_relative_error": 0.1}, "/target_relative_error"),
    ],
)
def test_what_cannot_be_run_is_refused_with_its_field(case, pointer):
    with pytest.raises(ValidationError) as caught:
        Simulation(**case)
    assert caught.value.errors()[0]["ctx"]["error"].pointer == pointer


def test_a_new_process_loads_the_kernels_without_compiling():
    warm_up()
    script = (
        "from numba.core import event\n"
        "from gaprisk.engine.risk.simulation import warm_up\n"
        "with event.install_recorder('numba:compile') as seen: warm_up()\n"
        "print(len(seen.buffer))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], env=os.environ, text=True) == "0\n"
