"""Choosing the method that solves a fund."""

from math import inf
from time import thread_time
from typing import Literal

import numpy as np

from gaprisk.engine.analytics.continuous.cushion import Cushion
from gaprisk.engine.analytics.continuous.hawkes import hawkes_losses
from gaprisk.engine.analytics.continuous.poisson import poisson_losses
from gaprisk.engine.analytics.fund import Fund, dynamics_under
from gaprisk.engine.analytics.grid.solver import Grid
from gaprisk.engine.analytics.losses import NO_LOSSES, Losses
from gaprisk.engine.analytics.riskless import riskless_losses
from gaprisk.engine.errors import NumericalError
from gaprisk.engine.models.arrivals import Hawkes
from gaprisk.engine.models.assets import JumpDiffusion, Measure

Method = Literal["closed_form", "grid"]

WORK = 2e10
"""Multiplications that one request may spend on refining a grid under one measure: about a second."""
MAX_SECONDS = 20.0
"""Processor time after which a sweep or a search is refused. It never changes a figure."""


def method_for(fund: Fund) -> Method:
    return "closed_form" if fund.continuous or fund.riskless else "grid"


class Solver:
    """Solves funds on one model, and reuses what they share."""

    def __init__(self, model: JumpDiffusion) -> None:
        self.model = model
        measures: set[Measure] = {"risk_neutral", model.risk_measure}
        self._grids = {measure: Grid(dynamics_under(model, measure)) for measure in measures}
        self._deadline = inf

    def losses(self, fund: Fund, measure: Measure, levels: tuple[float, ...] | None, work: float) -> Losses:
        """Without `levels`, only probabilities and means are sure to be there."""
        if thread_time() > self._deadline:
            raise NumericalError(
                f"This takes more than {MAX_SECONDS:g} seconds, the limit for an instant answer. Ask for "
                "fewer values, levels or dates, or use a sweep job (POST /v1/sweeps)."
            )
        found = self._solve(fund, measure, levels, work)
        # The clock starts after the first fund, which may have had to compile.
        self._deadline = min(self._deadline, thread_time() + MAX_SECONDS)
        return found

    def _solve(self, fund: Fund, measure: Measure, levels: tuple[float, ...] | None, work: float) -> Losses:
        grid = self._grids[measure]
        arrivals = grid.dynamics.arrivals
        # Moments overflow for extreme multipliers, and are then reported as infinite.
        with np.errstate(all="ignore"):
            if fund.riskless:
                return riskless_losses(fund)
            if not fund.continuous:
                return NO_LOSSES if _never_short(fund) else grid.losses(fund, levels, work)
            if fund.multiplier <= 1:
                return NO_LOSSES
            if isinstance(arrivals, Hawkes):
                return hawkes_losses(Cushion(fund, grid.dynamics), arrivals, spread=levels is not None)
            return poisson_losses(Cushion(fund, grid.dynamics), arrivals.intensity, levels)


def _never_short(fund: Fund) -> bool:
    """Whether the safe leg alone always covers the floor."""
    return fund.multiplier <= 1 and (fund.reserve_yield >= fund.rate or fund.guarantee == 0)
