"""Simulations for tests that are about the service."""

from functools import cache

from gaprisk.app.simulations.examples import HAWKES
from gaprisk.engine.risk.simulation import SimulationPlan
from gaprisk.engine.simulation.request import Simulation

_TERMS = {name: HAWKES[name] for name in ("model", "market", "contract", "seed")}
SMALL = _TERMS | {"paths": 2000}


def figures(result):
    """A result without the one thing that differs between runs."""
    return result | {"run": result["run"] | {"seconds": None}}


@cache
def large():
    """A request that takes a second or two, in six parts or so."""
    contract = HAWKES["contract"] | {"maturity": 1, "rebalancing": "quarterly"}
    request = _TERMS | {"contract": contract, "outputs": ["price"], "paths": 12_000_000}
    assert SimulationPlan(Simulation(**request)).part_count >= 4
    return request


def expected(request):
    """The figures from the engine alone, in this process."""
    return _run(Simulation(**request))


@cache
def _run(simulation):
    return figures(SimulationPlan(simulation).run().model_dump(mode="json"))
