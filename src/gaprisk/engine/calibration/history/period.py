"""The law of one period's log return, and its density by Fourier inversion.

An inverted density is noise below about 1e-13 of its peak. Points further out are read from an
exponentially tilted law whose peak lies at them, so a crash counts at its true likelihood. The term with
no jump is a normal density, and is added exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, log, pi, sqrt
from typing import Any

import numpy as np
from scipy.fft import irfft, next_fast_len
from scipy.interpolate import BSpline

from gaprisk.engine.core.spec import Complexes, Floats
from gaprisk.engine.models.jumps.base import JumpLaw

_NEGLIGIBLE = 30.0  # minus the log of the mass that may lie outside a grid
_TRUSTED = 1e-6  # of the peak: smaller values are computed again under another tilt
_NOISE = 1e-14
_NODES_PER_SIGMA = 5
_MAX_NODES = 2**17
_MAX_TILTS = 12
_LADDER = np.geomspace(1e-8, 1, 72)


@dataclass(frozen=True)
class ReturnLaw:
    """location + sigma·N(0, 1) + the sum of a Poisson(count) number of jumps."""

    location: float
    sigma: float
    count: float = 0.0
    law: JumpLaw | None = None

    def no_jump(self, s: Any) -> Any:
        """log E[exp(sX); no jump]."""
        return s * (self.location + 0.5 * self.sigma**2 * s) - self.count

    def jumps(self, s: Any) -> Any:
        """What the jumps add to `no_jump` to make log E[exp(sX)]."""
        return 0.0 * s if self.law is None else self.count * self.law.transform(s)

    def some_jump(self, s: Any) -> Any:
        """log E[exp(sX); a jump or more], for real s. Infinite where it overflows."""
        with np.errstate(all="ignore"):
            jumps = np.maximum(self.jumps(s), 1e-300)
            return self.no_jump(s) + jumps + np.log(-np.expm1(-jumps))

    def cumulants(self, orders: int) -> Floats:
        """The first few, two at least."""
        cumulants = np.zeros(orders)
        if self.law is not None:
            cumulants += [self.count * self.law.moment(n + 1) for n in range(orders)]
        cumulants[:2] += self.location, self.sigma**2
        return cumulants

    def tilts(self, start: float, side: int, reach: float) -> Floats:
        """A ladder of tilts on one side of `start`, up to `reach` away and short of any pole."""
        room = abs(self.law.strip[side > 0] - start) if self.law else reach
        return start + side * min(reach, 0.97 * room) * _LADDER

    def support(self, tilt: float = 0.0, depth: float = _NEGLIGIBLE) -> tuple[float, float]:
        """Chernoff bounds outside which the tilted law with jumps has less than exp(−depth) of its mass."""
        reach = sqrt(2 * depth) / self.sigma
        tilts = np.concatenate([[tilt], self.tilts(tilt, -1, reach), self.tilts(tilt, 1, reach)])
        levels = self.some_jump(tilts)
        with np.errstate(over="ignore"):
            bounds = (levels[1:] - levels[0] + depth) / (tilts[1:] - tilt)
        return float(bounds[: len(_LADDER)].max()), float(bounds[len(_LADDER) :].min())

    def saddle(self, x: float) -> float:
        """The tilt that moves the mean of the law with jumps to x."""
        reach = (abs(x - self.location) + 20 * self.sigma) / self.sigma**2
        tilts = np.concatenate([self.tilts(0, -1, reach)[::-1], self.tilts(0, 1, reach)])
        for _ in range(3):
            best = int(np.argmin(self.some_jump(tilts) - tilts * x))
            tilts = np.linspace(tilts[max(best - 1, 0)], tilts[min(best + 1, len(tilts) - 1)], 33)
        return float(tilts[16])


@dataclass(frozen=True)
class LawDerivatives:
    """The derivatives of a period's parts along each of several directions."""

    location: Floats
    variance: Floats
    count: Floats
    jumps: Callable[[Complexes], Complexes]

    def no_jump(self, s: Complexes) -> Any:
        return np.outer(self.location, s) + np.outer(self.variance, 0.5 * s * s) - self.count[:, None]


@dataclass(frozen=True)
class LogDensity:
    """`scores` has a row of derivatives for each log. Unless `exact`, some logs are only upper bounds."""

    logs: Floats
    scores: Floats
    exact: bool


