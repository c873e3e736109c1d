"""Stored books: how a version is summed up and packed, and how other features find one."""

import zlib
from math import fsum

from pydantic import TypeAdapter

from gaprisk.app.books.schemas import BookSummary
from gaprisk.app.books.tables import BOOKS
from gaprisk.app.jobs.inputs import Inputs
from gaprisk.app.versions import Version
from gaprisk.engine.risk.book.contracts import BookContract
from gaprisk.files.books.reader import BookFile

_LIST = TypeAdapter(tuple[BookContract, ...])


def pack(book: BookFile) -> tuple[BookSummary, bytes]:
    contracts = book.contracts
    summary = BookSummary(
        as_of=book.as_of,
        count=len(contracts),
        value=fsum(contract.value for contract in contracts),
        guarantee=fsum(contract.guarantee for contract in contracts),
        first_maturity_date=min(contract.maturity_date for contract in contracts),
        last_maturity_date=max(contract.maturity_date for contract in contracts),
        reading=book.reading,
        warnings=book.warnings,
    )
    return summary, zlib.compress(_LIST.dump_json(contracts), 1)


def unpack(packed: bytes) -> tuple[BookContract, ...]:
    return _LIST.validate_json(zlib.decompress(packed))


def find_edition(inputs: Inputs, book_id: str, version: int | None) -> Version:
    return BOOKS.named(inputs, book_id, version, ("/book_id", "/book_version"))[1]
