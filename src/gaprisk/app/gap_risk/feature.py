"""The routes that answer at once: the figures, the multiplier for a budget, and sweeps."""

from fastapi import APIRouter

from gaprisk.app.core.problems import documented
from gaprisk.app.features import Feature
from gaprisk.app.jobs.inputs import MarketRequest
from gaprisk.app.service import CurrentService
from gaprisk.engine.analytic.fund import NeedsSimulation
from gaprisk.engine.risk.instant.gap_risk import GapRisk, GapRiskResult, gap_risk
from gaprisk.engine.risk.instant.multiplier import MultiplierResult, MultiplierSearch, find_multiplier
from gaprisk.engine.risk.instant.sweep import Sweep, SweepResult, sweep

router = APIRouter(
    prefix="/v1/analytics",
    tags=["analytics"],
    responses=documented({429: "Too many instant answers are under way."}),
)


class GapRiskRequest(MarketRequest, GapRisk):  # type: ignore[misc]
    """A guarantee to price and measure at once."""


class MultiplierRequest(MarketRequest, MultiplierSearch):  # type: ignore[misc]
    """A guarantee, and the budget that its multiplier must keep to."""


class InstantSweepRequest(MarketRequest, Sweep):  # type: ignore[misc]
    """A contract, with one term that takes each of a list of values in place of its own."""


@router.post("/gap-risk", summary="Price and measure a guarantee at once")
async def measure_gap_risk(body: GapRiskRequest, service: CurrentService) -> GapRiskResult:
    """Closed forms for continuous trading, and a grid for a calendar.

    A case that needs a simulation is a 422 that names the field and the reason.
    """
    return await service.instant(lambda inputs: gap_risk(inputs.resolve(body, GapRisk)))


@router.post("/multiplier", summary="Find the multiplier for a risk budget")
async def search_multiplier(body: MultiplierRequest, service: CurrentService) -> MultiplierResult:
    """The largest multiplier before the metric passes the target, and the figures at it.

    If none meets the target, `multiplier` is null and `reachable` gives the metric's range. Where a
    simulation is needed, post the same body to /v1/multipliers.
    """
    return await service.instant(lambda inputs: _multiplier(inputs.resolve(body, MultiplierSearch)))


def _multiplier(request: MultiplierSearch) -> MultiplierResult:
    try:
        return find_multiplier(request)
    except NeedsSimulation as error:
        detail = f"{error.detail} The job POST /v1/multipliers takes the same body."
        raise NeedsSimulation(error.pointer, detail, error.code or "needs_simulation") from None


@router.post("/sweep", summary="Sweep a multiplier, guarantee or calendar at once")
async def sweep_at_once(body: InstantSweepRequest, service: CurrentService) -> SweepResult:
    """Where a point needs a simulation, post the same body to /v1/sweeps."""
    return await service.instant(lambda inputs: sweep(inputs.resolve(body, Sweep)))


feature = Feature(routers=[router])
