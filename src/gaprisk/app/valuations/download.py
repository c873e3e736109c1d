"""A valuation's figures as CSV files."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from fastapi.concurrency import run_in_threadpool

from gaprisk.app.core.downloads import CsvResponse
from gaprisk.app.core.problems import Problem
from gaprisk.app.job_api.routes import MISSING, JobId
from gaprisk.app.jobs.stored import StoredJob, load, with_texts
from gaprisk.app.service import CurrentService
from gaprisk.app.valuations.contracts import NO_RESULT, contracts_in
from gaprisk.app.valuations.figures import headline_figures

router = APIRouter()

Table = Annotated[
    Literal["contracts", "book"],
    Query(description="A row for each contract, or a row for each of the book's figures and warnings."),
]


@router.get(
    "/{id}/csv",
    summary="Download a valuation's figures",
    response_class=CsvResponse,
    responses=MISSING | NO_RESULT,
)
async def download_valuation(id: JobId, service: CurrentService, table: Table = "contracts") -> CsvResponse:
    stored = await run_in_threadpool(load, service.database, "valuation", id)
    if stored.job.status != "succeeded":
        raise Problem(409, f"This valuation has no result: its status is {stored.job.status}.")
    result = stored.job.summary["result"]
    name = f"valuation-{result['as_of']}-{table}"
    if table == "book":
        return await run_in_threadpool(_book, name, result)
    return await with_texts(service.database, stored, partial(_contracts, name))


def _book(name: str, result: dict[str, Any]) -> CsvResponse:
    header = ["figure", "level", "stress", "value", "standard_error", "message"]
    rows = [
        *(figure.model_dump() for figure in headline_figures(result)),
        *({"figure": f"warnings.{w['code']}", "message": w["message"]} for w in result["warnings"]),
    ]
    return CsvResponse(name, header, ([row.get(column) for column in header] for row in rows))


def _contracts(name: str, stored: StoredJob) -> CsvResponse:
    # Two passes, so that the rows are never all in memory.
    def rows() -> Iterator[dict[str, Any]]:
        return (dict(_cells(contract)) for _, contract in contracts_in(stored))

    header = list(dict.fromkeys(column for row in rows() for column in row))
    return CsvResponse(name, header, ([row.get(column) for column in header] for row in rows()))


def _cells(contract: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name in "id", "status", "maturity_date", "maturity", "value", "guarantee", "discount_factor":
        yield name, contract[name]
    # Results that 0.1 stored have none of these.
    yield from ((name, contract[name]) for name in ("count", "next_rebalancing_date") if name in contract)
    yield "warning_codes", " ".join(contract["warning_codes"])
    risk = contract["risk"] or {}
    yield from _numbers("{}", {**(contract["price"] or {}), **risk})
    for tail in risk.get("tail", ()):
        yield from _numbers(f"{{}}_{tail['level']}", tail)
    yield from _numbers("sensitivity_{}", contract["sensitivities"] or {})
    for stress in contract["stresses"]:
        amounts = [(name, stress[name]) for name in ("value_change", "immediate_shortfall")]
        for name, cell in [*_numbers("{}", stress), *amounts]:
            yield f"{name} [{stress['name']}]", cell


def _numbers(pattern: str, figures: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, figure in figures.items():
        if isinstance(figure, dict):
            yield pattern.format(name), figure["value"]
            yield f"{pattern.format(name)}_standard_error", figure["standard_error"]
