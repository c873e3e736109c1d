"""Random numbers in bulk: 128 xoshiro256++ generators side by side, and Box-Muller normals."""

from functools import lru_cache
from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import pdtr

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.numerics.compiled import buffer, inlined, kernel, lean_kernel
from gaprisk.engine.numerics.elementary import exp, log, normals_of, squared_radius_of, student_of, uniform_of

State = NDArray[np.uint64]

_WIDTH = 128
_GUIDE = 4096
BATCH = 2 * _WIDTH
# The state array holds four words a generator, and then scratch space for one batch.
_BITS, _SINGLES = 4 * _WIDTH, 5 * _WIDTH


class Stream:
    """Draws that depend only on the seed and the key. The methods are named as NumPy's are."""

    def __init__(self, seed: int, *key: int) -> None:
        bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key))
        self.state: State = buffer(6 * _WIDTH, np.uint64)
        self.state[:_BITS] = bits.random_raw(_BITS)
        self.single = np.random.Generator(bits)  # for the odd draw of one number

    def _filled(self, fill: Any, size: int) -> Floats:
        out = buffer(size + _WIDTH)
        fill(self.state, out, size)
        return out[:size]

    def random(self, size: int) -> Floats:
        return self._filled(fill_uniforms, size)

    def standard_normal(self, size: int) -> Floats:
        out = buffer(size)
        fill_normals(self.state, out, 0.0, 1.0)
        return out

    def standard_exponential(self, size: int) -> Floats:
        return self._filled(_fill_exponentials, size)

    def standard_gamma(self, shape: Any, size: int) -> Floats:
        """`shape` is one number or one for each draw. A shape of 0 gives 0."""
        shapes = np.full(size, shape, dtype=np.float64) if np.isscalar(shape) else shape
        out = np.empty(size)
        _fill_gammas(self.state, shapes, out)
        return out

    def poisson(self, lam: float, size: int) -> Floats:
        """Counts, as floats, by inversion."""
        out = self.random(size)
        _invert(out, *_poisson_table(lam))
        return out


@inlined
def _rotated(x: np.uint64, by: int) -> np.uint64:
    return (x << np.uint64(by)) | (x >> np.uint64(64 - by))


@inlined
def _next(state: State, i: int) -> np.uint64:
    # One flat array and constant offsets let the compiler see that the four words never overlap.
    a, b, c, d = state[i], state[_WIDTH + i], state[2 * _WIDTH + i], state[3 * _WIDTH + i]
    result = _rotated(a + d, 23) + a
    c ^= a
    d ^= b
    state[i] = a ^ d
    state[_WIDTH + i] = b ^ c
    state[2 * _WIDTH + i] = c ^ (b << np.uint64(17))
    state[3 * _WIDTH + i] = _rotated(d, 45)
    return result


@lean_kernel
def fill_uniforms(state: State, out: Floats, size: int) -> None:
    """Writes whole rows of generators, so `out` needs room for the next multiple of 128."""
    for start in range(0, size, _WIDTH):
        part = out[start:]
        for i in range(_WIDTH):
            part[i] = uniform_of(_next(state, i))


@lean_kernel
def _fill_exponentials(state: State, out: Floats, size: int) -> None:
    for start in range(0, size, _WIDTH):
        part = out[start:]
        for i in range(_WIDTH):
            part[i] = -log(uniform_of(_next(state, i)))


@lean_kernel
def fill_normals(state: State, out: Floats, mean: float, stdev: float) -> None:
    words, singles = state.view(np.int32), state.view(np.float32)
    for start in range(0, out.size, BATCH):
        # Three loops, because a loop's widest type sets how many elements its vectors have.
        for i in range(_WIDTH):
            state[_BITS + i] = _next(state, i)
        for i in range(_WIDTH):
            pair = normals_of(words[2 * _BITS + i], words[2 * _BITS + _WIDTH + i])
            singles[2 * _SINGLES + i], singles[2 * _SINGLES + _WIDTH + i] = pair
        part = out[start : start + BATCH]
        for i in range(part.size):
            part[i] = mean + stdev * singles[2 * _SINGLES + i]


