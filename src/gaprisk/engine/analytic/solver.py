"""Choosing the method that solves a fund."""

from typing import Literal

import numpy as np

from gaprisk.engine.analytic.continuous.cushion import Cushion
from gaprisk.engine.analytic.continuous.hawkes import hawkes_losses
from gaprisk.engine.analytic.continuous.poisson import poisson_losses
from gaprisk.engine.analytic.fund import PlainCppi, dynamics_under
from gaprisk.engine.analytic.grid.solver import Grid
from gaprisk.engine.analytic.losses import NO_LOSSES, Losses
from gaprisk.engine.analytic.riskless import riskless_losses
from gaprisk.engine.core.deadline import Deadline
from gaprisk.engine.core.errors import NumericalError
from gaprisk.engine.models.arrivals import Hawkes
from gaprisk.engine.models.process import AssetModel, Measure

Method = Literal["closed_form", "grid"]

WORK = 2e10
"""Multiplications that one request may spend on refining a grid under one measure: about a second."""


def method_for(fund: PlainCppi) -> Method:
    return "closed_form" if fund.continuous or fund.riskless else "grid"


class Solver:
    """Solves funds on one model, and reuses what they share."""

    def __init__(self, model: AssetModel) -> None:
        self.model = model
        measures: set[Measure] = {"risk_neutral", model.risk_measure}
        self._grids = {measure: Grid(dynamics_under(model, measure)) for measure in measures}
        self._deadline = Deadline("Ask for fewer values, levels or dates.")

    def losses(
        self, fund: PlainCppi, measure: Measure, levels: tuple[float, ...] | None, work: float
    ) -> Losses:
        """Without `levels`, only probabilities and means are sure to be there."""
        try:
            self._deadline.check()
        except NumericalError as error:
            raise NumericalError(str(error), "needs_simulated_sweep") from None
        grid = self._grids[measure]
        arrivals = grid.dynamics.arrivals
        # TwoMoments overflow for extreme multipliers, and are then reported as infinite.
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


def _never_short(fund: PlainCppi) -> bool:
    """Whether the safe leg alone always covers the floor."""
    covered = fund.held is None or fund.held < fund.cushion
    return covered and fund.multiplier <= 1 and (fund.reserve_yield >= fund.rate or fund.guarantee == 0)
