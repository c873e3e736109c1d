"""How much a fee depends on what a history leaves unknown of a model's parameters."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field, ValidationError

from gaprisk.engine.calibration.history.draws import drawn_models
from gaprisk.engine.calibration.history.result import Calibration
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.plan import Progress
from gaprisk.engine.core.results import Caveat, Percentile
from gaprisk.engine.core.spec import Whole
from gaprisk.engine.risk.simulation import SimulationPlan
from gaprisk.engine.simulation.driver import DriverPlan, Stage, StageSums
from gaprisk.engine.simulation.request import DEFAULT_PATHS, Simulation, check_work
from gaprisk.engine.simulation.result import FeeSpread, SimulationResult

FEWEST_DRAWS, MOST_DRAWS = 10, 200
Draws = Annotated[Whole, Field(ge=FEWEST_DRAWS, le=MOST_DRAWS)]

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


def simulate_with_spread(
    simulation: Simulation,
    fit: Calibration,
    parameter_draws: int = 40,
    threads: int | None = None,
    progress: Progress | None = None,
) -> SimulationResult:
    """`simulate` under a fitted model, with the `fee_spread` that the fit's standard errors imply.

    Each draw of the parameters costs one more simulation of the fee.
    """
    return FeeSpreadPlan(simulation, fit, parameter_draws).run(threads, progress)


class FeeSpreadPlan(DriverPlan[SimulationResult]):
    """The simulation itself, and then the fee under each draw, all from one seed."""

    def __init__(self, simulation: Simulation, fit: Calibration, draws: int) -> None:
        if not FEWEST_DRAWS <= draws <= MOST_DRAWS:
            raise InputError("/parameter_draws", f"Ask for {FEWEST_DRAWS} to {MOST_DRAWS} draws.")
        if "price" not in simulation.outputs:
            raise InputError("/parameter_draws", "The spread is that of the fee. Add price to outputs.")
        if simulation.contract.guarantee_charge == "fair":
            raise InputError(
                "/parameter_draws",
                "parameter_draws cannot go with a fair guarantee_charge. Give it as a rate.",
            )
        if simulation.model.model_dump(exclude={"real_world"}) != fit.model.model_dump(
            exclude={"real_world"}
        ):
            raise InputError("/model", "The spread needs the fit's own model, with any real_world.")
        paths, models = simulation.paths or DEFAULT_PATHS, drawn_models(fit, draws, simulation.seed)
        fee_only = {"paths": paths, "target_relative_error": None, "outputs": ("price",), "sample_paths": 0}
        fee_only |= {"every_date": False, "by_year": False}
        try:
            runs = [simulation.replace(model=model, **fee_only) for model in models]
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise InputError("/parameter_draws", f"A drawn model cannot be simulated. {cause}") from error
        check_work(paths, sum(run.work_per_path() for run in [simulation, *runs]))
        self.fit, self.plans = fit, [SimulationPlan(run) for run in [simulation, *runs]]

    @cached_property
    def stages(self) -> list[Stage[Any]]:
        return [stage for plan in self.plans for stage in plan.stages]

    def read(self, sums: StageSums, seconds: float) -> SimulationResult:
        result, *drawn = (plan.read(sums, seconds) for plan in self.plans)
        estimates = [each.price.gap_fee for each in drawn if each.price and each.price.gap_fee]
        fees, errors = np.array([(each.value, each.standard_error or 0.0) for each in estimates]).T
        spread = FeeSpread(
            draws=fees.size,
            mean=fees.mean(),
            stdev=fees.std(ddof=1),
            percentiles=[Percentile(level=level, value=np.quantile(fees, level)) for level in _LEVELS],
            sampling_error=np.sqrt(np.mean(errors**2)),
        )
        warnings = [*result.warnings, *self._warnings(spread)]
        return result.model_copy(update={"fee_spread": spread, "warnings": warnings})

    def _warnings(self, spread: FeeSpread) -> Iterator[Caveat]:
        if spread.sampling_error > spread.stdev / 2:
            message = "Sampling noise is a large part of the fee's spread. Use more paths."
            yield Caveat(code="noisy_spread", message=message)
        if held := [name for name, error in self.fit.standard_errors.items() if error is None]:
            message = (
                f"The fee's spread leaves out {', '.join(held)}, for which the fit has no standard error."
            )
            yield Caveat(code="parameters_held", message=message)
