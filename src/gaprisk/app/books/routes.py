"""Upload, read, replace and delete books."""

from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy.orm import Session

from gaprisk.app.books.changes import compare_books
from gaprisk.app.books.schemas import BookContracts, BookQuery, BookSummary, BookVersion
from gaprisk.app.books.store import pack, unpack, unpack_in_turn
from gaprisk.app.books.tables import BOOKS, Book
from gaprisk.app.core import uploads
from gaprisk.app.core.downloads import CsvResponse
from gaprisk.app.core.lists import Page, Paging
from gaprisk.app.job_api.routes import as_json
from gaprisk.app.service import CurrentService, Service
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
from gaprisk.app.versions.tables import Version
from gaprisk.engine.risk.book.contracts import CONTRACT_EXAMPLE
from gaprisk.files import read_book
from gaprisk.files.books import columns

router = APIRouter(prefix="/v1/books", tags=["books"])

Options = Annotated[BookQuery, Query()]
_BODY = uploads.file_body(
    "id,maturity_date,value,guarantee,multiplier,rebalancing\nA-1001,2035-06-29,1040000,1000000,5,monthly\n",
    {"name": "Guaranteed funds", "contracts": [CONTRACT_EXAMPLE]},
)


@router.post("", summary="Upload a book", status_code=201, responses=REFUSED, openapi_extra=_BODY)
async def upload_book(
    query: Options, request: Request, response: Response, service: CurrentService, key: IdempotencyKey = None
) -> BookVersion:
    """As JSON, or as a CSV, TSV, xlsx or xls file with one row for each contract."""
    return await receive_version(BOOKS, _new_book, query, None, key, request, response, service)


@router.post(
    "/{id}/versions",
    summary="Upload a book's next version",
    status_code=201,
    responses=MISSING | REFUSED,
    openapi_extra=_BODY,
)
async def upload_book_version(
    id: RecordId,
    query: Options,
    request: Request,
    response: Response,
    service: CurrentService,
    key: IdempotencyKey = None,
) -> BookVersion:
    """The whole list of contracts, in any form that a new book may have. Old versions never change."""
    read = partial(_next_version, service, id)
    return await receive_version(BOOKS, read, query, id, key, request, response, service)


@router.get("", summary="List books")
def list_books(
    service: CurrentService,
    paging: Paging,
    name: Annotated[str, Query(max_length=200, description="Only books with exactly this name.")] = "",
) -> Page[BookVersion]:
    """Each at its newest version."""
    with service.database.read() as session:
        return BOOKS.newest(session, paging, name=name)


add_version_routes(router, BOOKS)


@router.get(
    "/{id}/contracts",
    summary="Read a book's contracts",
    response_model=BookContracts,
    responses=MISSING | {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def read_book_contracts(
    id: RecordId,
    service: CurrentService,
    version: VersionNumber = None,
    format: Annotated[Literal["json", "csv"], Query(description="The form of the answer.")] = "json",
) -> Response:
    """The CSV file can be edited and uploaded again."""
    with service.database.read() as session:
        book, edition = BOOKS.find(session, id, version)
        contracts = list(unpack(edition.content))
    if format == "csv":
        name = f"{book.name or book.id}-v{edition.number}"
        return CsvResponse(name, list(columns.COLUMNS), map(columns.flat, contracts))
    return as_json(BookContracts.model_construct(id=id, version=edition.number, items=contracts))


def _new_book(upload: uploads.Upload, query: BookQuery) -> Store[BookVersion]:
    content = read_book(upload.data, **dict(query))
    summary, packed = pack(content)
    book = Book(name=content.name or upload.filename)
    return lambda session: (BOOKS.add(session, book, summary, packed), True)


def _next_version(service: Service, id: str, upload: uploads.Upload, query: BookQuery) -> Store[BookVersion]:
    def after(last: Version) -> tuple[str | None, BookSummary, bytes]:
        before = BookSummary.model_validate(last.summary)
        content = read_book(upload.data, earlier=before.mapping, **dict(query))
        changes = compare_books(unpack_in_turn(last.content), before.as_of, content.contracts, content.as_of)
        return content.name, *pack(content._replace(warnings=content.warnings + changes))

    # A large book takes seconds, so this is done under the lock only if another upload comes between.
    with service.database.read() as session:
        seen = BOOKS.find(session, id)[1]
        session.refresh(seen, ["content"])
    prepared = after(seen)

    def store(session: Session) -> tuple[BookVersion, bool]:
        book, last = BOOKS.find(session, id, lock=True)
        name, summary, packed = prepared if last.number == seen.number else after(last)
        book.name = name or book.name
        return BOOKS.add(session, book, summary, packed), True

    return store
