"""The sweep job."""

from gaprisk.app.features import Feature
from gaprisk.app.jobs.inputs import MarketRequest
from gaprisk.app.jobs.kinds import JobKind, JobRequest, checked_as
from gaprisk.app.simulations.examples import HAWKES
from gaprisk.engine.risk.instant.warm_up import warm_up
from gaprisk.engine.risk.sweep import (
    SimulatedSweep,
    SimulatedSweepResult,
    SweepOptions,
    plan_sweep,
)


class SweepRequest(SweepOptions, MarketRequest, JobRequest):
    """A contract, with one term that takes each of a list of values in place of its own."""


SWEEP = JobKind(
    name="sweep",
    path="sweeps",
    description="The figures along a list of calendars, or of values of any number in the request, simulated "
    "on the same paths. Where no simulation is needed, /v1/analytics/sweep answers at once.",
    request=SweepRequest,
    result=SimulatedSweepResult,
    freeze=checked_as(SimulatedSweep),
    work=lambda request, inputs: plan_sweep(inputs.resolve(request, SimulatedSweep)),
    # Instant answers have no worker. This one fills the cache on disk, from which the API loads.
    warm_up=warm_up,
    examples={
        "The fee against the multiplier, under clustered jumps": {
            **HAWKES,
            "vary": {"type": "multiplier", "values": [3, 4, 5, 6]},
            "paths": 50_000,
        }
    },
    bulky=["result.points.risk.distribution", "result.points.outcome"],
)

feature = Feature(job_kinds=[SWEEP])
