"""A file as a book: contracts as JSON, or a table with one row for each."""

import json
from datetime import date
from typing import Any, NamedTuple, Self

from pydantic import Field, ValidationError, model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Spec
from gaprisk.engine.risk.book.contracts import BookContract, Day, check_ids
from gaprisk.engine.risk.book.request import Contracts
from gaprisk.files.books.columns import COLUMNS
from gaprisk.files.books.headings import term_named
from gaprisk.files.books.mapping import ColumnMapping, Given
from gaprisk.files.books.sheet import Sheet
from gaprisk.files.options import TableOptions, Text
from gaprisk.files.report import Notes, Reading
from gaprisk.files.tables.dates import today
from gaprisk.files.tables.documents import unique_members
from gaprisk.files.tables.opening import Source, bytes_of, open_file, read_first
from gaprisk.files.tables.table import FileError, Table, listed
from gaprisk.files.tables.words import words

_ODD_RATIO = 20


class BookFile(NamedTuple):
    """`as_of` is the day of the contracts' values. `reading` is None for contracts in the API's own form."""

    contracts: tuple[BookContract, ...]
    name: str | None
    as_of: date
    reading: Reading | None
    warnings: list[Caveat]
    mapping: ColumnMapping | None


class _Heading(Spec):
    name: Text | None = Field(None, max_length=200)
    as_of: Day | None = None


class _Document(_Heading):
    contracts: Contracts

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_ids(self.contracts)
        return self


class DocumentError(FileError):
    """Faults in JSON contracts: pydantic's `errors`, and the `body` that they point into."""

    def __init__(self, cause: ValidationError, body: Any) -> None:
        super().__init__(str(cause))
        self.errors, self.body = cause.errors(), body


def read_book(
    source: Source,
    *,
    name: str | None = None,
    as_of: date | str | None = None,
    columns: Given = None,
    defaults: Given = None,
    earlier: ColumnMapping | None = None,
    **given: Any,
) -> BookFile:
    """The book in a file. `name` and `as_of` come before the file's own; `given` holds any `TableOptions`.

    `columns` gives the term for each of the file's own headings, and `defaults` the terms that it lacks.
    Both add to the `earlier` mapping.
    """
    options, heading, data = TableOptions(**given), _Heading(name=name, as_of=as_of), bytes_of(source)
    mapping = (earlier or ColumnMapping()).updated(columns, defaults)

    def book(contracts: Contracts, stated: _Heading, reading: Reading | None, notes: Notes) -> BookFile:
        day = heading.as_of or stated.as_of or today()
        if stated.as_of not in (None, day):
            notes.warn("other_as_of", f"The file is dated {stated.as_of}, and `as_of` gives {day}.")
        _check_contracts(contracts, day, notes)
        kept = mapping if mapping.columns or mapping.defaults else None
        return BookFile(contracts, heading.name or stated.name, day, reading, notes.warnings, kept)

    if (document := _document(data, mapping, as_table=bool(columns or defaults))) is not None:
        return book(document.contracts, document, None, Notes())
    sheets = open_file(
        data, options.encoding, {word for heading in mapping.columns for word in words(heading)}
    )

    def read(table: Table) -> BookFile:
        sheet = Sheet(table, options, mapping)
        contracts = tuple(sheet.contracts())
        sheet.notes.warn_of_other_sheets(table.sheet, sheets)
        guessed = not options.encoding and not (table.encoding or "utf").startswith("utf")
        if guessed and (accented := [c.id for c in contracts if not c.id.isascii()]):
            message = f"Check ids such as {listed(accented, 3)}: `encoding` was taken as {table.encoding}."
            sheet.notes.warn("guessed_encoding", message)
        # JSON with flat records may still name and date the book beside them.
        stated: dict[str, Any] = {name: table.details.get(name) or None for name in _Heading.model_fields}
        try:
            stated["as_of"] = stated["as_of"] or sheet.as_of()
        except InputError:
            if heading.as_of is None:
                raise
        return book(contracts, _Heading.model_validate(stated), sheet.reading(), sheet.notes)

    return read_first(sheets, options.sheet, read)


def _document(data: bytes, mapping: ColumnMapping, *, as_table: bool) -> _Document | None:
    """None unless the file is JSON in the API's own form. Flat records are read as a table."""
    if b"{" not in data[:4096] and b"[" not in data[:4096]:
        return None
    try:
        body = json.loads(data, object_pairs_hook=unique_members)
    except FileError:
        raise
    except (ValueError, RecursionError):
        return None
    body = {"contracts": body} if isinstance(body, list) else body
    if not isinstance(body, dict):
        return None
    listing = body.get("contracts")
    if listing is None and not body.keys() <= _Document.model_fields.keys():
        return None
    if isinstance(listing, list) and listing and all(_is_flat(record, mapping) for record in listing):
        return None
    if as_table:
        raise InputError(
            "/columns", "`columns` and `defaults` are for tables. These contracts are nested JSON."
        )
    try:
        return _Document.model_validate(body)
    except ValidationError as error:
        raise DocumentError(error, body) from error


def _is_flat(record: Any, mapping: ColumnMapping) -> bool:
    if not isinstance(record, dict):
        return isinstance(record, list)
    if any(isinstance(cell, dict) for cell in record.values()):
        return False
    terms = [*mapping.defaults, *mapping.columns.values(), *map(term_named, record)]
    return any(COLUMNS[term].place[0] == "strategy" for term in terms if term in COLUMNS)


def _check_contracts(contracts: Contracts, as_of: date, notes: Notes) -> None:
    if matured := [c.id for c in contracts if c.maturity_date <= as_of]:
        notes.warn("matured_contracts", f"These have matured by {as_of}: {listed(matured, 5)}.")
    if odd := [
        c.id for c in contracts if c.guarantee and not 1 / _ODD_RATIO < c.value / c.guarantee < _ODD_RATIO
    ]:
        notes.warn(
            "odd_guarantee",
            f"Value and guarantee are over {_ODD_RATIO} times apart in {listed(odd, 5)}. Both are in money.",
        )
