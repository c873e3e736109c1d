"""A valuation's contracts, a page at a time, sorted and filtered."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from gaprisk.app.core.bodies import NOT_MODIFIED, IfNoneMatch, JsonBody
from gaprisk.app.core.database import Json
from gaprisk.app.core.problems import Problem, documented
from gaprisk.app.core.slips import check_choice
from gaprisk.app.job_api.routes import MISSING, JobId
from gaprisk.app.jobs.stored import LARGE, StoredJob, item_at, items_of, load, with_texts
from gaprisk.app.service import CurrentService
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Result
from gaprisk.engine.core.spec import field
from gaprisk.engine.risk.book.result import ContractResult

router = APIRouter()

NO_RESULT = documented({409: "The valuation has no result."})
_TERMS = ("id", "maturity_date", "value", "guarantee")
_RISKS = ("loss_probability", "breach_probability", "expected_loss")
_TAILS = ("value_at_risk", "expected_shortfall", "contribution")
Sort = Literal[
    "",
    "id",
    "maturity_date",
    "value",
    "guarantee",
    "gap_fee",
    "loss_probability",
    "breach_probability",
    "expected_loss",
    "value_at_risk",
    "expected_shortfall",
    "contribution",
]


class ContractQuery(BaseModel):
    sort: Sort = Field(
        "", description="By default, the book's order. Contracts that lack the figure come last."
    )
    order: Literal["asc", "desc"] = Field("asc", description="`desc` puts the largest first.")
    level: float | None = Field(
        None, description="For a sort by VaR, expected shortfall or contribution. By default, the highest."
    )
    status: Literal["", "running", "matured"] = Field("", description="Only contracts with this status.")
    id_contains: str = Field("", max_length=200, description="Only ids that hold this text, in any case.")
    warning_code: str = Field("", max_length=200, description="Only contracts that this warning concerns.")
    limit: int = Field(50, ge=1, le=1000, description="The most items to return.")
    cursor: str = Field("", pattern="^[0-9]{0,9}$", description="The `next_cursor` of the page before.")


class ContractResultPage(Result):
    """Some of a valuation's contracts."""

    items: list[ContractResult] = field("In the order asked for.", [])
    total: int = field("How many contracts pass the filters, on all pages.", 30_000)
    next_cursor: str | None = field("Pass it as `cursor`, with the same query. Null on the last page.", None)


@router.get(
    "/{id}/contracts",
    summary="List a valuation's contracts",
    response_model=ContractResultPage,
    responses=MISSING | NO_RESULT | NOT_MODIFIED,
)
async def list_valuation_contracts(
    id: JobId, service: CurrentService, query: Annotated[ContractQuery, Query()], etag: IfNoneMatch = None
) -> Response:
    stored = await run_in_threadpool(load, service.database, "valuation", id)
    return (await with_texts(service.database, stored, partial(_page, query))).response(etag)


def contracts_in(stored: StoredJob) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each contract's figures, and their offset in the result's text."""
    if stored.result is None:
        raise Problem(409, f"This valuation has no result: its status is {stored.job.status}.")
    return items_of(stored.result, "contracts")


class _Index:
    """What sorts and filters need, column by column. A contract is parsed again only if it is on the page."""

    def __init__(self, contracts: Iterator[tuple[int, dict[str, Any]]]) -> None:
        self.offsets: list[int] = []
        self.columns: dict[Any, dict[int, Any]] = {}
        for number, (offset, contract) in enumerate(contracts):
            self.offsets.append(offset)
            for name, cell in _cells(contract):
                self.columns.setdefault(name, {})[number] = cell

    def select(self, query: ContractQuery) -> list[int]:
        """The offsets of the contracts that pass, in order. Ties keep the book's order."""
        part = query.id_contains.casefold()
        numbers = [
            number
            for number in range(len(self.offsets))
            if query.status in ("", self.columns["status"][number])
            and part in self.columns["id"][number].casefold()
            and query.warning_code in ("", *self.columns["warning_codes"][number])
        ]
        keys = self._sort_keys(query)
        with_key = [number for number in numbers if keys.get(number) is not None]
        with_key.sort(key=keys.__getitem__, reverse=query.order == "desc")
        return [self.offsets[number] for number in with_key + [n for n in numbers if keys.get(n) is None]]

    def _sort_keys(self, query: ContractQuery) -> dict[int, Any]:
        if query.sort in _TAILS:
            levels = sorted(name[1] for name in self.columns if name[0] == query.sort)
            check_choice("/level", query.level, [None, *levels], "The valuation has no such level.")
            return self.columns.get((query.sort, query.level or max(levels, default=None)), {})
        if query.level is not None:
            raise InputError("/level", f"This goes only with a sort by {', '.join(_TAILS)}.")
        return self.columns.get(query.sort, {}) if query.sort else dict(enumerate(self.offsets))


def _cells(contract: dict[str, Any]) -> Iterator[tuple[Any, Any]]:
    for name in (*_TERMS, "status", "warning_codes"):
        yield name, contract[name]
    risk = contract["risk"] or {}
    estimates: dict[Any, Any] = {name: risk.get(name) for name in _RISKS}
    estimates |= {(name, tail["level"]): tail[name] for tail in risk.get("tail", ()) for name in _TAILS}
    estimates["gap_fee"] = (contract["price"] or {}).get("gap_fee")
    yield from ((name, estimate and estimate["value"]) for name, estimate in estimates.items())


_latest: dict[str, _Index] = {}
"""The index of the large valuation that was last read. Large ones are read one at a time."""


def _page(query: ContractQuery, stored: StoredJob) -> JsonBody:
    contracts, text = contracts_in(stored), stored.result or ""
    index = _latest.get(stored.job.id) or _Index(contracts)
    if len(text) > LARGE:
        _latest.clear()
        _latest[stored.job.id] = index
    offsets, start = index.select(query), int(query.cursor or 0)
    end = start + query.limit
    page = {
        "items": [item_at(text, offset) for offset in offsets[start:end]],
        "total": len(offsets),
        "next_cursor": str(end) if end < len(offsets) else None,
    }
    return JsonBody(Json.of(page))
