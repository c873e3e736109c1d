"""What an upload holds: contracts as JSON, or a spreadsheet file."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from math import fsum
from typing import Any

from pydantic import TypeAdapter, ValidationError

from gaprisk.app.books import columns
from gaprisk.app.books.schemas import BookDocument, BookQuery, BookSummary
from gaprisk.app.books.sheets import Sheet
from gaprisk.app.core.pointers import field_error
from gaprisk.app.core.problems import MAX_ERRORS, invalid
from gaprisk.app.datasets.files.opening import open_file, read_first
from gaprisk.app.datasets.files.table import FileError, Table, listed
from gaprisk.app.datasets.readers.report import Notes, Reading
from gaprisk.engine.risk.book.contracts import BookContract
from gaprisk.engine.risk.book.request import today

_LIST = TypeAdapter(tuple[BookContract, ...])
_ODD_RATIO = 20


@dataclass(frozen=True)
class Content:
    name: str | None
    summary: BookSummary
    packed: bytes


def unpack(packed: bytes) -> tuple[BookContract, ...]:
    return _LIST.validate_json(zlib.decompress(packed))


def read_content(file: bytes, options: BookQuery) -> Content:
    """The query's name and date come before a JSON document's own."""
    if (document := _document(file)) is not None:
        name, as_of = options.name or document.name, options.as_of or document.as_of
        return _content(name, as_of, document.contracts, None, Notes())
    sheets = open_file(file, options.encoding)

    def read(table: Table) -> Content:
        sheet = Sheet(table, options)
        contracts = sheet.contracts()
        sheet.notes.warn_of_other_sheets(table.sheet, sheets)
        guessed = not options.encoding and not (table.encoding or "utf").startswith("utf")
        if guessed and (accented := [c.id for c in contracts if not c.id.isascii()]):
            message = f"Check ids such as {listed(accented, 3)}: `encoding` was taken as {table.encoding}."
            sheet.notes.warn("guessed_encoding", message)
        # JSON with flat records may still name and date the book beside them.
        stated = {name: table.details[name] for name in ("name", "as_of") if name in table.details}
        heading = BookQuery.model_validate(stated)
        name, as_of = options.name or heading.name, options.as_of or heading.as_of
        return _content(name, as_of, contracts, sheet.reading(), sheet.notes)

    return read_first(sheets, options.sheet, read)


def _document(file: bytes) -> BookDocument | None:
    """None unless the file is JSON in the API's own form. Flat records are read as a table."""
    try:
        body = json.loads(file, object_pairs_hook=_once_each)
    except FileError:
        raise
    except (ValueError, RecursionError):
        return None
    body = {"contracts": body} if isinstance(body, list) else body
    if not isinstance(body, dict):
        return None
    listing = body.get("contracts")
    if listing is None and not body.keys() <= BookDocument.model_fields.keys():
        return None
    if isinstance(listing, list) and listing and all(map(_is_flat, listing)):
        return None
    try:
        return BookDocument.model_validate(body)
    except ValidationError as error:
        faults = [each for each in error.errors() if each["type"] != "too_short" or not listing]
        raise invalid([field_error(each, each["loc"], body) for each in faults[:MAX_ERRORS]]) from error


def _is_flat(record: Any) -> bool:
    if not isinstance(record, dict):
        return isinstance(record, list)
    if any(isinstance(cell, dict) for cell in record.values()):
        return False
    return any(columns.PLACES.get(columns.column_named(name) or "", "?")[0] == "strategy" for name in record)


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for name, value in pairs:
        if members.setdefault(name, value) is not value and members[name] != value:
            raise FileError(f"The JSON gives {name[:60]!r} twice in one object. Keep one.")
    return members


def _content(
    name: str | None,
    as_of: date | None,
    contracts: Sequence[BookContract],
    reading: Reading | None,
    notes: Notes,
) -> Content:
    as_of = as_of or today()
    if matured := [c.id for c in contracts if c.maturity_date <= as_of]:
        notes.warn("matured_contracts", f"These have matured by {as_of}: {listed(matured, 5)}.")
    if odd := [
        c.id for c in contracts if c.guarantee and not 1 / _ODD_RATIO < c.value / c.guarantee < _ODD_RATIO
    ]:
        notes.warn(
            "odd_guarantee",
            f"Value and guarantee are over {_ODD_RATIO} times apart in {listed(odd, 5)}. Both are in money.",
        )
    summary = BookSummary(
        as_of=as_of,
        count=len(contracts),
        value=fsum(contract.value for contract in contracts),
        guarantee=fsum(contract.guarantee for contract in contracts),
        first_maturity_date=min(contract.maturity_date for contract in contracts),
        last_maturity_date=max(contract.maturity_date for contract in contracts),
        reading=reading,
        warnings=notes.warnings,
    )
    return Content(name, summary, zlib.compress(_LIST.dump_json(tuple(contracts)), 1))
