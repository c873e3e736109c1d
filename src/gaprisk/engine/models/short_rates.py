"""Paths of a short rate: exact for Vasicek, and by a scheme that stays positive for CKLS."""

from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.bonds import elasticity_of, gaussian_loadings
from gaprisk.engine.market.rates import ShortRate
from gaprisk.engine.numerics.compiled import kernel
from gaprisk.engine.numerics.elementary import exp, log
from gaprisk.engine.numerics.random import BATCH, State, Stream, fill_normals

CKLS_STEPS_PER_YEAR = 252


class RateRows(NamedTuple):
    """The short rate and its integral since today: one row a date, one column a path."""

    short: Floats
    log_cash: Floats

    def at(self, rows: slice | np.ndarray) -> "RateRows":
        return RateRows(self.short[rows], self.log_cash[rows])


class _Scheme(NamedTuple):
    pieces: int
    dt: float  # of one piece
    constant: float
    slope: float
    loading: float  # this and the next are `gaussian_loadings` for half a piece
    mean: float
    volatility: float
    elasticity: float


class ShortRatePaths:
    def __init__(self, model: ShortRate, n_paths: int, stream: Stream) -> None:
        self.model, self.n_paths, self.stream = model, n_paths, stream
        self.short, self.log_cash = np.full(n_paths, model.initial_rate), np.zeros(n_paths)

    def draw(self, times: Floats) -> tuple[RateRows, Floats]:
        """The rows for `times`, which go on from the last call's, and each step's Brownian increments."""
        model, elasticity = self.model, elasticity_of(self.model)
        short, log_cash = np.empty((2, times.size, self.n_paths))
        short[0], log_cash[0] = self.short, self.log_cash
        shocks = np.zeros((times.size - 1, self.n_paths))
        for step, dt in enumerate(np.diff(times)):
            if elasticity == 0:
                shocks[step] = self._gaussian_step(dt)
            else:
                pieces = max(ceil(dt * CKLS_STEPS_PER_YEAR - 1e-6), 1)
                loading, mean, _ = gaussian_loadings(model.drift_slope, dt / pieces / 2)
                drift = model.drift_constant, model.drift_slope, float(loading), float(mean)
                scheme = _Scheme(pieces, float(dt / pieces), *drift, model.volatility, elasticity)
                _ckls_steps(self.stream.state, scheme, self.short, self.log_cash, shocks[step])
            short[step + 1], log_cash[step + 1] = self.short, self.log_cash
        return RateRows(short, log_cash), shocks

    def _gaussian_step(self, dt: float) -> Floats:
        model = self.model
        loading, mean, variance = gaussian_loadings(model.drift_slope, dt)
        shock = sqrt(dt) * self.stream.standard_normal(self.n_paths)
        own = sqrt(max(variance - mean**2 / dt, 0.0)) * self.stream.standard_normal(self.n_paths)
        integral = self.short * loading + model.drift_constant * mean
        integral += model.volatility * (mean / dt * shock + own)
        self.short += model.drift_constant * dt + model.drift_slope * integral + model.volatility * shock
        self.log_cash += integral
        return shock


@kernel
def _ckls_steps(state: State, scheme: _Scheme, short: Floats, log_cash: Floats, shocks: Floats) -> None:
    """Half the drift exactly, a lognormal factor with the diffusion's mean and variance, the other half.

    The factor's log variance grows only as the log of σ²r^(2γ−2), which keeps it stable for γ above 1.
    The arrays are (paths,).
    """
    pieces, dt, constant, slope, loading, mean, volatility, elasticity = scheme
    normals = np.empty(BATCH)
    for start in range(0, short.size, BATCH):
        rates, cash, shock = short[start : start + BATCH], log_cash[start:], shocks[start:]
        for _ in range(pieces):
            fill_normals(state, normals, 0.0, 1.0)
            for i in range(rates.size):
                before = rates[i] * loading + constant * mean
                rate = max(rates[i] + constant * dt / 2 + slope * before, 1e-100)
                variance = log(1.0 + volatility**2 * dt * exp((2.0 * elasticity - 2.0) * log(rate)))
                # Near 0 a negative elasticity would put the factor's mean in draws too rare to be made.
                variance = min(variance, 0.5) if elasticity < 0 else variance
                rate = min(rate * exp(sqrt(variance) * normals[i] - variance / 2), 100.0)
                after = rate * loading + constant * mean
                rates[i] = max(rate + constant * dt / 2 + slope * after, 0.0)
                cash[i] += before + after
                shock[i] += sqrt(dt) * normals[i]
