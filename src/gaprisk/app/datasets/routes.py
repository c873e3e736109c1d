"""Upload, read, extend and delete datasets."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic_core import to_json
from sqlalchemy.orm import Session

from gaprisk.app.core import uploads
from gaprisk.app.core.downloads import CsvResponse
from gaprisk.app.core.lists import Page, Paging
from gaprisk.app.datasets.additions import joined
from gaprisk.app.datasets.contents import pack, read_content, unpack
from gaprisk.app.datasets.schemas import (
    AdditionQuery,
    DatasetVersion,
    Observation,
    Observations,
    OptionQuote,
    Summary,
    UploadQuery,
)
from gaprisk.app.datasets.store import Day, check_window
from gaprisk.app.datasets.tables import DATASETS, Dataset
from gaprisk.app.service import CurrentService
from gaprisk.app.versions.routes import (
    MISSING,
    REFUSED,
    IdempotencyKey,
    RecordId,
    Store,
    VersionNumber,
    add_version_routes,
    receive_version,
)
from gaprisk.engine.core.errors import InputError
from gaprisk.files.chains.quotes import quotes_of
from gaprisk.files.options import Kind
from gaprisk.files.series.series import Series

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])


@router.post(
    "",
    summary="Upload a file",
    status_code=201,
    responses=REFUSED,
    openapi_extra=uploads.file_body(
        "Date,Close\n2024-01-29,101.2\n2024-01-30,100.9\n2024-01-31,99.4\n",
        [{"date": "2024-01-30", "value": 100.9}, {"date": "2024-01-31", "value": 99.4}],
    ),
)
async def upload_dataset(
    query: Annotated[UploadQuery, Query()],
    request: Request,
    response: Response,
    service: CurrentService,
    key: IdempotencyKey = None,
) -> DatasetVersion:
    """CSV, TSV, JSON, xlsx or xls, as it was saved. If it is ambiguous, a 422 names the option to give."""

    def read(upload: uploads.Upload, query: UploadQuery) -> Store[DatasetVersion]:
        summary, packed = pack(read_content(upload.data, query.kind, query))
        dataset = Dataset(name=query.name or upload.filename, kind=query.kind)
        return lambda session: (DATASETS.add(session, dataset, summary, packed), True)

    return await receive_version(DATASETS, read, query, None, key, request, response, service)


@router.get("", summary="List datasets")
def list_datasets(
    service: CurrentService,
    paging: Paging,
    kind: Annotated[Literal[Kind, ""], Query(description="Only datasets of this kind.")] = "",
    name: Annotated[str, Query(max_length=200, description="Only datasets with exactly this name.")] = "",
) -> Page[DatasetVersion]:
    """Each at its newest version."""
    with service.database.read() as session:
        return DATASETS.newest(session, paging, kind=kind, name=name)


add_version_routes(router, DATASETS)


@router.get(
    "/{id}/observations",
    summary="Read a dataset's observations",
    response_model=Observations,
    responses=MISSING | {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def read_observations(
    id: RecordId,
    service: CurrentService,
    version: VersionNumber = None,
    start: Annotated[Day | None, Query(description="The first day, included.")] = None,
    end: Annotated[Day | None, Query(description="The last day, included.")] = None,
    format: Annotated[Literal["json", "csv"], Query(description="The form of the answer.")] = "json",
) -> Response:
    """A whole series, oldest first, with returns and rates as decimals; or a chain's quotes."""
    with service.database.read() as session:
        dataset, stored = DATASETS.find(session, id, version)
        data = unpack(dataset.kind, stored).data
    rows: list[tuple[Any, ...]]
    if not isinstance(data, Series) or data.dates is None:
        check_window(Summary.model_validate(stored.summary), start, end, "")
    if isinstance(data, Series):
        data = data.between(start, end)
        dates = [None] * len(data) if data.dates is None else data.dates.tolist()
        names, rows = list(Observation.model_fields), list(zip(dates, data.values.tolist(), strict=True))
    else:
        names = list(OptionQuote.model_fields)
        rows = [
            (q.expiry, q.strike, "call" if q.is_call else "put", q.bid, q.ask, q.root or None)
            for q in quotes_of(data)
        ]
    if format == "csv":
        return CsvResponse(f"{dataset.name or dataset.id}-v{stored.number}", names, rows)
    items = [dict(zip(names, row, strict=True)) for row in rows]
    answer = {"id": id, "version": stored.number, "kind": dataset.kind, "items": items, "next_cursor": None}
    return Response(to_json(answer), media_type="application/json")


@router.post(
    "/{id}/observations",
    summary="Add observations",
    status_code=201,
    responses=MISSING | REFUSED | {200: {"model": DatasetVersion, "description": "Nothing was new."}},
    openapi_extra=uploads.file_body(
        "Date,Close\n2024-02-01,100.6\n", {"observations": [{"date": "2024-02-01", "value": 100.6}]}
    ),
)
async def add_observations(
    id: RecordId,
    query: Annotated[AdditionQuery, Query()],
    request: Request,
    response: Response,
    service: CurrentService,
    key: IdempotencyKey = None,
) -> DatasetVersion:
    """As JSON or as any file that can be uploaded. They make a new version; old versions never change."""

    def read(upload: uploads.Upload, query: AdditionQuery) -> Store[DatasetVersion]:
        with service.database.read() as session:
            dataset, newest = DATASETS.find(session, id)
            original, last = (
                DATASETS.shown(dataset, each) for each in (DATASETS.oldest(session, id), newest)
            )
        if query.kind not in (None, original.kind):
            raise InputError("/kind", f"This dataset's kind is {original.kind}. Leave `kind` out.")
        earlier = original.reading.model_copy(update={"mending": last.reading.mending})
        added = read_content(upload.data, original.kind, query, earlier)

        def store(session: Session) -> tuple[DatasetVersion, bool]:
            dataset, version = DATASETS.find(session, id, lock=True)
            if content := joined(unpack(dataset.kind, version), added, query):
                return DATASETS.add(session, dataset, *pack(content)), True
            return DATASETS.shown(dataset, version), False

        return store

    return await receive_version(DATASETS, read, query, id, key, request, response, service)
