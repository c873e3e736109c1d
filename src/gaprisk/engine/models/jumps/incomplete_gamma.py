"""Incomplete gamma functions of complex order, which SciPy lacks."""

from math import exp

import numpy as np

from gaprisk.engine.core.spec import Complexes
from gaprisk.engine.numerics.compiled import inlined, kernel


@kernel
def lower_gamma(orders: Complexes, x: float) -> Complexes:
    """x^(1 − a)·γ(a, x) at each order a, by its power series."""
    out = np.empty_like(orders)
    for index, order in enumerate(orders):
        term = total = x * exp(-x) * _inverse(order)
        for n in range(1, 2000):
            term *= x * _inverse(order + n)
            total += term
            if n > x - order.real and _norm(term) <= 1e-32 * _norm(total):
                break
        out[index] = total
    return out


@kernel
def upper_gamma(orders: Complexes, x: float) -> Complexes:
    """x^(1 − a)·Γ(a, x) by Legendre's continued fraction, or NaN where the series is the better way."""
    out = np.full_like(orders, np.nan)
    for index, order in enumerate(orders):
        if order.real > x + 1 or (x < 1 and order.real > -12 and (x < 0.05 or abs(order.imag) > 0.1)):
            continue
        if order.real > -12 and abs(order.imag) > x + 1:
            continue
        below = x + 1 - order + 1e-30
        ratio, inverse = 1e100 + 0j, _inverse(below)
        total = inverse
        for n in range(1, 3000):
            above, below = n * (order - n), below + 2
            inverse, ratio = _inverse(below + above * inverse), below + above * _inverse(ratio)
            total *= ratio * inverse
            if _norm(ratio * inverse - 1) < 1e-30:
                out[index] = x * exp(-x) * total
                break
    return out


@inlined
def _norm(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def _inverse(z: complex) -> complex:
    # numba's own complex division raises at 0, and is slower.
    return z.conjugate() * (1 / _norm(z))
