import numpy as np
import pytest
from scipy import stats

from gaprisk.engine.numerics.random import Stream
from tests.engine.models.test_jump_laws import LAWS

UNLIKELY = 1e-5


def test_each_lane_is_xoshiro256_plus_plus():
    stream = Stream(1)
    stream.state[5:512:128] = 1, 2, 3, 4
    # The published first outputs for the state (1, 2, 3, 4).
    outputs = [41943041, 58720359, 3588806011781223, 3591011842654386, 9228616714210784205]
    assert stream.random(5 * 128)[5::128].tolist() == [((x >> 12) + 0.5) / 2**52 for x in outputs]


def test_normals_have_the_right_body_and_tails():
    edges = np.array([-np.inf, -5, -4.5, *np.linspace(-4, 4, 33), 4.5, 5, np.inf])
    stream, counts, squares, size, rounds = Stream(2), 0, 0.0, 2**20, 48
    for _ in range(rounds):
        draws = np.sort(stream.standard_normal(size))
        counts, squares = counts + np.diff(np.searchsorted(draws, edges)), squares + (draws**2).sum()
    assert stats.chisquare(counts, np.diff(stats.norm.cdf(edges)) * size * rounds).pvalue > UNLIKELY
    assert squares / (size * rounds) == pytest.approx(1, abs=4.5 * np.sqrt(2 / (size * rounds)))


def test_neighbours_pairs_and_other_streams_are_independent():
    size = 2**19
    own = Stream(7, 0, 0).standard_normal(size + 4096)
    others = [own[lag : lag + size] for lag in (1, 64, 128, 256, 4096)]
    others += [Stream(*key).standard_normal(size) for key in [(8, 0, 0), (7, 1, 0), (7, 0, 1), (7, 0, 0, 0)]]
    for other in others:
        for power in 1, 2:
            assert abs(np.corrcoef(own[:size] ** power, other**power)[0, 1]) < 4.5 / np.sqrt(size)


@pytest.mark.parametrize("shape", [0.05, 0.57, 1, 2.5, 400])
def test_gammas(shape):
    assert stats.kstest(Stream(3).standard_gamma(shape, 100_001), "gamma", (shape,)).pvalue > UNLIKELY


@pytest.mark.parametrize("mean", [0.01, 3, 5000])
def test_poisson_counts(mean):
    stream = Stream(4)
    counts = stream.poisson(mean, 100_000)
    spread = stats.poisson.cdf(counts - 1, mean) + stream.random(counts.size) * stats.poisson.pmf(
        counts, mean
    )
    assert stats.kstest(spread, "uniform").pvalue > UNLIKELY


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.type)
@pytest.mark.parametrize("tilt", [0.0, -4.0, 3.0])
def test_samplers_agree_with_the_transform(law, tilt):
    stream, size = Stream(5), 100_000
    expected = law.transform(tilt + 5j) / law.transform(tilt)
    assert np.exp(5j * law.sample(stream, size, tilt)).mean() == pytest.approx(expected, abs=4.5 / size**0.5)
    if (sums := law.sample_sums(stream, 3.0, size, tilt)) is not None:
        assert np.exp(5j * sums).mean() == pytest.approx(np.exp(3 * (expected - 1)), abs=4.5 / size**0.5)
