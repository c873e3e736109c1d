"""log, exp, sin and cos as short polynomials, good to about 1e-15.

One call to the C library's versions makes a numba loop scalar. These are plain arithmetic, so a loop
that uses them is still vectorised.
"""

from math import factorial, pi
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from gaprisk.engine.compiled import inlined

_LOG2 = 0.6931471805599453
_LOG2_HIGH, _LOG2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROOT_HALF_BITS = np.uint64(0x3FE6A09E667F3BCD)
_ONE_BITS = np.uint64(0x3FF0000000000000)
_MANTISSA = np.uint64(2**52 - 1)
# Adding 1.5·2^52 rounds a float and leaves the integer in its low bits. AVX2 has no such conversion.
_ROUNDER = 1.5 * 2**52
_ROUNDER_BITS = np.uint64(0x4338000000000000)

_EXP = tuple(1 / factorial(n) for n in range(13))
_ATANH = tuple(2 / n for n in range(1, 19, 2))
_SIN = tuple((-1) ** n / factorial(2 * n + 1) for n in range(8))
_COS = tuple((-1) ** n / factorial(2 * n) for n in range(8))


def _bit_cast(source: Any, target: Any) -> Any:
    def cast(typing_context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), emit

    return intrinsic(cast)


bits_of = _bit_cast(types.float64, types.uint64)
float_of = _bit_cast(types.uint64, types.float64)


@inlined
def _eight_terms(x: float, c: tuple[float, ...]) -> float:
    # Estrin's order: a shorter chain of dependent steps than Horner's.
    square = x * x
    low = (c[0] + c[1] * x) + square * (c[2] + c[3] * x)
    high = (c[4] + c[5] * x) + square * (c[6] + c[7] * x)
    return low + square * square * high


@inlined
def exp(x: float) -> float:
    """e^x, with x held within ±700 so that the result is always a normal number."""
    x = x if x > -700.0 else -700.0
    x = x if x < 700.0 else 700.0
    rounded = x * (1 / _LOG2) + _ROUNDER
    twos = rounded - _ROUNDER
    r = (x - twos * _LOG2_HIGH) - twos * _LOG2_LOW
    c, square = _EXP, r * r
    fourth = square * square
    rest = (c[8] + c[9] * r) + square * (c[10] + c[11] * r) + fourth * c[12]
    series = _eight_terms(r, c) + fourth * fourth * rest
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
def half_circle(share: float) -> tuple[float, float]:
    """The sine and cosine of π·(share − ½), for a share within [0, 1]."""
    half = (share - 0.5) * (pi / 2)
    sine = half * _eight_terms(half * half, _SIN)
    return 2.0 * sine * _eight_terms(half * half, _COS), 1.0 - 2.0 * sine * sine


@inlined
def uniform_of(bits: np.uint64) -> float:
    """A number strictly between 0 and 1, from the top 52 bits."""
    return float_of((bits >> np.uint64(12)) | _ONE_BITS) - (1.0 - 2.0**-53)
