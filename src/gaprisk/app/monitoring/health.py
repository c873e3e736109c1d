"""Whether the service is alive, and whether it can take jobs."""

from typing import Literal

from fastapi import APIRouter

from gaprisk.app.core.problems import Problem, documented
from gaprisk.app.monitoring.probe import probe
from gaprisk.app.service import CurrentService
from gaprisk.engine.core.results import ENGINE_VERSION, Result
from gaprisk.engine.core.spec import field

router = APIRouter(prefix="/health", tags=["monitoring"])


class Liveness(Result):
    """The process answers."""

    status: Literal["ok"] = field("Always ok.", "ok")
    version: str = field("The version of gaprisk.", "0.1.0")


class Readiness(Result):
    """The database takes writes, so jobs are accepted."""

    status: Literal["ok", "degraded"] = field("Degraded with no worker, or with the broker down.", "ok")
    database: Literal["ok"] = field("Always ok: otherwise the answer is 503.", "ok")
    broker: Literal["ok", "down"] | None = field("Null in embedded mode.", "ok")
    broker_error: str | None = field("Why the broker is down. Otherwise null.", None, default=None)
    workers: int = field("The number of workers that are alive.", 2)


@router.get("/live", summary="Check that the process answers")
async def live() -> Liveness:
    return Liveness(status="ok", version=ENGINE_VERSION)


@router.get(
    "/ready",
    summary="Check that jobs are accepted",
    responses=documented({503: "The database cannot be used, or the service is stopping."}),
)
async def ready(service: CurrentService) -> Readiness:
    if service.stopping.is_set():
        raise Problem(503, "The service is stopping.")
    workers, fault = await probe(service.database), service.notifier.fault
    return Readiness(
        status="ok" if workers and not fault else "degraded",
        database="ok",
        broker=("down" if fault else "ok") if service.settings.broker_url else None,
        broker_error=fault,
        workers=workers,
    )
