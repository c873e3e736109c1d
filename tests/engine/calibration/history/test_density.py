import numpy as np
import pytest
from scipy import stats

from gaprisk.engine.calibration.history.likelihood import Likelihood
from gaprisk.engine.calibration.history.period import DistributionFunction, ReturnLaw, log_density
from gaprisk.engine.calibration.history.solution import jacobian
from gaprisk.engine.calibration.history.space import ParameterSpace
from gaprisk.engine.models.jumps import NormalJumps
from tests.engine.calibration.history.samples import (
    LAWS,
    convolved_log_density,
    known_model,
    merton_log_density,
    period_of,
    sp500_history,
)


@pytest.mark.parametrize("count", [1e-4, 0.1, 3, 20])
@pytest.mark.parametrize(("mean", "stdev"), [(-0.003, 0.012), (-0.03, 0.02), (0.004, 0.002)])
def test_the_density_is_right_far_below_the_noise_of_an_inversion(count, mean, stdev):
    period = ReturnLaw(0.001, 0.007, count, NormalJumps(mean=mean, stdev=stdev))
    points = np.linspace(-0.3, 0.3, 241)
    found = log_density(period, points)
    assert found.exact
    assert found.logs == pytest.approx(merton_log_density(period, points), abs=2e-4)


@pytest.mark.parametrize("family", LAWS)
def test_every_law_agrees_with_direct_convolution(family):
    period, points = period_of(known_model(family)), np.linspace(-0.3, 0.1, 41)
    assert log_density(period, points).logs == pytest.approx(convolved_log_density(period, points), abs=1e-3)


def test_a_point_between_two_far_modes_is_not_passed_off_as_exact():
    period = ReturnLaw(0, 0.002, 0.01, NormalJumps(mean=-0.2, stdev=0.0001))
    assert not log_density(period, np.array([-0.3, 0.0])).exact


def test_the_distribution_function_keeps_its_relative_accuracy_in_the_tail():
    period, at = (
        ReturnLaw(0, 0.008, 0.2, NormalJumps(mean=-0.003, stdev=0.012)),
        np.array([-0.23, -0.05, 0, 0.03]),
    )
    counts = np.arange(80)[:, None]
    parts = stats.norm.cdf(at, -0.003 * counts, np.sqrt(0.008**2 + 0.012**2 * counts))
    expected = (stats.poisson.pmf(counts, 0.2) * parts).sum(axis=0)
    assert expected[0] < 1e-15
    assert DistributionFunction(period, -0.23, 0.03).cdf(at) == pytest.approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize("family", LAWS)
def test_the_gradient_and_the_summary_match_the_whole_likelihood(family):
    space = ParameterSpace(np.append(sp500_history().moves(), -0.229), 252, type(LAWS[family]))
    whole = Likelihood(space, space.returns, np.ones_like(space.returns))
    point = space.starts()[0]
    differences = jacobian(lambda x: -whole.density(x).logs.sum(), point, 1e-3)
    assert whole.gradient(point) == pytest.approx(differences, rel=1e-3, abs=1e-2)
    summary = Likelihood.summarised(space)
    assert len(summary.points) < 350
    assert summary.weights @ summary.density(point).logs == pytest.approx(
        whole.density(point).logs.sum(), abs=1e-3
    )
