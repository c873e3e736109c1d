import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from gaprisk.engine.models.arrivals import Hawkes, Poisson
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.jumps import DoubleExponentialJumps, GumbelJumps, NegativeGammaJumps, NormalJumps
from gaprisk.engine.models.jumps.base import JumpLaw
from gaprisk.engine.models.measures import Drift
from gaprisk.engine.pricing.fourier import GrossReturn

STRIKES = np.exp(np.linspace(-2.5, 0.7, 41))
LAWS = [
    NormalJumps(mean=-0.08, stdev=0.06),
    DoubleExponentialJumps(down_probability=0.6, down_mean=0.08, up_mean=0.05),
    GumbelJumps(location=-0.05, scale=0.06),
    NegativeGammaJumps(shape=0.57, scale=0.07),
]


class UnknownNormal(NormalJumps):
    """Hides its series, so that it is priced as any other law is."""

    @property
    def is_normal(self):
        return False


def gross_return(volatility, arrivals, jumps, years, drift=0.02):
    model = JumpDiffusion(volatility=volatility, arrivals=arrivals, jumps=jumps)
    return GrossReturn(model.dynamics("risk_neutral"), drift, years)


@pytest.mark.parametrize("years", [1 / 252, 0.25, 30])
@pytest.mark.parametrize("volatility", [0, 1e-4, 0.2])
@pytest.mark.parametrize(("intensity", "size"), [(1e-9, 0.1), (2, 0.1), (400, 0.01)])
def test_inversion_matches_mertons_series_far_into_both_tails(years, volatility, intensity, size):
    series, inverted = (
        gross_return(volatility, Poisson(intensity=intensity), law(mean=-size, stdev=size / 2), years)
        for law in (NormalJumps, UnknownNormal)
    )
    for strike in STRIKES[::4]:
        exact, found = series.tails(strike), inverted.tails(strike)
        for name in ("puts", "calls", "probabilities"):
            assert getattr(found, name) == pytest.approx(getattr(exact, name), rel=1e-7, abs=1e-29)


@pytest.mark.parametrize("years", [1 / 252, 2])
@pytest.mark.parametrize("shape", [0.05, 0.57, 1, 300])
def test_gamma_jumps_with_no_diffusion_match_a_sum_of_gamma_laws(years, shape):
    law = NegativeGammaJumps(shape=shape, scale=0.05 / max(shape, 1))
    found = gross_return(0, Poisson(intensity=3), law, years).tails(STRIKES)
    top = (0.02 - 3 * law.mean_return) * years
    depth, counts = top - np.log(STRIKES), np.arange(1, 150)[:, None]
    weights = stats.poisson.pmf(counts, 3 * years)
    quiet = np.exp(-3 * years) * (depth <= 0)
    chance = quiet + (weights * stats.gamma.sf(depth, shape * counts, scale=law.scale)).sum(axis=0)
    tilted = stats.gamma.sf(depth, shape * counts, scale=law.scale / (1 + law.scale))
    share = quiet + (weights * (1 + law.mean_return) ** counts * tilted).sum(axis=0)
    assert found.probabilities == pytest.approx(chance, rel=1e-6, abs=1e-29)
    assert found.puts == pytest.approx(STRIKES * chance - np.exp(top) * share, rel=1e-6, abs=1e-29)


def test_fixed_jumps_with_no_diffusion_give_the_poisson_law():
    law = gross_return(0, Poisson(intensity=2), NormalJumps(mean=-0.1, stdev=0), 1, drift=0)
    counts = np.arange(20)
    just_above = np.exp(-2 * np.expm1(-0.1) - 0.1 * counts + 1e-9)
    assert law.probabilities(just_above) == pytest.approx(stats.poisson.sf(counts - 1, 2), rel=1e-10)


def test_strikes_keep_their_shape_and_may_be_negative():
    found = gross_return(0.2, Poisson(intensity=1), LAWS[1], 1, drift=0).tails([[-1, 0], [1, 1e6]])
    assert found.puts[0].tolist() == found.probabilities[0].tolist() == [0, 0]
    assert found.calls[0] == pytest.approx([2, 1])
    assert found.puts[1] == pytest.approx([found.calls[1, 0], 1e6 - 1])


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.type)
@pytest.mark.parametrize(("excited_by", "excitation"), [("count", 2.9), ("size", 40)])
@pytest.mark.parametrize("decay", [0, 3, 300])
def test_the_hawkes_transform_solves_the_affine_equations(law, excited_by, excitation, decay):
    arrivals = Hawkes(
        initial_intensity=2, base_intensity=0.6, decay=decay, excitation=excitation, excited_by=excited_by
    )
    s, (sizes, weights) = np.array([0.5, 0.5 + 3j, -0.2 + 8j]), law.nodes()
    rises = excitation * (np.abs(sizes) if excited_by == "size" else np.ones_like(sizes))

    def slope(_, state):
        b = state[:3]
        gain = np.exp(np.outer(s, sizes) + np.outer(b, rises)) @ weights
        return np.append(gain - 1 - s * law.mean_return - decay * b, decay * 0.6 * b)

    end = solve_ivp(slope, (0, 1), np.zeros(6, complex), method="DOP853", rtol=1e-10, atol=1e-12).y[:, -1]
    expected = 0.02 * s + 0.005 * s * (s - 1) + 2 * end[:3] + end[3:]
    assert gross_return(0.1, arrivals, law, 1).log_transform(s) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.type)
def test_hawkes_tends_to_poisson_as_excitation_vanishes(law):
    faint = Hawkes(initial_intensity=2, base_intensity=2, decay=3, excitation=1e-9)
    expected = gross_return(0.1, Poisson(intensity=2), law, 0.5).puts(STRIKES)
    assert gross_return(0.1, faint, law, 0.5).puts(STRIKES) == pytest.approx(expected, rel=1e-5)


def test_puts_hold_where_contagion_makes_the_mean_infinite():
    model = JumpDiffusion(
        volatility=0.1,
        arrivals=Hawkes(initial_intensity=2, base_intensity=1, decay=3, excitation=2.9),
        jumps=NormalJumps(mean=0.1, stdev=0.02),
        real_world=Drift(drift=0),
    )
    law = GrossReturn(model.dynamics("real_world"), 0, 5)
    assert law.mean == np.inf
    slope = np.diff(law.puts([1.9999, 2.0001]))[0] / 0.0002
    assert 0.1 < slope == pytest.approx(law.probabilities(2), rel=1e-5)


@pytest.mark.parametrize(
    "law",
    [*LAWS, *(GumbelJumps(location=0.02 * ratio, scale=0.02) for ratio in (-8, -2, 0, 3, 7))],
    ids=lambda law: law.type,
)
def test_closed_forms_for_excitation_by_size_match_quadrature(law):
    draws = np.random.default_rng(1)
    s = draws.uniform(-5, 5, 60) + 1j * draws.normal(size=60) * draws.choice([0, 3, 50], 60)
    b = -(10 ** draws.uniform(-1, 3, 60)) + 0.3j * s.imag
    sizes, weights = law.nodes(fineness=40)
    expected = np.exp(np.outer(s, sizes) + np.outer(b, np.abs(sizes))) @ weights
    assert law.size_transform(s, b) == pytest.approx(expected, abs=1e-8)
    assert JumpLaw.size_transform(law, s, b) == pytest.approx(expected, abs=1e-4)
