import numpy as np
import pytest

from gaprisk.engine.models.jumps import DoubleExponentialJumps, GumbelJumps, NegativeGammaJumps, NormalJumps

LAWS = [
    NormalJumps(mean=-0.12, stdev=0.03),
    NormalJumps(mean=-0.1, stdev=0),
    DoubleExponentialJumps(down_probability=0.6, down_mean=0.08, up_mean=0.05),
    DoubleExponentialJumps(down_probability=1, down_mean=0.1, up_mean=0.01),
    GumbelJumps(location=-0.05, scale=0.06),
    NegativeGammaJumps(shape=0.57, scale=0.07),
]
pytestmark = pytest.mark.parametrize("law", LAWS, ids=lambda law: law.type)


def test_transform_and_cumulants_agree_with_the_distribution(law):
    sizes, weights = law.nodes()
    for s in (0, 1, -2, 0.5 + 3j):
        assert np.exp(s * sizes) @ weights == pytest.approx(law.transform(s), rel=1e-9)
        joint = np.exp(s * sizes - 2 * np.abs(sizes)) @ weights
        assert joint == pytest.approx(law.size_transform(s, -2.0), rel=1e-9)
    for order in range(1, 5):
        assert sizes**order @ weights == pytest.approx(law.moment(order), rel=1e-8)
    assert law.cumulant(2) == pytest.approx((sizes - law.cumulant(1)) ** 2 @ weights, abs=1e-12)


def test_a_premium_moves_the_mean_return_by_that_much(law):
    assert law.with_mean_return(law.mean_return + 0.004).mean_return == pytest.approx(law.mean_return + 0.004)


def test_scaling_scales_the_transform(law):
    assert law.scaled(1.5).transform(2.0) == pytest.approx(law.transform(3.0))
