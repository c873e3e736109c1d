"""Prices of a fixed set of options under many models, quickly enough for a search.

It is the integral of `pricing.fourier` along the one line Re s = ½, which is finite for every model. All
expiries share its nodes, so one pass of the Hawkes equations serves them all, and a price is a dot product.
The integral is of what the model adds to lognormal paths with no jump, which have its mean variance.
"""

from collections.abc import Sequence
from math import pi

import numpy as np
from scipy.special import ndtr

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.dynamics import Dynamics
from gaprisk.engine.numerics.filon import node_weights
from gaprisk.engine.pricing.jump_exponent import WorkCounter, jump_exponents, no_jump_hazard


class SurfacePricer:
    """Strikes are shares of the forward. Each step up in `fineness` halves the panels."""

    def __init__(self, strikes: Floats, years: Floats, fineness: int = 0) -> None:
        self.strikes, self.effort = strikes, WorkCounter()
        self.horizons, self._horizon = np.unique(years, return_inverse=True)
        last = 600 * 2**fineness / np.sqrt(self.horizons[0])
        edges = np.append([0, 1, 4], 12 * 2.0 ** np.arange(np.ceil(np.log2(last / 12)) + 1))
        edges = np.interp(np.arange(0, len(edges) - 0.99, 0.5**fineness), np.arange(len(edges)), edges)
        self._blocks = []
        for at in range(len(self.horizons)):
            rows = np.flatnonzero(self._horizon == at)
            self._nodes, weights = node_weights(edges, np.log(strikes[rows]))
            weights *= np.sqrt(strikes[rows]) / (pi * np.repeat(self._nodes**2 + 0.25, 2)[:, None])
            self._blocks.append((rows, weights))

    def time_values(self, models: Sequence[Dynamics], accuracy: float) -> Floats:
        """Undiscounted prices out of the money, as (model, option). NaN for a model that is out of reach."""
        hazards = np.array([no_jump_hazard(model.arrivals, self.horizons) for model in models])
        variances = np.array([model.diffusion_variance(self.horizons) for model in models])
        centres = -variances / 2 - np.array([[model.compensator] for model in models]) * hazards
        damping = variances[0, :, None] * self._nodes**2 / 2
        if heston := models[0].heston:
            first = heston.exponent(0.5 + 1j * self._nodes, self.horizons[:, None])
            damping = np.minimum(damping, first.real[:, :1] - first.real)
        size = int((damping < 25).any(axis=0).sum())
        u, damping = self._nodes[:size], damping[:, :size]
        s, needed = 0.5 + 1j * u, damping < 25
        tolerance = np.minimum(accuracy * (1 + u) * np.exp(np.minimum(damping, 25)), 1e-2)
        jumps = jump_exponents(models, s, self.horizons, np.where(needed, tolerance, np.inf), self.effort)
        if heston:
            # The models of a Jacobian often share their variance.
            others = {model.heston for model in models} - {heston}
            exponents = {law: law.exponent(s, self.horizons[:, None]) for law in others if law}
            exponents[heston] = first[:, :size]
            jumps += [exponents[model.heston] for model in models if model.heston]
            jumps -= variances[..., None] * (s * (s - 1) / 2)
        # E[min(R, K)], first over the paths with no jump and then over the rest.
        weights, centre = np.exp(-hazards)[:, self._horizon], centres[:, self._horizon]
        total_volatility = np.sqrt(variances)[:, self._horizon]
        score = (np.log(self.strikes) - centre) / total_volatility
        capped = np.exp(centres + variances / 2 - hazards)[:, self._horizon] * ndtr(score - total_volatility)
        capped += weights * self.strikes * ndtr(-score)
        for at, (rows, block) in enumerate(self._blocks):
            size = int(needed[at].sum())
            line = s[:size]
            no_jump = line * (centres[:, at, None] + line * variances[:, at, None] / 2) - hazards[:, at, None]
            rest = np.exp(no_jump + jumps[:, at, :size]) - np.exp(no_jump)
            capped[:, rows] += rest.view(float) @ block[: 2 * size]
        return np.minimum(self.strikes, 1) - capped
