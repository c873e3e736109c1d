"""Upload, read, extend and delete datasets."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic_core import to_json
from sqlalchemy import select
from sqlalchemy.orm import Session

from gaprisk.app.core.database import new_id
from gaprisk.app.core.downloads import CsvResponse
from gaprisk.app.core.fields import EXAMPLE_ID
from gaprisk.app.core.lists import Page, Paging
from gaprisk.app.core.problems import Problem, documented, not_found
from gaprisk.app.core.references import delete_unused
from gaprisk.app.datasets import uploads
from gaprisk.app.datasets.additions import joined
from gaprisk.app.datasets.contents import Content, read_content
from gaprisk.app.datasets.quotes import quotes_of
from gaprisk.app.datasets.readers.options import Kind
from gaprisk.app.datasets.schemas import (
    AdditionQuery,
    DatasetVersion,
    Observation,
    Observations,
    OptionQuote,
    Summary,
    UploadQuery,
)
from gaprisk.app.datasets.series import Series
from gaprisk.app.datasets.store import Day, check_window, load
from gaprisk.app.datasets.tables import Dataset, Version
from gaprisk.app.service import CurrentService
from gaprisk.engine.core.errors import InputError

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])

DatasetId = Annotated[str, Path(description="The dataset's id.", examples=[EXAMPLE_ID])]
VersionNumber = Annotated[int | None, Query(ge=1, lt=2**31, description="By default, the newest.")]
MISSING = documented({404: "There is no such dataset or version."})
TOO_MUCH = documented({413: "The file is too large.", 429: "Too many files are being read."})


@router.post(
    "",
    summary="Upload a file",
    status_code=201,
    responses=TOO_MUCH,
    openapi_extra=uploads.file_body(
        "Date,Close\n2024-01-29,101.2\n2024-01-30,100.9\n2024-01-31,99.4\n",
        [{"date": "2024-01-30", "value": 100.9}, {"date": "2024-01-31", "value": 99.4}],
    ),
)
async def upload_dataset(
    query: Annotated[UploadQuery, Query()], request: Request, response: Response, service: CurrentService
) -> DatasetVersion:
    """CSV, TSV, JSON, xlsx or xls, as it was saved. If it is ambiguous, a 422 names the option to give."""
    upload = await uploads.receive(request)
    query = upload.options(query)

    def create(file: bytes) -> DatasetVersion:
        content = read_content(file, query.kind, query)
        dataset = Dataset(id=new_id(), name=query.name or upload.filename, kind=query.kind, newest_version=0)
        version = _next_version(dataset, content)
        with service.database.write() as session:
            session.add(dataset)
            session.flush()
            session.add(version)
        return _shown(dataset, version)

    answer = await upload.read(create)
    response.headers["Location"] = _address(request, answer.id)
    return answer


@router.get("", summary="List datasets")
def list_datasets(
    service: CurrentService,
    paging: Paging,
    kind: Annotated[Literal[Kind, ""], Query(description="Only datasets of this kind.")] = "",
    name: Annotated[str, Query(max_length=200, description="Only datasets with exactly this name.")] = "",
) -> Page[DatasetVersion]:
    """Each at its newest version."""
    filters = {column: value for column, value in (("kind", kind), ("name", name)) if value}
    with service.database.read() as session:
        page = paging.fetch(session, Dataset, select(Dataset).filter_by(**filters), lambda row: row.id)
        newest = (Version.dataset_id == Dataset.id) & (Version.number == Dataset.newest_version)
        rows = session.execute(
            select(Dataset, Version)
            .join(Version, newest)
            .where(Dataset.id.in_(page.items))
            .order_by(Dataset.id.desc())
        )
        return Page(items=[_shown(*row) for row in rows], next_cursor=page.next_cursor)


@router.get("/{id}", summary="Read a dataset", responses=MISSING)
def read_dataset(id: DatasetId, service: CurrentService, version: VersionNumber = None) -> DatasetVersion:
    with service.database.read() as session:
        return _shown(*_find(session, id, version))


@router.delete(
    "/{id}",
    summary="Remove a dataset",
    status_code=204,
    responses=MISSING | documented({409: "Something else refers to this dataset."}),
)
def delete_dataset(id: DatasetId, service: CurrentService) -> None:
    """Every version goes."""
    with service.database.write() as session:
        delete_unused(session, _find(session, id)[0], "dataset")


@router.get("/{id}/versions", summary="List a dataset's versions", responses=MISSING)
def list_dataset_versions(
    id: DatasetId,
    service: CurrentService,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items to return.")] = 50,
    cursor: Annotated[
        str, Query(pattern="^[0-9]{0,9}$", description="The `next_cursor` of the page before.")
    ] = "",
) -> Page[DatasetVersion]:
    with service.database.read() as session:
        dataset, newest = _find(session, id)
        earlier = Version.number < int(cursor or newest.number + 1)
        query = select(Version).where(Version.dataset_id == id, earlier).order_by(Version.number.desc())
        items = [_shown(dataset, version) for version in session.scalars(query.limit(limit))]
    return Page(items=items, next_cursor=str(items[-1].version) if items and items[-1].version > 1 else None)


@router.get(
    "/{id}/observations",
    summary="Read a dataset's observations",
    response_model=Observations,
    responses=MISSING | {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def read_observations(
    id: DatasetId,
    service: CurrentService,
    version: VersionNumber = None,
    start: Annotated[Day | None, Query(description="The first day, included.")] = None,
    end: Annotated[Day | None, Query(description="The last day, included.")] = None,
    format: Annotated[Literal["json", "csv"], Query(description="The form of the answer.")] = "json",
) -> Response:
    """A whole series, oldest first, with returns and rates as decimals; or a chain's quotes."""
    with service.database.read() as session:
        dataset, stored = _find(session, id, version)
        data = load(dataset, stored)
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
    responses=MISSING | TOO_MUCH | {200: {"model": DatasetVersion, "description": "Nothing was new."}},
    openapi_extra=uploads.file_body(
        "Date,Close\n2024-02-01,100.6\n", {"observations": [{"date": "2024-02-01", "value": 100.6}]}
    ),
)
async def add_observations(
    id: DatasetId,
    query: Annotated[AdditionQuery, Query()],
    request: Request,
    response: Response,
    service: CurrentService,
) -> DatasetVersion:
    """As JSON or as any file that can be uploaded. They make a new version; old versions never change."""
    upload = await uploads.receive(request)
    query = upload.options(query)

    def add(file: bytes) -> tuple[DatasetVersion, bool]:
        with service.database.read() as session:
            original = _shown(*_find(session, id, 1))
        if query.kind not in (None, original.kind):
            raise InputError("/kind", f"This dataset's kind is {original.kind}. Leave `kind` out.")
        added = read_content(file, original.kind, query, original.reading)
        with service.database.write() as session:
            dataset, version = _find(session, id, lock=True)
            if content := joined(load(dataset, version), added, query):
                version = _next_version(dataset, content)
                session.add(version)
        return _shown(dataset, version), content is not None

    answer, is_new = await upload.read(add)
    response.status_code = 201 if is_new else 200
    response.headers["Location"] = f"{_address(request, id)}?version={answer.version}"
    return answer


def _find(
    session: Session, id: str, number: int | None = None, *, lock: bool = False
) -> tuple[Dataset, Version]:
    dataset = session.get(Dataset, id, with_for_update={"key_share": True} if lock else None)
    if dataset is None:
        raise not_found("dataset", id)
    version = session.get(Version, (id, number or dataset.newest_version))
    if version is None:
        raise Problem(404, f"There is no version {number}. The newest is {dataset.newest_version}.")
    return dataset, version


def _next_version(dataset: Dataset, content: Content) -> Version:
    dataset.newest_version += 1
    summary = content.summary().model_dump(mode="json")
    return Version(
        dataset_id=dataset.id, number=dataset.newest_version, summary=summary, content=content.packed()
    )


def _shown(dataset: Dataset, version: Version) -> DatasetVersion:
    identity = {"id": dataset.id, "name": dataset.name, "kind": dataset.kind}
    return DatasetVersion(
        **identity, version=version.number, created_at=version.created_at, **version.summary
    )


def _address(request: Request, id: str) -> str:
    return f"{request.scope.get('root_path', '')}{router.prefix}/{id}"
