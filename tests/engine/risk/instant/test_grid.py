from math import exp, expm1, log1p, sqrt

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import poisson

from tests.engine.risk.instant.cases import MERTON, answer, codes, hawkes, kou, model, normal, values


@pytest.mark.parametrize(("rebalancing", "fee"), [("monthly", 0.0026118), ("daily", 0.00014891)])
def test_fees_from_an_independent_grid(rebalancing, fee):
    result = answer(MERTON, rebalancing, market=0.01, maturity=5, max_exposure=2)
    assert result.method == "grid"
    assert result.price.gap_fee.value == pytest.approx(fee, rel=1e-4)
    assert result.relative_error < 0.001
    assert sum(result.risk.distribution.probabilities) == pytest.approx(result.risk.loss_probability.value)


def test_paulot_and_lacroze():
    found = values(answer(model(0.2, 0.2, kou(0.5, 0.1, 0.05)), "weekly", 4, 0.05, maturity=10))
    assert (found["loss_probability"], found["expected_loss"]) == pytest.approx((0.0571, 0.01052), rel=0.005)


def lower_moments(volatility, intensity, mean, stdev, years, strike):
    """E[R^k; R ≤ strike] for k = 0, 1, 2, under Merton's risk-neutral model at a rate of 0."""
    counts, powers = np.arange(60), np.arange(3)[:, None]
    centres = counts * mean - (volatility**2 / 2 + intensity * expm1(mean + stdev**2 / 2)) * years
    deviations = np.sqrt(volatility**2 * years + counts * stdev**2)
    shares = ndtr((np.log(strike) - centres) / deviations - powers * deviations)
    whole = np.exp(powers * centres + (powers * deviations) ** 2 / 2)
    return (whole * shares) @ poisson.pmf(counts, intensity * years)


@pytest.mark.parametrize(
    ("parameters", "per_year", "multiplier"),
    [
        ((0.15, 1, -0.1, 0.1), 12, 5),
        ((0.3, 0, 0, 0), 4, 6),
        ((0.1, 0.5, -0.3, 0), 252, 4),
        ((0.2, 50, 0, 0.02), 52, 8),
        ((0.1, 0, 0, 0), 12, 5.4),
    ],
    ids=["merton", "black-scholes", "fixed jumps", "many jumps", "one in a trillion"],
)
def test_no_cap_against_products_of_one_period_moments(parameters, per_year, multiplier):
    """With no cap every period multiplies the cushion by an independent w. The first period is short."""
    maturity, m = 2 + 0.4 / per_year, multiplier
    to_factor = np.array([[1, 0, 0], [1 - m, m, 0], [(1 - m) ** 2, 2 * m * (1 - m), m * m]])
    alive, broken = np.array([1, 0.1, 0.01]), np.zeros(3)
    for years, repeats in (0.4 / per_year, 1), (1 / per_year, 2 * per_year):
        low, whole = (to_factor @ lower_moments(*parameters, years, strike) for strike in (1 - 1 / m, np.inf))
        for _ in range(repeats):
            alive, broken = alive * (whole - low), broken + alive * low
    asset = model(parameters[0], parameters[1], normal(*parameters[2:]))
    found = values(answer(asset, {"per_year": per_year}, m, 0.0, guarantee=0.9, maturity=maturity))
    assert found["breach_probability"] == pytest.approx(broken[0], rel=1e-6, abs=0)
    assert found["gap_fee"] == pytest.approx(-broken[1], rel=1e-6, abs=0)
    assert found["loss_stdev"] == pytest.approx(sqrt(broken[2] - broken[1] ** 2), rel=1e-3, abs=0)


def test_one_period_has_a_lognormal_tail():
    result = answer(model(0.3), "quarterly", 8, 0.0, [0.99], guarantee=0.9, maturity=0.2)
    worst = exp(-0.009 - 2.3263478740 * 0.3 * sqrt(0.2))
    assert result.risk.tail[0].value_at_risk.value == pytest.approx(0.8 * (1 - worst) - 0.1, rel=1e-4)


def test_a_certain_path():
    result = answer(model(0, drift=-1.2), "quarterly", market=0.0, guarantee=0.9)
    loss = -0.1 * (1 + 5 * expm1(-0.3))
    found = values(result)
    assert found["loss_probability"] == pytest.approx(1)
    assert found["expected_loss"] == pytest.approx(loss, rel=1e-6)
    assert found["value_at_risk 0.99"] == pytest.approx(loss, rel=0.002)


def test_a_cushion_that_only_drifts_stays_stable():
    asset = model(0, 0.1, normal(-0.3, 0.1), drift=0.12)
    quick = values(answer(asset, {"per_year": 20_000}, maturity=30))
    assert quick == pytest.approx(values(answer(asset, maturity=30)), rel=0.005)


@pytest.mark.parametrize(("intensity", "fall", "cap"), [(0.5, 0.15, 1), (0.5, 0.3, 1), (0.3, 0.25, 5)])
def test_atoms_against_counting_every_path(intensity, fall, cap):
    counts, cushions, chances, losses, weights = np.arange(8), np.array([0.1]), np.ones(1), [], []
    returns = exp(intensity * fall / 4) * (1 - fall) ** counts - 1
    for _ in range(6):
        exposures = np.minimum(5 * cushions, cap * (cushions + 0.9))
        cushions = (cushions[:, None] + np.outer(exposures, returns)).ravel()
        chances = np.outer(chances, poisson.pmf(counts, intensity / 4)).ravel()
        losses, weights = (
            np.append(losses, -cushions[cushions <= 0]),
            np.append(weights, chances[cushions <= 0]),
        )
        cushions, chances = cushions[cushions > 0], chances[cushions > 0]
    order = np.argsort(-losses)
    at_risk = losses[order][np.searchsorted(np.cumsum(weights[order]), 0.01)]
    asset = model(0, intensity, normal(log1p(-fall), 0))
    result = answer(asset, "quarterly", 5, 0.0, [0.99], guarantee=0.9, maturity=1.5, max_exposure=cap)
    found = values(result)
    assert found["expected_loss"] == pytest.approx(losses @ weights, rel=1e-4)
    shortfall = at_risk + np.maximum(losses - at_risk, 0) @ weights / 0.01
    assert found["expected_shortfall 0.99"] == pytest.approx(shortfall, rel=0.002)
    assert found["value_at_risk 0.99"] == pytest.approx(at_risk, rel=0.01)
    assert "lumpy_losses" in codes(result)


def test_a_grid_that_has_not_settled_says_so():
    result = answer(model(0, 0.5, normal(-0.34, 0)), "quarterly", guarantee=0.9, max_exposure=1)
    assert result.relative_error > 0.002
    assert "numerical_error" in codes(result)


def test_hawkes_arrivals_that_never_move_are_poisson():
    still = MERTON | {"arrivals": hawkes(1.86, 1.86, 3, 0)}
    assert answer(still, "monthly") == answer(MERTON, "monthly")


def test_heavy_upward_jumps_give_no_deviation_unless_capped():
    asset = model(0.1, 1, kou(0.5, 0.2, 0.6))
    assert answer(asset, "quarterly").risk.loss_stdev is None
    assert answer(asset, "quarterly", max_exposure=1).risk.loss_stdev.value < 1
