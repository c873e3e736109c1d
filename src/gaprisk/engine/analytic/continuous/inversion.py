"""The whole loss distribution under continuous trading, by Cont and Tankov's Fourier inversion.

The loss is c·exp(X)·(−w): today's cushion grown to maturity, a Lévy process X stopped at the breach, and
the depth of the breach. With ψ the exponent of X, killed at the rate of breaches,

    E[(L/c)^s; L > 0] = λ·E[(−w)^s; breach]·(exp(ψ(s)T) − 1) / ψ(s).

Transforms of log|w| have no closed form, so its law is laid on a lattice and all of them come from one FFT.
"""

from math import exp, log

import numpy as np
from numpy.fft import irfft, rfft
from scipy.special import expit

from gaprisk.engine.analytic.continuous.cushion import Cushion
from gaprisk.engine.analytic.losses import LossCurve, Losses
from gaprisk.engine.core.spec import Complexes, Floats

_POINTS = 2**15
# The lattice reaches this far, in logarithms, beyond the usual losses on each side.
_MARGIN = 50.0
# What wraps round the lattice is damped by exp(−_DAMPING).
_DAMPING = 25.0
_SHARES = expit(np.sinh(np.linspace(-4.25, 4.25, 401)))


def loss_curves(cushion: Cushion, intensity: float, losses: Losses) -> tuple[LossCurve, LossCurve]:
    """The distribution, and the same from half of the frequencies. `losses` has the probability and mean."""
    fund, probability, mean = cushion.fund, losses.loss_probability, losses.loss[0]
    scale = fund.cushion * exp(fund.reserve_yield * fund.maturity)
    depth = cushion.depths[1] / cushion.breach_chance
    drift = cushion.excess_growth - cushion.compensator * intensity - cushion.variance / 2
    if cushion.variance == 0 and cushion.dynamics.jumps.cumulant(2) == 0:
        curve = _timed_curve(scale * depth, drift, intensity, fund.maturity, losses)
        return curve, curve

    usual = log(mean) - log(probability) - log(scale)
    start = min(usual, log(depth)) - _MARGIN
    lattice = _Lattice(usual + _MARGIN - start)
    s = lattice.points
    exponent = s * (drift + s * cushion.variance / 2) + intensity * (lattice.transform(cushion, 1) - 1)
    exponent *= fund.maturity
    # The probability is divided out first: it may be near the smallest number there is.
    rate = intensity * cushion.breach_chance * fund.maturity / probability
    final = lattice.transform(cushion, -1) / cushion.breach_chance
    spectrum = rate * final * np.exp(-s * start) * np.expm1(exponent) / exponent / s
    offsets = lattice.step * np.arange(_POINTS)
    sizes = np.exp(np.minimum(log(scale) + start + offsets, 700))

    def curve_from(share: float) -> LossCurve:
        # Fading the highest frequencies out keeps a kink from ringing.
        fade = np.exp(-36 * np.minimum(s.imag / (share * s.imag[-1]), 1.2) ** 8)
        damped = irfft(np.conj(spectrum * fade), _POINTS) / lattice.step
        survival = damped * np.exp(-lattice.tilt * offsets) - exp(-_DAMPING)
        # Far above the usual losses only rounding is left, which large sizes would give weight.
        survival = survival[: np.flatnonzero(np.append(True, survival > 1e-10))[-1] + 2]
        return LossCurve.of_samples(sizes[: len(survival)], probability * survival, probability, mean)

    return curve_from(1.0), curve_from(0.5)


class _Lattice:
    """Even steps in log|w| over this width, and the points s at which their FFT gives a transform."""

    def __init__(self, width: float) -> None:
        self.step, self.tilt = width / _POINTS, _DAMPING / width
        self.points = self.tilt + 2j * np.pi / width * np.arange(_POINTS // 2 + 1)

    def transform(self, cushion: Cushion, side: int) -> Complexes:
        """E[|w|^s; w has this sign] at every point."""
        places, masses = _log_factors(cushion, side, self.step)
        below = np.floor(places / self.step)
        t = places / self.step - below
        # Cubic weights keep three moments of each mass, so thousands of small jumps add no false variance.
        weights = [-t * (t - 1) * (t - 2), 3 * (t * t - 1) * (t - 2), -3 * t * (t + 1) * (t - 2), t**3 - t]
        cells = below.astype(np.int64) + np.arange(-1, 3)[:, None]
        tilted = np.array(weights) * (masses / 6) * np.exp(self.tilt * self.step * cells)
        return np.conj(rfft(np.bincount((cells % _POINTS).ravel(), tilted.ravel(), _POINTS)))


def _log_factors(cushion: Cushion, side: int, step: float) -> tuple[Floats, Floats]:
    """Places and masses that stand for log|w| on one side of the threshold, to fourth order in `step`."""
    law, chance, leverage = cushion.dynamics.jumps, cushion.breach_chance, cushion.fund.multiplier - 1
    shares = chance * _SHARES if side < 0 else chance + (1 - chance) * _SHARES
    factors = side * cushion.factor(law.quantile(np.clip(shares, 1e-320, 1 - 2**-53)))
    marks = np.log(factors[factors > 0])
    if not len(marks):
        return np.zeros(0), np.zeros(0)
    if np.ptp(marks) < 1e-9:
        return marks[:1], np.array([chance if side < 0 else 1 - chance])
    top = min(marks.max(), 600.0)
    low, bulk = max(marks.min(), min(top, 0) - 36), max(marks.min(), min(np.median(marks), 0) - 8)
    even = [np.arange(low, bulk, 16 * step), np.arange(bulk, top, max(2 * step, (top - bulk) / 2**14))]
    edges = np.unique(np.concatenate([*even, np.clip(marks, low, top)]))
    cuts = np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)
    sizes = cushion.threshold + np.log1p(np.maximum(side * np.exp(cuts) / leverage, -1))
    below = law.cdf(sizes)
    if side < 0:
        # All deeper jumps, which leave nothing of the risky leg, have the same factor.
        below[-1] = 0
    # The midpoint rule on whole and on halved cells, combined to cancel its leading error.
    places = np.concatenate([cuts[1::2], (cuts[1:] + cuts[:-1]) / 2])
    return places, side * np.concatenate([-np.diff(below[::2]), 4 * np.diff(below)]) / 3


def _timed_curve(first: float, drift: float, intensity: float, years: float, losses: Losses) -> LossCurve:
    """With no diffusion and jumps of one size, the loss is first·exp(drift·τ) for a breach at τ."""
    probability = losses.loss_probability
    if abs(drift * years) < 1e-9:
        return LossCurve.of_atom(losses.loss[0] / probability, probability)
    times = np.linspace(0, min(years, 40 / intensity), _POINTS)[:: 1 if drift > 0 else -1]
    earlier = -np.expm1(-intensity * times)
    survival = probability - earlier if drift > 0 else earlier
    sizes = first * np.exp(np.clip(drift * times, -600, 600))
    return LossCurve.of_samples(sizes, survival, probability, losses.loss[0])