def log_density(period: ReturnLaw, points: Floats, slopes: LawDerivatives | None = None) -> LogDensity:
    """The log density at sorted points."""
    distances = (points - period.location) / period.sigma
    no_jump = -0.5 * distances**2 - (period.count + log(period.sigma * sqrt(2 * pi)))
    logs, exact = no_jump.copy(), True
    scores = np.zeros((len(points), 0 if slopes is None else len(slopes.count)))
    pending = np.arange(len(points) if period.law else 0)
    tilt, target = 0.0, None
    for tilts_left in range(_MAX_TILTS, -1, -1):
        if not len(pending):
            break
        values, peak, resolved = _tilted_density(period, tilt, points[pending], slopes)
        log_scales = float(period.some_jump(tilt)) - tilt * points[pending]
        tilted_logs = np.logaddexp(
            no_jump[pending], log_scales + np.log(np.maximum(values[:, 0], _NOISE * peak))
        )
        clearance = tilted_logs - log_scales - log(peak)
        done = (clearance > log(_TRUSTED)) | (pending == target) | (tilts_left == 0)
        exact = exact and resolved and not (done & (clearance < log(1e3 * _NOISE))).any()
        logs[pending] = tilted_logs
        scores[pending] = np.exp(log_scales - tilted_logs)[:, None] * values[:, 1:]
        pending = pending[~done]
        if len(pending):
            target = pending[len(pending) // 2]
            tilt = period.saddle(points[target])
    if slopes is not None:
        parts = np.exp(no_jump - logs) * np.array([distances, distances**2 - 1, np.ones(len(points))])
        scores += parts.T @ [
            slopes.location / period.sigma,
            slopes.variance / (2 * period.sigma**2),
            -slopes.count,
        ]
    return LogDensity(logs, scores, exact)


def _tilted_density(
    period: ReturnLaw, tilt: float, points: Floats, slopes: LawDerivatives | None
) -> tuple[Floats, float, bool]:
    """The tilted density given a jump, then its slopes, as columns; its peak; whether the grid sufficed."""
    low, high = period.support(tilt)
    step = max(period.sigma / _NODES_PER_SIGMA, (high - low) / _MAX_NODES)
    size = next_fast_len(ceil((high - low) / step) + 8, real=True)
    origin = low - 3 * step
    # Beyond the frequency 7.8 / sigma the diffusion has damped everything to rounding error.
    cycles = np.arange(min(size // 2, ceil(7.8 / period.sigma * size * step / (2 * pi))) + 1) / size
    frequencies = 2 * pi / step * cycles
    s = tilt - 1j * frequencies
    no_jump = period.no_jump(s) - period.some_jump(tilt) + 1j * frequencies * origin
    jumps = period.jumps(s)
    whole = np.exp(no_jump + jumps)
    spectra = (whole - np.exp(no_jump) if jumps[0].real > 1 else np.exp(no_jump) * np.expm1(jumps))[None]
    if slopes is not None:
        spectra = np.concatenate([spectra, spectra * slopes.no_jump(s) + whole * slopes.jumps(s)])
    # Dividing by the transform of the quintic B-spline makes the FFT give that spline's coefficients.
    table = irfft(spectra / (step * np.sinc(cycles) ** 6), size).T
    spline = BSpline.construct_fast(np.arange(-3.0, size + 3), np.ascontiguousarray(table), 5)
    values = spline((np.clip(points, low, high) - origin) / step)
    return values, max(float(table[:, 0].max()), 1e-200), step < 0.4 * period.sigma


class DistributionFunction:
    """A law's distribution function and its inverse, tabulated from under `lowest` to over `highest`."""

    def __init__(self, period: ReturnLaw, lowest: float, highest: float) -> None:
        low, high = period.support(depth=25) if period.law else (lowest, highest)
        low = min(low, period.location - 7 * period.sigma)
        high = max(high, period.location + 7 * period.sigma, highest)
        if lowest < (low + period.location) / 2:
            low = lowest - (period.location - low) / 2
        count = min(ceil(24 * (high - low) / period.sigma), _MAX_NODES)
        points, step = np.linspace(low, high, count, retstep=True)
        logs = log_density(period, points).logs
        # Each cell is integrated as an exponential, which is right far into a tail.
        rises = np.maximum(np.abs(np.diff(logs)), 1e-12)
        cells = np.maximum(logs[:-1], logs[1:]) + np.log(-np.expm1(-rises) / rises * step)
        cumulative = np.logaddexp.accumulate(cells)
        self._points, self._logs = points[1:], cumulative - cumulative[-1]

    def cdf(self, x: Floats) -> Floats:
        return np.exp(np.interp(x, self._points, self._logs))

    def quantile(self, p: Floats) -> Floats:
        return np.interp(np.log(p), self._logs, self._points)
