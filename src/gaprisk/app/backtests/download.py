"""A backtest's tables as CSV files."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query

from gaprisk.app.core.downloads import CsvResponse
from gaprisk.app.core.problems import Problem, documented
from gaprisk.app.job_api.routes import MISSING, JobId
from gaprisk.app.jobs.store import result_of
from gaprisk.app.service import CurrentService

router = APIRouter()

# Each table is named after a part of the result, and holds that part's list.
_LISTS: dict[Any, str] = {"out_of_sample": "forecasts", "starts": "lives", "replay": "series"}
Table = Annotated[
    Literal["replay", "starts", "out_of_sample", ""],
    Query(description="By default `out_of_sample` or `starts` where one was asked for, and else `replay`."),
]


@router.get(
    "/{id}/csv",
    summary="Download a backtest's table",
    response_class=CsvResponse,
    responses=MISSING | documented({409: "The backtest has no result, or no such table."}),
)
def download_backtest(id: JobId, service: CurrentService, table: Table = "") -> CsvResponse:
    """One row for each observation, each start or each forecast."""
    with service.database.read() as session:
        result = result_of(session, "backtest", id)
    name: str = table or next(name for name in _LISTS if result[name])
    if result[name] is None:
        raise Problem(409, f"This backtest has no such table, because its request left {name} out.")
    rows = [_flat(row) for row in result[name][_LISTS[name]]]
    header = list(dict.fromkeys(column for row in rows for column in row))
    return CsvResponse(f"backtest-{id}-{name}", header, ([*map(row.get, header)] for row in rows))


def _flat(node: dict[str, Any], path: str = "") -> dict[str, Any]:
    """Nested fields become columns such as `rank.value` and `tail.0.95.exceeded`."""
    cells: dict[str, Any] = {}
    for name, part in node.items():
        if name == "tail":
            part = {str(each["level"]): {key: each[key] for key in each if key != "level"} for each in part}
        if isinstance(part, dict):
            cells |= _flat(part, f"{path}{name}.")
        else:
            cells[path + name] = " ".join(part) if isinstance(part, list) else part
    return cells
