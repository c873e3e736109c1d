"""Every figure of an asset's risk and a portfolio's, against Merton's series and matrix algebra."""

from math import exp, expm1

import numpy as np
import pytest

import gaprisk
from tests.engine.figures.cases import MERTON
from tests.engine.figures.merton import LogReturn


@pytest.mark.parametrize("real_world", [None, {"type": "drift", "drift": 0.2}])
def test_an_asset(real_world):
    model, levels = gaprisk.JumpDiffusion(**MERTON, real_world=real_world), [0.99, 0.9]
    risk = gaprisk.asset_risk(model, 0.3, levels, gaprisk.Market(rate=0.05, dividend_yield=0.01))
    drift = 0.2 if real_world else 0.04 - 1.2 * expm1(-0.15 + 0.1**2 / 2)
    law = LogReturn(drift, 0.15, 1.2, -0.15, 0.1, years=0.3)
    mean, stdev, *_ = law.moments()
    assert risk.measure == ("real_world" if real_world else "risk_neutral")
    assert risk.expected_return.value == pytest.approx(law.growth_below(np.inf) - 1)
    assert (risk.log_return_mean.value, risk.log_return_stdev.value) == pytest.approx((mean, stdev))
    normal = LogReturn(mean + stdev**2 / 2, stdev, 0, 0, 0, years=1)
    for tails, each_law in ((risk.tail, law), (risk.normal_tail, normal)):
        for tail, level in zip(tails, levels, strict=True):
            worst = each_law.quantile(1 - level)
            expected = level, worst, 1 - exp(worst), 1 - each_law.growth_below(worst) / (1 - level)
            figures = (
                tail.level,
                tail.log_return.value,
                tail.value_at_risk.value,
                tail.expected_shortfall.value,
            )
            assert figures == pytest.approx(expected, rel=1e-5)


def test_a_portfolio():
    returns, risks, weights = np.array([[0.02, 0.005, 0.011], [0.09, 0.02, 0.05], [0.2, 0.45, 0.35]])
    correlations = np.array([[1, -0.3, 0.6], [-0.3, 1, 0.1], [0.6, 0.1, 1]])
    funds = [
        gaprisk.PortfolioFund(name=name, expected_return=mean, value_at_risk=risk)
        for name, mean, risk in zip("ABC", returns.tolist(), risks.tolist(), strict=True)
    ]
    result = gaprisk.portfolio_risk(funds, correlations.tolist(), weights=weights.tolist())

    def value_at_risk(weights):
        return np.sqrt((weights * risks) @ correlations @ (weights * risks))

    assert result.expected_return.value == pytest.approx(weights @ returns)
    assert result.value_at_risk.value == pytest.approx(value_at_risk(weights))
    assert result.undiversified_value_at_risk.value == pytest.approx(weights @ risks)
    for n, holding in enumerate(result.funds):
        own = holding.weight, holding.expected_return.value, holding.value_at_risk.value
        assert (holding.name, own) == ("ABC"[n], pytest.approx((weights[n], returns[n], risks[n])))
        # Euler's allocation: the slope of the VaR as this holding grows in proportion.
        step = 1e-5 * weights * (np.arange(3) == n)
        slope = (value_at_risk(weights + step) - value_at_risk(weights - step)) / 2e-5
        assert holding.contribution.value == pytest.approx(slope)
