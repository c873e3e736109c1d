import numba
import numpy as np

from gaprisk.engine.numerics import elementary


def mapped(function, *arrays):
    @numba.njit
    def each(first):
        return [function(x) for x in first]

    return np.array(each(*arrays))


def test_exp_matches_the_library():
    x = np.concatenate([np.linspace(-700, 700, 20001), np.linspace(-1, 1, 20001)])
    assert np.abs(mapped(elementary.exp, x) / np.exp(x) - 1).max() < 2e-13


def test_exp_is_exact_at_zero_and_never_leaves_the_normal_numbers():
    low, one, high = mapped(elementary.exp, np.array([-np.inf, 0.0, 1e300]))
    assert (one, low > 0, np.isfinite(high)) == (1, True, True)


def test_log_matches_the_library():
    x = np.concatenate([np.geomspace(1e-300, 1e300, 20000), np.linspace(0.5, 2, 20000), [1 - 2**-53]])
    assert np.abs(mapped(elementary.log, x) / np.log(x) - 1).max() < 2e-15


def test_normals_match_box_muller_in_double_precision_out_to_the_far_tail():
    first, second = np.random.default_rng(0).integers(-(2**31), 2**31, (2, 5000)).astype(np.int32)
    first[:32] = [2**n for n in range(31)] + [0]
    found = np.array([elementary.normals_of(a, b) for a, b in zip(first, second, strict=True)])
    radius = np.sqrt(-2 * np.log(((first & (2**31 - 1)) * 512.0 + (second & 511) + 0.5) / 2**40))
    angle = np.pi * ((second >> 9) + 0.5) / 2**23
    expected = radius * np.array([np.sin(angle), np.where(first < 0, -1, 1) * np.cos(angle)])
    assert radius.max() > 6.5
    assert np.abs(found.T - expected).max() < 5e-6
