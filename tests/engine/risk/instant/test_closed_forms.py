from math import exp, expm1, factorial, log, sqrt

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.special import ndtr, ndtri

from gaprisk.engine.analytic.continuous.exponentials import nested_integral
from tests.engine.risk.instant.cases import (
    CLUSTERS,
    CRASHES,
    MSFT,
    UNIFORM_CRASH,
    answer,
    codes,
    hawkes,
    kou,
    model,
    normal,
    values,
)

THOUSAND = {"value": 1000, "guarantee": 1000}
GAMMA = {"type": "negative_gamma", "shape": 0.57, "scale": 0.07}


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        (
            {"model": MSFT, "market": 0.04, **THOUSAND},
            {
                "breach_probability": 0.0168941591,
                "shortfall_mean": 10.6330096,
                "shortfall_stdev": 43049.2446,
                "expected_loss": 10.8555663,
                "gap_fee": 0.196934808,
            },
        ),
        (
            {"model": UNIFORM_CRASH, "multiplier": 2, "market": 0.03, "maturity": 2, **THOUSAND},
            {"expected_loss": 9.25117844, "gap_fee": 10.5616082, "value_at_risk 0.95": 54.08945},
        ),
        (
            {
                "model": model(0.15, 2, normal(-0.1, 0.08), drift=0.25),
                "market": {"rate": 0.01, "reserve_yield": 0.03},
                "guarantee": 0.9,
                "maturity": 2,
            },
            {
                "breach_probability": 0.219222363,
                "shortfall_mean": 0.00557995515,
                "shortfall_stdev": 0.0316997798,
            },
        ),
        ({"model": CLUSTERS, "multiplier": 7, "maturity": 5}, {"breach_probability": 0.718311765}),
        (
            {"model": model(0.07, hawkes(7.62, 1.81, 2.8, 64.96, "size"), GAMMA), "maturity": 5},
            {"breach_probability": 0.448218702},
        ),
    ],
)
def test_figures_from_independent_quadrature(terms, expected):
    found = values(answer(**terms))
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-5)


def test_tail_and_histogram_where_the_first_jump_breaches():
    """The loss is then lognormal given the time of the jump, and one integral over time gives its tail."""
    result = answer(model(0.2, 0.5, normal(-0.4, 0), drift=0.07), levels=[0.5, 0.99, 0.99999], guarantee=0.9)
    first = (exp(0.06) - 0.9) * -(1 + 5 * expm1(-0.4))

    def beyond(size, shift=0):
        def given(time):
            score = (log(first / size) + (0.25 - 0.5) * time) / sqrt(time)
            return 0.5 * exp((0.25 * shift - 0.5) * time) * first**shift * ndtr(score + shift * sqrt(time))

        return quad(given, 0, 3, epsabs=1e-14)[0]

    for tail in result.risk.tail:
        at_risk = tail.value_at_risk.value
        assert beyond(at_risk) == pytest.approx(1 - tail.level, rel=1e-4)
        assert beyond(at_risk, 1) / (1 - tail.level) == pytest.approx(tail.expected_shortfall.value, rel=1e-4)
    histogram = result.risk.distribution
    survival = [-expm1(-1.5), *map(beyond, histogram.edges[1:-1]), 0]
    assert histogram.probabilities == pytest.approx(-np.diff(survival), abs=1e-5)


def test_a_loss_of_one_size():
    result = answer(model(0, 0.5, normal(-0.4, 0), drift=0.02), guarantee=0.9, levels=[0.1, 0.9])
    loss, chance = (exp(0.06) - 0.9) * -(1 + 5 * expm1(-0.4)), -expm1(-1.5)
    tails = [(tail.value_at_risk.value, tail.expected_shortfall.value) for tail in result.risk.tail]
    assert np.ravel(tails) == pytest.approx([0, loss * chance / 0.9, loss, loss])
    assert sum(result.risk.distribution.probabilities) == pytest.approx(chance)


def test_a_loss_of_nearly_one_size_is_warned_of():
    result = answer(model(0, 0.5, normal(-0.4, 1e-7), drift=0.02), guarantee=0.9)
    loss = (exp(0.06) - 0.9) * -(1 + 5 * expm1(-0.4))
    assert "numerical_error" in codes(result)
    assert result.risk.tail[1].value_at_risk.value == pytest.approx(loss, rel=2 * result.relative_error)


