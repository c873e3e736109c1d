import numpy as np
import pytest
from pydantic import ValidationError
from scipy.integrate import solve_ivp

from gaprisk.engine.dates.calendar import rebalancing_times
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.arrivals import Hawkes
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.jumps import NormalJumps
from gaprisk.engine.models.warnings import input_warnings
from tests.engine.simulation.reference import PREMIA, gamma, hawkes, kou, model, normal, poisson


@pytest.mark.parametrize(
    ("decay", "excitation"), [(3.15, 2.93), (2, 2), (2, 2.5), (0, 0.5), (0, 0), (500, 1)]
)
def test_expected_count_solves_the_equation_of_the_mean_intensity(decay, excitation):
    def slopes(_, state):
        return [decay * (0.6 - state[0]) + excitation * state[0], state[0]]

    expected = solve_ivp(slopes, (0, 5), [2.0, 0.0], method="LSODA", rtol=1e-11, atol=1e-12).y[1, -1]
    arrivals = Hawkes(**hawkes(2, 0.6, decay, excitation))
    assert arrivals.expected_count(NormalJumps(mean=0, stdev=1), 5) == pytest.approx(expected, rel=1e-7)


def test_a_premium_on_gamma_jumps_keeps_the_law_of_the_intensity():
    asset = JumpDiffusion(**model(0.07, hawkes(7.62, 1.81, 2.8, 64.96, "size"), gamma(0.57, 0.07), PREMIA))
    real, neutral = asset.dynamics("real_world"), asset.dynamics("risk_neutral")
    assert real.jumps.mean_return == pytest.approx(neutral.jumps.mean_return + 0.0044)
    assert real.compensator == neutral.compensator
    assert real.expected_jumps(5) == pytest.approx(neutral.expected_jumps(5))


@pytest.mark.parametrize("jumps", [gamma(0.5, 0.01), kou(0, 0.1, 0.1), kou(0.5, 0.01, 0.1)])
def test_a_premium_that_the_law_cannot_take_is_refused(jumps):
    with pytest.raises(ValidationError, match="cannot be moved"):
        JumpDiffusion(**model(0.1, poisson(1), jumps, PREMIA | {"jump": 0.1}))


def test_percentages_are_refused_or_warned_about():
    with pytest.raises(ValidationError, match=r"3% is 0\.03"):
        Market(rate=3)
    found = input_warnings(
        JumpDiffusion(**model(2, poisson(1), normal(-3, 0.1))), Market(rate=0.5), priced=True
    )
    assert [c.message.split()[0] for c in found] == ["model.volatility", "model.jumps.mean", "market.rate"]


def test_only_the_first_period_is_short():
    assert np.diff(rebalancing_times(0.6, 4)) == pytest.approx([0.1, 0.25, 0.25])
    assert rebalancing_times(0.5 + 1e-8, 4).size == 3
    assert rebalancing_times(0.01, 4).tolist() == [0, 0.01]
