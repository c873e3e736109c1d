"""A simulation's figures as a CSV file."""

from collections.abc import Iterator
from typing import Any

from fastapi import APIRouter

from gaprisk.app.core.downloads import CsvResponse
from gaprisk.app.core.problems import documented
from gaprisk.app.job_api.routes import MISSING, JobId
from gaprisk.app.jobs.store import result_of
from gaprisk.app.service import CurrentService

router = APIRouter()


@router.get(
    "/{id}/csv",
    summary="Download a simulation's figures",
    response_class=CsvResponse,
    responses=MISSING | documented({409: "The simulation has no result."}),
)
def download_simulation(id: JobId, service: CurrentService) -> CsvResponse:
    """One row for each estimate, named by its path in the result, and then one for each warning."""
    with service.database.read() as session:
        result = result_of(session, "simulation", id)
    rows = [
        *((*row, None) for row in estimates(result)),
        *((f"warnings.{each['code']}", None, None, None, each["message"]) for each in result["warnings"]),
    ]
    return CsvResponse(f"simulation-{id}", ["figure", "level", "value", "standard_error", "message"], rows)


def estimates(node: Any, path: str = "", level: float | None = None) -> Iterator[tuple[Any, ...]]:
    """The path, level, value and standard error of every estimate in a result."""
    if isinstance(node, list):
        for item in node:
            yield from estimates(item, path, level)
    elif isinstance(node, dict) and "standard_error" in node:
        yield path, node.get("level", level), node["value"], node["standard_error"]
    elif isinstance(node, dict):
        for name, part in node.items():
            yield from estimates(part, f"{path}.{name}" if path else name, node.get("level", level))