def test_a_jump_exactly_to_the_floor_is_a_breach_with_no_loss():
    found = values(answer(model(0.1, 0.5, normal(log(0.5), 0)), multiplier=2))
    assert (found["breach_probability"], found["loss_probability"]) == pytest.approx((-expm1(-1.5), 0))


@pytest.mark.parametrize("arrivals", [1, hawkes(1, 1, 2, 1e-9), hawkes(1, 1, 2, 1e-9, "size")])
def test_a_breach_probability_of_one_in_a_trillion(arrivals):
    mean = log(0.8) - 0.03 * ndtri(1e-12 / 3)
    found = values(answer(model(0.1, arrivals, normal(mean, 0.03))))
    assert found["breach_probability"] == pytest.approx(1e-12, rel=1e-6, abs=0)
    assert found["value_at_risk 0.99"] == 0
    assert found["expected_shortfall 0.99"] / found["expected_loss"] == pytest.approx(100)


@pytest.mark.parametrize("excited_by", ["count", "size"])
def test_hawkes_moments_tend_to_poisson(excited_by):
    jumps = kou(0.6, 0.15, 0.05)
    clustered = values(answer(model(0.1, hawkes(2, 2, 3, 1e-8, excited_by), jumps, drift=0.1)))
    steady = values(answer(model(0.1, 2, jumps, drift=0.1)))
    assert len(clustered) == 8
    assert clustered == pytest.approx({name: steady[name] for name in clustered}, rel=1e-6)


@pytest.mark.parametrize("apart", [0, 1e-15, 1e-12, 1e-8])
@pytest.mark.parametrize("count", [2, 3, 4])
def test_nested_integral_with_rates_that_coincide(count, apart):
    rates = [0.3 + apart * index for index in range(count)]
    expected = exp(5 * np.mean(rates)) * 5 ** (count - 1) / factorial(count - 1)
    assert nested_integral(rates, 5) == pytest.approx(expected, rel=1e-12)


def test_nested_integral_with_rates_far_apart():
    assert nested_integral([-1e8, 0.1], 10) == pytest.approx(exp(1) / (1e8 + 0.1), rel=1e-12)


@pytest.mark.parametrize("growth", [0.01, 0.01 + 1e-13, 0.5, -0.3])
def test_a_reserve_yield_where_exponents_coincide(growth):
    """Every jump breaches, so M₁ grows at `growth` less λ; at 0.01 that is the floor's own exponent."""
    drift, depth, floor = 0.03 + (growth - 0.03) / 5, -(1 + 5 * expm1(-0.4)), 0.9 * exp(-0.03)
    market = {"rate": 0.01, "reserve_yield": 0.03}
    found = values(answer(model(0, 0.5, normal(-0.4, 0), drift=drift), market=market, guarantee=0.9))

    def slopes(time, state):
        inflow, (first, second) = 0.02 * floor * exp(0.01 * time), state[:2]
        rises = (growth - 0.5) * first + inflow * exp(-0.5 * time), (2 * growth - 0.5) * second
        return rises[0], rises[1] + 2 * inflow * first, first, second

    start = [1 - floor, (1 - floor) ** 2, 0, 0]
    mean, square = (
        0.5 * solve_ivp(slopes, (0, 3), start, rtol=1e-11, atol=1e-14).y[2:, -1] * [depth, depth**2]
    )
    assert (found["shortfall_mean"], found["shortfall_stdev"]) == pytest.approx(
        (mean, sqrt(square - mean**2))
    )


@pytest.mark.parametrize("terms", [{"model": model(0.3)}, {"multiplier": 1}, {"max_exposure": 0}])
def test_no_gap_risk(terms):
    result = answer(**terms)
    assert set(values(result).values()) == {0}
    assert result.risk.conditional_expected_loss is None


def test_an_infinite_deviation_is_null_with_a_warning():
    result = answer(model(0.1, 1, kou(0.5, 0.2, 0.6)))
    assert result.risk.loss_stdev is None
    assert result.risk.tail[1].expected_shortfall.value > result.risk.tail[1].value_at_risk.value > 0
    assert codes(result) == ["infinite_moment"]


def test_figures_that_need_a_simulation_are_null_and_named():
    result = answer(CRASHES, market={"rate": 0.01, "reserve_yield": 0.02})
    assert result.price.gap_fee is None
    assert result.risk.tail[0].value_at_risk is None
    assert codes(result) == ["needs_simulation"]
    assert "gap_fee" in result.warnings[0].message
