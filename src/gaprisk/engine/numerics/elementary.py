"""log and exp as short polynomials good to about 1e-13, and single-precision normal and t draws.

One call to the C library's versions makes a numba loop scalar. These are plain arithmetic, so a loop
that uses them is still vectorised.
"""

from math import factorial, pi, sqrt
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from gaprisk.engine.numerics.compiled import inlined

_LOG2 = 0.6931471805599453
SMALL = _LOG2 / 2
_ROOT_HALF_BITS = np.uint64(0x3FE6A09E667F3BCD)
_ONE_BITS = np.uint64(0x3FF0000000000000)
_MANTISSA = np.uint64(2**52 - 1)
# Adding 1.5·2^52 rounds a float and leaves the integer in its low bits. AVX2 has no such conversion.
_ROUNDER = 1.5 * 2**52
_ROUNDER_BITS = np.uint64(0x4338000000000000)

# (e^r − 1 − r) / r² on ±log(2)/2, interpolated at Chebyshev points.
_EXP = (
    0.49999999999955086,
    0.1666666666666277,
    0.04166666678631645,
    0.00833333334409512,
    0.0013888839094909067,
    0.0001984122476052604,
    2.4867881228761218e-05,
    2.76174951617675e-06,
)
_ATANH = tuple(2 / n for n in range(1, 19, 2))
_SINGLE_ATANH = tuple(np.float32(-4 / n) for n in range(1, 11, 2))
_SINGLE_SIN = tuple(np.float32((-1) ** n / factorial(2 * n + 1)) for n in range(5))
_SINGLE_COS = tuple(np.float32((-1) ** n / factorial(2 * n)) for n in range(5))
_SINGLE_EXPM1 = tuple(np.float32(1 / factorial(n)) for n in range(2, 7))
# sin(x) / x on ±π/2, in powers of x², interpolated at Chebyshev points.
_WIDE_SIN = tuple(
    map(np.float32, (0.999999996, -0.166666579, 0.00833305017, -0.000198090174, 2.60510763e-06))
)


def _bit_cast(source: Any, target: Any) -> Any:
    def cast(typing_context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), emit

    return intrinsic(cast)


bits_of = _bit_cast(types.float64, types.uint64)
float_of = _bit_cast(types.uint64, types.float64)
_single_bits_of = _bit_cast(types.float32, types.int32)
_single_of = _bit_cast(types.int32, types.float32)


@inlined
def _eight_terms(x: float, c: tuple[float, ...]) -> float:
    # Estrin's order: a shorter chain of dependent steps than Horner's.
    square = x * x
    low = (c[0] + c[1] * x) + square * (c[2] + c[3] * x)
    high = (c[4] + c[5] * x) + square * (c[6] + c[7] * x)
    return low + square * square * high


@inlined
def small_exp(r: float) -> float:
    """e^r for |r| ≤ SMALL, in half the operations of `exp`."""
    c = _EXP
    rest = c[0] + r * (c[1] + r * (c[2] + r * (c[3] + r * (c[4] + r * (c[5] + r * (c[6] + r * c[7]))))))
    return 1.0 + r * (1.0 + r * rest)


@inlined
def exp(x: float) -> float:
    """e^x, with x held within ±700 so that the result is always a normal number."""
    x = x if x > -700.0 else -700.0
    x = x if x < 700.0 else 700.0
    rounded = x * (1 / _LOG2) + _ROUNDER
    twos = rounded - _ROUNDER
    series = small_exp(x - twos * _LOG2)
    return float_of(bits_of(series) + (bits_of(rounded) << np.uint64(52)))


@inlined
def log(x: float) -> float:
    """The natural logarithm of a positive normal number."""
    bits = bits_of(x) + (_ONE_BITS - _ROOT_HALF_BITS)
    twos = float_of((bits >> np.uint64(52)) | _ROUNDER_BITS) - (_ROUNDER + 1023)
    mantissa = float_of((bits & _MANTISSA) + _ROOT_HALF_BITS)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    eighth = (square * square) * (square * square)
    return twos * _LOG2 + ratio * (_eight_terms(square, _ATANH) + eighth * eighth * _ATANH[8])


@inlined
def _five_terms(x: Any, c: tuple[Any, ...]) -> Any:
    return c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * c[4])))


@inlined
def squared_radius_of(first: Any, second: Any) -> Any:
    """−2 log U, where the uniform U takes 31 bits of the first word and 9 of the second."""
    # numba widens whatever is not cast back, and each cast here keeps 16 lanes in a vector.
    single, word = np.float32, np.int32
    fine = single(word(second & 511)) * single(2.0**-40) + single(2.0**-41)
    bits = word(_single_bits_of(single(word(first & 0x7FFFFFFF)) * single(2.0**-31) + fine) - 0x3F3504F3)
    mantissa = _single_of(word((bits & 0x7FFFFF) + 0x3F3504F3))
    ratio = (mantissa - single(1)) / (mantissa + single(1))
    twos = single(word(bits >> 23))
    return twos * single(-2 * _LOG2) + ratio * _five_terms(ratio * ratio, _SINGLE_ATANH)


@inlined
def normals_of(first: Any, second: Any) -> tuple[Any, Any]:
    """Two independent standard normals from two random 32-bit words, by Box and Muller's method.

    Single precision takes a third of the time. Its rounding, about 1e-7, is far below any standard error.
    The radius takes 40 bits, so the tails are right out to 7.5 deviations.
    """
    single, word = np.float32, np.int32
    radius = sqrt(squared_radius_of(first, second))
    half = single(word(second >> 9)) * single(pi / 2**24) + single(pi / 2**25)
    sine, cosine = half * _five_terms(half * half, _SINGLE_SIN), _five_terms(half * half, _SINGLE_COS)
    across = radius * (single(1) - single(2) * sine * sine)
    # The angle covers half the circle, and the one bit left picks which half.
    return radius * single(2) * sine * cosine, _single_of(word(_single_bits_of(across) ^ (first & -(2**31))))


@inlined
def student_of(squared_radius: Any, second: Any, inverse_freedom: Any) -> Any:
    """Student's t over √ν, in single precision, from the `squared_radius_of` two words and the second word.

    This is Bailey's method without rejection: √(U^(−2/ν) − 1) times the sine of a uniform angle.
    """
    single, word = np.float32, np.int32
    power = squared_radius * inverse_freedom
    twos = word(power * single(1 / _LOG2) + single(0.5))
    rest, scale = power - single(twos) * single(_LOG2), _single_of(word((twos + 127) << 23))
    # In this order a small power, as many degrees of freedom give, keeps its digits.
    grown = scale * (rest + rest * rest * _five_terms(rest, _SINGLE_EXPM1)) + (scale - single(1))
    angle = single(word(second >> 9)) * single(pi / 2**23) + single(pi / 2**24)
    return sqrt(grown) * (angle * _five_terms(angle * angle, _WIDE_SIN))


@inlined
def uniform_of(bits: np.uint64) -> float:
    """A number strictly between 0 and 1, from the top 52 bits."""
    return float_of((bits >> np.uint64(12)) | _ONE_BITS) - (1.0 - 2.0**-53)
