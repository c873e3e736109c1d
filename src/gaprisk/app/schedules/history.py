"""A schedule's figures through time."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from sqlalchemy import Select, and_, or_, select
from sqlalchemy.orm import Session

from gaprisk.app.core.downloads import CsvResponse
from gaprisk.app.core.lists import Page, Paging
from gaprisk.app.core.slips import check_period
from gaprisk.app.job_api.routes import as_json
from gaprisk.app.schedules.definition import ScheduleRequest
from gaprisk.app.schedules.latest import BY_DAY, latest_run
from gaprisk.app.schedules.limits import Key, check_key, offered
from gaprisk.app.schedules.routes import MISSING, ScheduleId, find
from gaprisk.app.schedules.schemas import HistoryPoint, data_warning_codes
from gaprisk.app.schedules.tables import Run
from gaprisk.app.service import CurrentService
from gaprisk.engine.core.spec import Day

router = APIRouter(prefix="/v1/schedules/{id}", tags=["schedules"])


@router.get(
    "/history",
    summary="Read a figure through time",
    response_model=Page[HistoryPoint],
    responses=MISSING | {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def read_schedule_history(
    id: ScheduleId,
    service: CurrentService,
    paging: Paging,
    figure: Annotated[str, Query(max_length=200, description="A name from a run's `figures`.")] = "gap_fee",
    level: Annotated[float | None, Query(gt=0, lt=1, description="For VaR and expected shortfall.")] = None,
    stress: Annotated[str, Query(max_length=200, description="A scenario's name.")] = "",
    start: Annotated[Day | None, Query(description="The first as_of, included.")] = None,
    end: Annotated[Day | None, Query(description="The last as_of, included.")] = None,
    format: Annotated[Literal["json", "csv"], Query(description="CSV is whole, but for a `limit`.")] = "json",
) -> Response:
    """One point for each run that succeeded, from the latest day back."""
    check_period(start, end)
    key = Key(figure, level, stress or None)
    query = select(Run).filter_by(schedule_id=id, status="succeeded").order_by(*BY_DAY)
    query = query.where(*[Run.as_of >= start] if start else [], *[Run.as_of <= end] if end else [])
    limit = paging.limit if format == "json" or paging.limit_is_given else None
    with service.database.read() as session:
        schedule = ScheduleRequest.model_validate(find(session, id).definition)
        query = _after(session, query, paging.cursor).limit(limit and limit + 1)
        points = [_point(run, key) for run in session.scalars(query.execution_options(yield_per=200))]
        if all(point.value is None for point in points):
            latest = latest_run(session, id, "succeeded")
            check_key(key, [*offered(schedule), *map(Key.of, latest.figures if latest else ())], "")
    items = points[:limit]
    if format == "csv":
        rows = (list(point.model_dump(mode="json").values()) for point in items)
        return CsvResponse(f"{schedule.name or id}-{figure}", list(HistoryPoint.model_fields), rows)
    return as_json(Page(items=items, next_cursor=items[-1].run_id if len(points) > len(items) else None))


def _after(session: Session, query: Select[Any], cursor: str | None) -> Select[Any]:
    if not cursor:
        return query
    if (day := session.scalar(select(Run.as_of).filter_by(id=cursor))) is None:
        return query.where(Run.id < cursor)  # That run has been deleted since.
    return query.where(or_(Run.as_of < day, and_(Run.as_of == day, Run.id < cursor)))


def _point(run: Run, key: Key) -> HistoryPoint:
    def matching(part: str) -> list[dict[str, float]]:
        return [each for each in run.report[part] if tuple(each[name] for name in Key._fields) == key]

    figure = next(iter(matching("figures")), {})
    return HistoryPoint(
        run_id=run.id,
        time=run.due_at or run.created_at,
        as_of=run.as_of,
        value=figure.get("value"),
        standard_error=figure.get("standard_error"),
        breached=any(check["breached"] for check in matching("limits")),
        doubtful_data=bool(data_warning_codes(run)),
    )
