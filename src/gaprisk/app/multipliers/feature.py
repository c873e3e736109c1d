"""The job that finds a multiplier by simulation."""

from functools import partial

from gaprisk.app.features import Feature
from gaprisk.app.jobs.inputs import MarketRequest
from gaprisk.app.jobs.kinds import JobKind, JobRequest, checked_as
from gaprisk.app.simulations.examples import HAWKES
from gaprisk.engine.risk.multiplier import (
    MultiplierOptions,
    SimulatedMultiplierResult,
    SimulatedMultiplierSearch,
    simulate_multiplier,
)


class MultiplierJobRequest(MultiplierOptions, MarketRequest, JobRequest):
    """A guarantee, and the budget that its multiplier must keep to."""


MULTIPLIER = JobKind(
    name="multiplier",
    path="multipliers",
    description="The largest multiplier before a figure passes its budget, with a standard error, for any "
    "model and terms. Where no simulation is needed, /v1/analytics/multiplier answers at once.",
    request=MultiplierJobRequest,
    result=SimulatedMultiplierResult,
    freeze=checked_as(SimulatedMultiplierSearch),
    work=lambda request, inputs: partial(
        simulate_multiplier, inputs.resolve(request, SimulatedMultiplierSearch), 1
    ),
    examples={
        "A 5% chance of a breach, under clustered jumps": {
            **HAWKES,
            "contract": {**HAWKES["contract"], "strategy": {"type": "cppi"}},
            "target": {"metric": "breach_probability", "value": 0.05},
            "paths": 20_000,
        }
    },
    bulky=["result.risk.distribution", "result.outcome"],
)

feature = Feature(job_kinds=[MULTIPLIER])
