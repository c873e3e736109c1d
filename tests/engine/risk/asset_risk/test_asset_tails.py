import numpy as np
import pytest
from scipy import stats
from scipy.integrate import fixed_quad

from gaprisk.engine.market.market import Market
from gaprisk.engine.market.rates import Curve
from gaprisk.engine.models.arrivals import Hawkes, Poisson
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.jumps import NormalJumps
from gaprisk.engine.models.measures import Drift
from gaprisk.engine.risk.asset_risk import asset_risk
from tests.engine.calibration.history.samples import LAWS, draw, known_model, period_of


def check_against(risk, log_returns):
    """The figures lie within 4.5 standard errors of a sample's."""
    losses, size = -np.expm1(log_returns), len(log_returns)
    assert risk.log_return_mean.value == pytest.approx(
        log_returns.mean(), abs=4.5 * log_returns.std() / size**0.5
    )
    squares = (log_returns - log_returns.mean()) ** 2
    assert risk.log_return_stdev.value**2 == pytest.approx(
        squares.mean(), abs=4.5 * squares.std() / size**0.5
    )
    for tail in risk.tail:
        level, value = tail.level, tail.value_at_risk.value
        assert np.mean(losses <= value) == pytest.approx(level, abs=4.5 * (level * (1 - level) / size) ** 0.5)
        excess = np.maximum(losses - value, 0) / (1 - level)
        assert tail.expected_shortfall.value == pytest.approx(
            value + excess.mean(), abs=4.5 * excess.std() / size**0.5
        )


@pytest.mark.parametrize("horizon", [1e-5, 1 / 252, 30])
def test_black_scholes_is_lognormal(horizon):
    market = Market(rate=Curve(maturities=[1], zero_rates=[0.05]), dividend_yield=0.01)
    risk = asset_risk(JumpDiffusion(volatility=0.2), horizon, [0.999999, 0.5, 0.99], market)
    law = stats.lognorm(0.2 * horizon**0.5, scale=np.exp(0.02 * horizon))
    assert risk.measure == "risk_neutral"
    assert risk.expected_return.value == pytest.approx(np.expm1(0.04 * horizon))
    for tail in (*risk.tail, *risk.normal_tail):
        quantile = law.ppf(1 - tail.level)
        assert tail.value_at_risk.value == pytest.approx(1 - quantile, abs=1e-8)
        mean = fixed_quad(lambda u, level=tail.level: 4 * u**3 * law.ppf((1 - level) * u**4), 0, 1, n=60)[0]
        assert tail.expected_shortfall.value == pytest.approx(1 - mean, abs=1e-6)


@pytest.mark.parametrize("per_year", [252, 4])
@pytest.mark.parametrize("family", LAWS)
def test_every_law_agrees_with_sampling(family, per_year):
    risk = asset_risk(known_model(family), 1 / per_year, [0.95, 0.99, 0.999])
    check_against(risk, draw(period_of(known_model(family), per_year), 200_000, seed=0))
    assert risk.tail[2].value_at_risk.value > risk.normal_tail[2].value_at_risk.value


def test_hawkes_agrees_with_its_branching_form():
    arrivals = Hawkes(initial_intensity=2, base_intensity=2, decay=6, excitation=4)
    model = JumpDiffusion(
        volatility=0.1, arrivals=arrivals, jumps=LAWS["merton"], real_world=Drift(drift=0.1)
    )
    draws, size = np.random.default_rng(0), 200_000
    returns = draws.normal(0.095, 0.1, size)
    owners = np.repeat(np.arange(size), draws.poisson(2, size))
    times = draws.random(len(owners))
    while len(owners):
        returns += np.bincount(owners, model.jumps.sample(draws, len(owners)), size)
        parents = np.repeat(np.arange(len(owners)), draws.poisson(4 / 6, len(owners)))
        owners, times = owners[parents], times[parents] + draws.exponential(1 / 6, len(parents))
        owners, times = owners[times < 1], times[times < 1]
    check_against(asset_risk(model, 1), returns)


def test_atoms_give_the_right_quantile_and_shortfall():
    jumps = NormalJumps(mean=-0.1, stdev=0)
    model = JumpDiffusion(
        volatility=0, arrivals=Poisson(intensity=0.1), jumps=jumps, real_world=Drift(drift=0)
    )
    calm, crash = asset_risk(model, 1, [0.9, 0.99]).tail
    assert calm.value_at_risk.value == pytest.approx(0, abs=1e-9)
    assert calm.expected_shortfall.value == pytest.approx(-np.expm1(0.1 * np.expm1(-0.1)) / 0.1)
    assert crash.log_return.value == pytest.approx(-0.1)
