"""Reading the audit log. No route changes it."""

import json
from datetime import UTC, datetime, time
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from sqlalchemy import select

from gaprisk.app.access.keys import ApiKey
from gaprisk.app.audit.schemas import AuditEntry
from gaprisk.app.audit.tables import Entry
from gaprisk.app.core.downloads import CsvResponse
from gaprisk.app.core.lists import Page, Paging
from gaprisk.app.core.slips import check_choice, check_period
from gaprisk.app.features import Feature
from gaprisk.app.job_api.routes import as_json
from gaprisk.app.service import CurrentService
from gaprisk.engine.core.spec import Day

router = APIRouter(prefix="/v1/audit", tags=["audit"])


@router.get(
    "",
    summary="Read the audit log",
    response_model=Page[AuditEntry],
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def list_audit_entries(
    service: CurrentService,
    paging: Paging,
    key: Annotated[str, Query(max_length=200, description="Only changes by the key of this name.")] = "",
    record_id: Annotated[str, Query(max_length=200, description="Only changes to this record.")] = "",
    start: Annotated[Day | None, Query(description="The first day in UTC, included.")] = None,
    end: Annotated[Day | None, Query(description="The last day in UTC, included.")] = None,
    format: Annotated[Literal["json", "csv"], Query(description="A CSV file is not paged.")] = "json",
) -> Response:
    """Every change that was made through the API, and every key created or revoked, newest first."""
    check_period(start, end)
    filters = {"key": key, "record_id": record_id}
    query = select(Entry).filter_by(**{name: value for name, value in filters.items() if value})
    if start:
        query = query.where(Entry.created_at >= datetime.combine(start, time.min, UTC))
    if end:
        query = query.where(Entry.created_at <= datetime.combine(end, time.max, UTC))
    with service.database.read() as session:
        if key:
            check_choice("/key", key, session.scalars(select(ApiKey.name)), "No key has had this name.")
        if format == "json":
            return as_json(paging.fetch(session, Entry, query, _shown))
        entries = map(_shown, paging.all_rows(session, Entry, query))
        return CsvResponse("audit", list(AuditEntry.model_fields), map(_cells, entries))


def _shown(entry: Entry) -> AuditEntry:
    columns = ("id", "created_at", "key", "key_id", "action", "record_id")
    return AuditEntry(**{name: getattr(entry, name) for name in columns}, **entry.details)


def _cells(entry: AuditEntry) -> list[object]:
    cells = entry.model_dump(mode="json").values()
    return [json.dumps(cell, ensure_ascii=False) if isinstance(cell, dict) else cell for cell in cells]


feature = Feature(routers=[router])
