"""The simulation job."""

from gaprisk.app.calibrations.stored import history_fit
from gaprisk.app.features import Feature
from gaprisk.app.jobs.inputs import Inputs, MarketRequest
from gaprisk.app.jobs.kinds import JobKind, JobRequest, Work
from gaprisk.app.simulations.download import router
from gaprisk.app.simulations.examples import EXAMPLES, HAWKES
from gaprisk.engine.core.spec import field
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.risk.fee_spread import Draws, FeeSpreadPlan
from gaprisk.engine.simulation.request import Simulation, SimulationOptions
from gaprisk.engine.simulation.result import SimulationResult


class SimulationRequest(SimulationOptions, MarketRequest, JobRequest):
    """One contract under one model."""

    contract: Contract = field("The guarantee and the fund's terms.", HAWKES["contract"])
    parameter_draws: Draws | None = field(
        "For a model that names a calibration to history: price again under this many sets of parameters, "
        "drawn from the fit's standard errors, and give the fee's spread.",
        None,
        default=None,
    )


def _work(request: SimulationRequest, inputs: Inputs) -> Work:
    from gaprisk.engine.risk.simulation import plan_simulation

    simulation = inputs.resolve(request, Simulation)
    if request.parameter_draws is None:
        return plan_simulation(simulation)
    return FeeSpreadPlan(simulation, history_fit(request.model, inputs), request.parameter_draws)


def _freeze(request: SimulationRequest, inputs: Inputs) -> SimulationRequest:
    _work(request, inputs)
    return request


def _warm_up() -> None:
    from gaprisk.engine.risk.simulation import warm_up

    warm_up()


SIMULATION = JobKind(
    name="simulation",
    path="simulations",
    description="The gap fee, the issuer's risk and the investor's outcome, by Monte Carlo, "
    "each with its standard error.",
    request=SimulationRequest,
    result=SimulationResult,
    freeze=_freeze,
    work=_work,
    warm_up=_warm_up,
    router=router,
    examples=EXAMPLES,
    bulky=[
        "result.risk.distribution",
        "result.outcome.distribution",
        "result.outcome.weibull",
        "result.outcome.fan",
        "result.outcome.sample_paths",
    ],
)

feature = Feature(job_kinds=[SIMULATION])
