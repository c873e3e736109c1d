"""Oscillatory integrals ∫ g(u)·e^{iux} du, for many x at once.

On each panel g is a Legendre series, whose integral against e^{iux} is exact (Filon's idea, in the form
of Bakhvalov and Vasil'eva). So panels need only follow g, and may double in width along a slow tail.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import cos, sin

import numpy as np
from numpy.polynomial import legendre

from gaprisk.engine.core.spec import Complexes, Floats
from gaprisk.engine.numerics.compiled import inlined, kernel

ORDER = 16
MAX_PANELS = 3000
NODES, _WEIGHTS = legendre.leggauss(ORDER)
# Values at the nodes → 2·iⁿ × the Legendre coefficients, since ∫ Pₙ(t)·e^{iωt} dt = 2·iⁿ·jₙ(ω).
TO_SERIES = (
    legendre.legvander(NODES, ORDER - 1) * _WEIGHTS[:, None] * (2 * np.arange(ORDER) + 1)
) * 1j ** np.arange(ORDER)
_TOP = 40
_STEPS = 1 / ((2 * np.arange(_TOP + 1) + 1) * (2 * np.arange(_TOP + 1) + 3))
_ODD = 1 / (2 * np.arange(ORDER) + 3)

# Takes u as (panel, node). Gives smooth values (panel, function, node), and for each panel the `centre`
# such that the integrand is those values times e^{iu·centre}.
Integrand = Callable[[Floats], tuple[Complexes, Floats]]


@dataclass(frozen=True)
class Expansion:
    """Some functions on the same panels. `errors` estimates each one's absolute error of integration."""

    middles: Floats
    halves: Floats
    centres: Floats
    series: Complexes
    errors: Floats

    def integrate(self, points: Floats) -> Floats:
        """Re ∫ g(u)·e^{−iu·point} du, as (function, point)."""
        return _integrate(self.middles, self.halves, self.centres, self.series, points)


def expand(
    integrand: Integrand, first: float, last: float, tolerance: float, affordable: Callable[[], bool]
) -> Expansion:
    """Cover (0, last) with panels that double from `first`, and split them until the functions are resolved.

    `tolerance` is relative to ∫|g|. Panels stop early where g has died out or is NaN, or once more work is
    not `affordable`. The first function then has priority, and `errors` tells what was lost.
    """
    edges = np.append(0, first * 2.0 ** np.arange(max(np.ceil(np.log2(last / first)), 1) + 1))
    reached = min(len(edges) - 1, 12)
    middles, halves = _panels(edges[: reached + 1])
    kept: list[tuple[Floats, Floats, Floats, Complexes]] = []
    size = errors = beyond = np.zeros(1)
    spent, fresh, ended = 0, True, False
    while len(middles):
        values, centres = integrand(middles[:, None] + halves[:, None] * NODES)
        known = np.asarray(np.isfinite(values).all(axis=(1, 2)))
        values = np.where(known[:, None, None], values, 0)
        spent += len(middles)
        series = values @ TO_SERIES
        masses = (np.abs(values) @ _WEIGHTS) * halves[:, None]
        misses = np.abs(series[..., -2:]).sum(axis=-1) * halves[:, None]
        size = np.maximum(size, masses.sum(axis=0))
        if not known.all():
            # A hole is worth about as much as the panel before it.
            before = int(np.argmin(known)) - 1
            errors = errors + (masses[before] if before >= 0 else beyond if fresh and kept else size + np.inf)
            ended = True
        elif fresh:
            ended = reached == len(edges) - 1
            beyond = np.abs(values[-1, :, -1]) * edges[reached] if ended else masses[-1]
            ended = ended or bool((beyond <= tolerance * size).all())
        rough = (misses > ORDER * tolerance * size).any(axis=1)
        room = max(MAX_PANELS - spent, 0) // 2 if affordable() else 0
        split = np.zeros(len(middles), dtype=bool)
        split[np.argsort(-misses[:, 0] * rough)[:room]] = True
        split &= rough
        done = ~split & (masses > 1e-3 * tolerance * size).any(axis=1)
        kept.append((middles[done], halves[done], centres[done], series[done]))
        errors = errors + np.where(rough[:, None], misses, misses / ORDER)[~split].sum(axis=0)
        halves = np.repeat(halves[split] / 2, 2)
        middles = np.repeat(middles[split], 2) + halves * np.resize([-1, 1], len(halves))
        if fresh := not (len(middles) or ended or room == 0):
            middles, halves = _panels(edges[reached : reached + 1 + max(3, reached // 4)])
            reached += len(middles)
    middles, halves, centres, series = (np.concatenate(part) for part in zip(*kept, strict=True))
    return Expansion(middles, halves, centres, series, errors + beyond + 1e-15 * size)


def node_weights(edges: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Nodes u and a matrix W such that Re ∫ g(u)·e^{−iu·point} du ≈ g(u).view(float) @ W, for smooth g."""
    middles, halves = _panels(edges)
    basis = np.stack([TO_SERIES, 1j * TO_SERIES], axis=1).reshape(1, 2 * ORDER, ORDER).copy()
    weights = [
        _integrate(middles[at : at + 1], halves[at : at + 1], np.zeros(1), basis, points)
        for at in range(len(middles))
    ]
    return (middles[:, None] + halves[:, None] * NODES).ravel(), np.concatenate(weights)


def _panels(edges: Floats) -> tuple[Floats, Floats]:
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2


@inlined
def _spherical_bessel(x: float, out: Floats) -> None:
    """j₀(x) … j₁₅(x): upwards where that is stable, and otherwise by Miller's downward recurrence."""
    inverse = 1 / x if x else 0.0
    zeroth = sin(x) * inverse if x else 1.0
    first = (zeroth - cos(x)) * inverse
    if abs(x) > 14:
        out[0], out[1] = zeroth, first
        for n in range(1, ORDER - 1):
            out[n + 1] = (2 * n + 1) * inverse * out[n] - out[n - 1]
        return
    # Run on jₙ·(2n + 1)!! / xⁿ, which neither overflows nor divides by x.
    above, here = 1.0, 1.0
    for n in range(ORDER + 6 + int(1.25 * abs(x)), 0, -1):
        above, here = here, here - x * x * _STEPS[n] * above
        if n <= ORDER:
            out[n - 1] = here
    factor = zeroth / here if abs(zeroth) >= abs(first) else 3 * first * inverse / above
    for n in range(ORDER):
        out[n] *= factor
        factor *= x * _ODD[n]


@kernel
def _integrate(middles: Floats, halves: Floats, centres: Floats, series: Complexes, points: Floats) -> Floats:
    out = np.zeros((series.shape[1], len(points)))
    bessel = np.empty(ORDER)
    for panel in range(len(middles)):
        for point in range(len(points)):
            x = centres[panel] - points[point]
            _spherical_bessel(x * halves[panel], bessel)
            cosine, sine = cos(x * middles[panel]), sin(x * middles[panel])
            for function in range(series.shape[1]):
                real = imaginary = 0.0
                for n in range(ORDER):
                    real += series[panel, function, n].real * bessel[n]
                    imaginary += series[panel, function, n].imag * bessel[n]
                out[function, point] += halves[panel] * (real * cosine - imaginary * sine)
    return out