@lean_kernel
def fill_students(state: State, out: NDArray[np.float32], degrees_of_freedom: float) -> None:
    """Student's t with variance 1. The size of `out` is a multiple of 128."""
    words = state.view(np.int32)
    inverse, scale = np.float32(1 / degrees_of_freedom), np.float32(sqrt(degrees_of_freedom - 2))
    for start in range(0, out.size, _WIDTH):
        for i in range(_WIDTH):
            state[_BITS + i] = _next(state, i)
        part = out[start:]
        # One loop would be too long a chain for the processor to overlap its rounds.
        for i in range(_WIDTH):
            part[i] = squared_radius_of(words[2 * _BITS + i], words[2 * _BITS + _WIDTH + i])
        for i in range(_WIDTH):
            part[i] = scale * student_of(part[i], words[2 * _BITS + _WIDTH + i], inverse)


@inlined
def _gamma_or_negative(shape: float, normal: float, exponential: float) -> float:
    """One try of Marsaglia and Tsang's method. A shape under 1 is drawn as shape + 1."""
    d = shape - 1 / 3 if shape >= 1.0 else shape + 2 / 3
    root = 1.0 + normal / sqrt(9.0 * d)
    cube = root * root * root
    accepted = (cube > 0.0) & (0.5 * normal * normal + d * (1.0 - cube + log(cube)) + exponential > 0.0)
    return d * cube if accepted else -1.0


@kernel
def _fill_gammas(state: State, shapes: Floats, out: Floats) -> None:
    normals, exponentials = np.empty(BATCH), np.empty(BATCH)
    spare_normals, spare_exponentials, spare = np.empty(BATCH), np.empty(BATCH), BATCH
    for start in range(0, out.size, BATCH):
        part, shape = out[start : start + BATCH], shapes[start : start + BATCH]
        fill_normals(state, normals, 0.0, 1.0)
        _fill_exponentials(state, exponentials, BATCH)
        small = False
        for i in range(part.size):
            part[i] = _gamma_or_negative(shape[i], normals[i], exponentials[i])
            small |= shape[i] < 1.0
        for i in range(part.size):
            while part[i] < 0.0:
                if spare == BATCH:
                    fill_normals(state, spare_normals, 0.0, 1.0)
                    _fill_exponentials(state, spare_exponentials, BATCH)
                    spare = 0
                part[i] = _gamma_or_negative(shape[i], spare_normals[spare], spare_exponentials[spare])
                spare += 1
        if small:
            _fill_exponentials(state, exponentials, BATCH)
            for i in range(part.size):
                shrink = exp(-exponentials[i] / shape[i]) if shape[i] < 1.0 else 1.0
                part[i] = part[i] * shrink if shape[i] > 0.0 else 0.0


@lru_cache(maxsize=64)
def _poisson_table(mean: float) -> tuple[int, Floats, NDArray[np.uint32]]:
    """The lowest count that a 52-bit uniform can give, the distribution from there, and where to look."""
    reach = 9 * sqrt(mean) + 30
    lowest = int(max(mean - reach, 0))
    cumulative = np.append(pdtr(np.arange(lowest, int(mean + reach)), mean), 1.0)
    return lowest, cumulative, np.searchsorted(cumulative, np.arange(_GUIDE) / _GUIDE).astype(np.uint32)


@kernel
def _invert(uniforms: Floats, lowest: int, cumulative: Floats, guide: NDArray[np.uint32]) -> None:
    for i in range(uniforms.size):
        count = guide[np.uint32(uniforms[i] * _GUIDE)]
        while cumulative[count] < uniforms[i]:
            count += np.uint32(1)
        uniforms[i] = lowest + np.int64(count)
