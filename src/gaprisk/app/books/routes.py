"""Upload, read, replace and delete books."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from gaprisk.app.books import columns
from gaprisk.app.books.contents import Content, read_content, unpack
from gaprisk.app.books.schemas import BookContracts, BookQuery, BookVersion
from gaprisk.app.books.tables import Book, Edition
from gaprisk.app.core.database import new_id
from gaprisk.app.core.downloads import CsvResponse
from gaprisk.app.core.fields import EXAMPLE_ID
from gaprisk.app.core.lists import Page, Paging
from gaprisk.app.core.problems import Problem, documented, not_found
from gaprisk.app.core.references import delete_unused
from gaprisk.app.datasets import uploads
from gaprisk.app.datasets.routes import TOO_MUCH, VersionNumber
from gaprisk.app.job_api.routes import as_json
from gaprisk.app.service import CurrentService, Service
from gaprisk.engine.risk.book.contracts import CONTRACT_EXAMPLE

router = APIRouter(prefix="/v1/books", tags=["books"])

BookId = Annotated[str, Path(description="The book's id.", examples=[EXAMPLE_ID])]
Options = Annotated[BookQuery, Query()]
MISSING = documented({404: "There is no such book or version."})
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
    id: BookId, query: Options, request: Request, response: Response, service: CurrentService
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
    query = select(Book).filter_by(name=name) if name else select(Book)
    with service.database.read() as session:
        page = paging.fetch(session, Book, query, lambda book: book.id)
        newest = (Edition.book_id == Book.id) & (Edition.number == Book.newest_version)
        both = select(Book, Edition).join(Edition, newest).where(Book.id.in_(page.items))
        items = [_shown(*row) for row in session.execute(both.order_by(Book.id.desc()))]
    return Page(items=items, next_cursor=page.next_cursor)


@router.get("/{id}", summary="Read a book", responses=MISSING)
def read_book(id: BookId, service: CurrentService, version: VersionNumber = None) -> BookVersion:
    with service.database.read() as session:
        return _shown(*_find(session, id, version))


@router.delete(
    "/{id}",
    summary="Remove a book",
    status_code=204,
    responses=MISSING | documented({409: "A valuation or a schedule refers to this book."}),
)
def delete_book(id: BookId, service: CurrentService) -> None:
    """Every version goes."""
    with service.database.write() as session:
        delete_unused(session, _find(session, id)[0], "book")


@router.get("/{id}/versions", summary="List a book's versions", responses=MISSING)
def list_book_versions(
    id: BookId,
    service: CurrentService,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items to return.")] = 50,
    cursor: Annotated[str, Query(pattern="^[0-9]{0,9}$", description="The last page's `next_cursor`.")] = "",
) -> Page[BookVersion]:
    with service.database.read() as session:
        book = _find(session, id)[0]
        top = min(int(cursor) - 1, book.newest_version) if cursor else book.newest_version
        query = select(Edition).where(Edition.book_id == id, Edition.number.between(top - limit + 1, top))
        items = [_shown(book, edition) for edition in session.scalars(query.order_by(Edition.number.desc()))]
    return Page(items=items, next_cursor=str(top - limit + 1) if top > limit else None)


@router.get(
    "/{id}/contracts",
    summary="Read a book's contracts",
    response_model=BookContracts,
    responses=MISSING | {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def read_book_contracts(
    id: BookId,
    service: CurrentService,
    version: VersionNumber = None,
    format: Annotated[Literal["json", "csv"], Query(description="The form of the answer.")] = "json",
) -> Response:
    """The CSV file can be edited and uploaded again."""
    with service.database.read() as session:
        book, edition = _find(session, id, version)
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
    answer = await upload.read(lambda file: _store(service, id, read_content(file, options), upload.filename))
    address = f"{request.scope.get('root_path', '')}{router.prefix}/{answer.id}"
    response.headers["Location"] = f"{address}?version={answer.version}" if id else address
    return answer


def _store(service: Service, id: str | None, content: Content, filename: str | None) -> BookVersion:
    with service.database.write() as session:
        if id is None:
            book = Book(id=new_id(), name=filename, newest_version=0)
            session.add(book)
        else:
            book = _find(session, id, lock=True)[0]
        book.name, book.newest_version = content.name or book.name, book.newest_version + 1
        session.flush()
        summary = content.summary.model_dump(mode="json")
        edition = Edition(
            book_id=book.id, number=book.newest_version, summary=summary, content=content.packed
        )
        session.add(edition)
    return _shown(book, edition)


def _find(
    session: Session, id: str, number: int | None = None, *, lock: bool = False
) -> tuple[Book, Edition]:
    book = session.get(Book, id, with_for_update={"key_share": True} if lock else None)
    if book is None:
        raise not_found("book", id)
    edition = session.get(Edition, (id, number or book.newest_version))
    if edition is None:
        raise Problem(404, f"There is no version {number}. The newest is {book.newest_version}.")
    return book, edition


def _shown(book: Book, edition: Edition) -> BookVersion:
    return BookVersion(
        id=book.id, name=book.name, version=edition.number, created_at=edition.created_at, **edition.summary
    )
