import numpy as np
import pytest
from scipy.optimize import linprog

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.risk.portfolio import Fund, portfolio_risk

PAIR = [Fund(expected_return=0.01, value_at_risk=0.06), Fund(expected_return=0.004, value_at_risk=0.03)]


def correlated(value):
    return [[1, value], [value, 1]]


@pytest.mark.parametrize(("correlation", "expected"), [(1, 0.042), (0, 0.03), (-1, 0.006)])
def test_values_at_risk_add_up_by_their_correlation(correlation, expected):
    risk = portfolio_risk(PAIR, correlated(correlation), weights=[0.4, 0.6])
    assert risk.value_at_risk.value == pytest.approx(expected)
    assert sum(fund.contribution.value for fund in risk.funds) == pytest.approx(expected)
    assert risk.undiversified_value_at_risk.value == pytest.approx(0.042)


@pytest.mark.parametrize(
    ("correlation", "limit", "first"), [(0, 0.03, 0.4), (1, 0.045, 0.5), (-1, 0, 1 / 3), (0, 0.5, 1)]
)
def test_two_funds_have_known_best_weights(correlation, limit, first):
    risk = portfolio_risk(PAIR, correlated(correlation), max_value_at_risk=limit)
    assert [fund.weight for fund in risk.funds] == pytest.approx([first, 1 - first], abs=1e-7)


@pytest.mark.parametrize(("count", "factors"), [(3, 5), (12, 30), (12, 4), (80, 200)])
def test_the_best_weights_reach_the_dual_bound(count, factors):
    draws = np.random.default_rng(count)
    returns, risks = draws.normal(0.005, 0.004, count), draws.uniform(0.01, 0.15, count)
    matrix = np.corrcoef(draws.normal(size=(count, factors)) + draws.normal(size=factors))
    risks[returns.argmax()], risks[returns.argmin()] = 0.2, 0
    funds = [
        Fund(expected_return=mean, value_at_risk=risk) for mean, risk in zip(returns, risks, strict=True)
    ]
    best = portfolio_risk(funds, matrix.tolist(), max_value_at_risk=0.03)
    weights = np.array([fund.weight for fund in best.funds])
    pull = (matrix * np.outer(risks, risks)) @ weights
    assert (weights.min(), weights.sum(), weights @ pull) == pytest.approx(
        (max(weights.min(), 0), 1, 0.03**2)
    )
    # The limit's tangent plane allows more than the limit does, so no weights can beat this programme.
    bound = linprog(-returns, A_ub=[pull / 0.03], b_ub=[0.03], A_eq=[np.ones(count)], b_eq=[1])
    assert best.expected_return.value == pytest.approx(-bound.fun, abs=1e-8)


def test_a_limit_out_of_reach_gets_the_least_that_is_possible():
    with pytest.raises(InputError, match=r"least VaR is 0\.0268328"):
        portfolio_risk(PAIR, correlated(0), max_value_at_risk=0.02)


@pytest.mark.parametrize(
    ("matrix", "weights", "pointer"),
    [
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], [1, 0, 0], "/correlations"),
        ([[1, 0.2, 0], [0.3, 1, 0], [0, 0, 1]], [1, 0, 0], "/correlations/0/1"),
        ([[1, 0, 0], [0, 0.5, 0], [0, 0, 1]], [1, 0, 0], "/correlations/1/1"),
        (correlated(0), [1, 0, 0], "/correlations"),
        (np.eye(3), [0.5, 0.2, 0.2], "/weights"),
        (np.eye(3), [1.5, -0.5, 0], "/weights/1"),
        (np.eye(3), None, "/weights"),
    ],
)
def test_impossible_input_is_refused(matrix, weights, pointer):
    with pytest.raises(InputError) as refusal:
        portfolio_risk([*PAIR, PAIR[0]], matrix, weights=weights)
    assert refusal.value.pointer == pointer
