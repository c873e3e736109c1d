"""The generalised Ornstein-Uhlenbeck price, which reverts to a level."""

from math import ceil, sqrt
from typing import Literal, Self

import numpy as np
from scipy.special import exprel

from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats, Number, Volatility, field
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.process import AssetModel, AssetPaths, AssetProcess, Measure, PathSetup


class Gou(AssetModel):
    """dX = (drift_constant + drift_slope·X) dt + volatility·X dW, absorbed at 0.

    Under the risk-neutral measure it is Black-Scholes.
    """

    type: Literal["gou"] = "gou"
    drift_constant: Number = field("In units of the price, per year.", 1773.3, ge=-1e15, le=1e15)
    drift_slope: Number = field("Per year; negative for a price that reverts.", -0.309, ge=-1000, le=100)
    volatility: Volatility = field("Yearly decimal.", 0.164)
    initial_level: Number = field("The price today.", 5881.6, ge=1e-12, le=1e15)

    @property
    def risk_measure(self) -> Measure:
        return "real_world"

    @property
    def pricing_model(self) -> JumpDiffusion:
        """What the model is under the risk-neutral measure."""
        return JumpDiffusion(volatility=self.volatility)

    def process(self, measure: Measure) -> AssetProcess:
        return _GouProcess(self) if measure == "real_world" else self.pricing_model.process(measure)

    def shifted(self, what: str, by: float) -> Self:
        if what == "level":
            return self.replace(initial_level=max(self.initial_level * (1 + by), 1e-12))
        return super().shifted(what, by)

    def warnings(self, *, priced: bool) -> list[Caveat]:
        return self.pricing_model.warnings(priced=priced)


class _GouProcess(AssetProcess):
    earns_rate, brownian = False, True

    def __init__(self, model: Gou) -> None:
        self.model, self.lookalike = model, model.pricing_model.dynamics("risk_neutral")

    def paths(self, setup: PathSetup) -> AssetPaths:
        return _GouPaths(self.model, setup)

    def work(self, steps: int, horizon: float) -> float:
        return steps + 10 * steps * _substeps(self.model, horizon / steps)


def _substeps(model: Gou, dt: float) -> int:
    """Enough pieces of a step that the bridge term left out has a relative deviation under 1%."""
    return max(ceil(dt * max(model.volatility**2 / 1e-3, abs(model.drift_slope) / 0.05)), 1)


class _GouPaths:
    """X' = G·(X + α ∫ dt / G), with G the lognormal factor and the integral at its mean given G."""

    def __init__(self, model: Gou, setup: PathSetup) -> None:
        self.model, self.n_paths, self.noise = model, setup.n_paths, setup.noise
        self.inflow = np.full(self.n_paths, model.drift_constant / model.initial_level)  # α / X
        self.alive = np.ones(self.n_paths, dtype=bool)

    def draw(self, times: Floats, shocks: Floats | None = None) -> Floats:
        returns = np.zeros((times.size - 1, self.n_paths))
        for step, dt in enumerate(np.diff(times)):
            left = sqrt(dt) * self.noise.standard_normal(self.n_paths) if shocks is None else shocks[step]
            pieces = _substeps(self.model, dt)
            for remaining in range(pieces, 0, -1):
                # A Brownian bridge splits the step's increment.
                shock = left / remaining
                if remaining > 1:
                    bridge = sqrt(dt / pieces * (1 - 1 / remaining))
                    shock += bridge * self.noise.standard_normal(self.n_paths)
                left = left - shock
                returns[step] += self._move(shock, dt / pieces)
        return returns

    def _move(self, shock: Floats, dt: float) -> Floats:
        variance = self.model.volatility**2 * dt
        log_factor = self.model.drift_slope * dt - variance / 2 + self.model.volatility * shock
        kept = 1 + self.inflow * dt * exprel(-log_factor) * np.exp(variance / 12)
        # The path that reaches 0 loses everything once, and stands still from then on.
        move = np.where(self.alive, log_factor + np.log(np.maximum(kept, 1e-300)), 0.0)
        self.alive &= kept > 0
        self.inflow = np.where(self.alive, self.inflow, 0.0) * np.exp(-np.maximum(move, -700))
        return move
