"""Upload, read, replace and delete books."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from gaprisk.app.books.schemas import BookContracts, BookQuery, BookVersion
from gaprisk.app.books.store import pack, unpack
from gaprisk.app.books.tables import BOOKS, Book
from gaprisk.app.core import uploads
from gaprisk.app.core.downloads import CsvResponse
from gaprisk.app.core.lists import Page, Paging
from gaprisk.app.core.uploads import TOO_MUCH
from gaprisk.app.job_api.routes import as_json
from gaprisk.app.service import CurrentService, Service
from gaprisk.app.versions import MISSING, RecordId, VersionNumber
from gaprisk.engine.risk.book.contracts import CONTRACT_EXAMPLE
from gaprisk.files import read_book
from gaprisk.files.books import columns

router = APIRouter(prefix="/v1/books", tags=["books"])

Options = Annotated[BookQuery, Query()]
_BODY = uploads.file_body(
    "id,maturity_date,value,guarantee,multiplier,rebalancing\nA-1001,2035-06-29,1040000,1000000,5,monthly\n",
    {"name": "Guaranteed funds", "contracts": [CONTRACT_EXAMPLE]},
)


@router.post("", summary="Upload a book", status_code=201, responses=TOO_MUCH, openapi_extra=_BODY)
async def upload_book(
    query: Options, request: Request, response: Response, service: CurrentService
) -> BookVersion:
    """As JSON, or as a CSV, TSV, xlsx or xls file with one row for each contract."""
    return await _upload(None, query, request, response, service)


@router.post(
    "/{id}/versions",
    summary="Upload a book's next version",
    status_code=201,
    responses=MISSING | TOO_MUCH,
    openapi_extra=_BODY,
)
async def upload_book_version(
    id: RecordId, query: Options, request: Request, response: Response, service: CurrentService
) -> BookVersion:
    """The whole list of contracts, in any form that a new book may have. Old versions never change."""
    return await _upload(id, query, request, response, service)


@router.get("", summary="List books")
def list_books(
    service: CurrentService,
    paging: Paging,
    name: Annotated[str, Query(max_length=200, description="Only books with exactly this name.")] = "",
) -> Page[BookVersion]:
    """Each at its newest version."""
    with service.database.read() as session:
        return BOOKS.newest(session, paging, name=name)


BOOKS.add_routes(router)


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
        return CsvResponse(name, list(columns.PLACES), map(columns.flat, contracts))
    return as_json(BookContracts.model_construct(id=id, version=edition.number, items=contracts))


async def _upload(
    id: str | None, query: BookQuery, request: Request, response: Response, service: Service
) -> BookVersion:
    upload = await uploads.receive(request)
    options = upload.options(query)

    def store(file: bytes) -> BookVersion:
        content = read_book(file, **dict(options))
        summary, packed = pack(content)
        with service.database.write() as session:
            book = Book(name=upload.filename) if id is None else BOOKS.find(session, id, lock=True)[0]
            book.name = content.name or book.name
            return BOOKS.add(session, book, summary, packed)

    answer = await upload.read(store)
    response.headers["Location"] = uploads.location(
        request, router, answer.id, answer.version if id else None
    )
    return answer
