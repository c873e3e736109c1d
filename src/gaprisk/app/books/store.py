"""Stored books: how a version is summed up and packed, and how other features find one."""

import json
import zlib
from collections.abc import Iterator

from pydantic import TypeAdapter

from gaprisk.app.books.schemas import BookSummary
from gaprisk.app.books.tables import BOOKS
from gaprisk.app.jobs.inputs import Inputs
from gaprisk.app.versions.tables import Version
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.risk.book.contracts import BookContract
from gaprisk.files.books.columns import total
from gaprisk.files.books.reader import BookFile

_ONE = TypeAdapter(BookContract)
_LIST = TypeAdapter(tuple[BookContract, ...])


def pack(book: BookFile) -> tuple[BookSummary, bytes]:
    contracts = book.contracts
    summary = BookSummary(
        as_of=book.as_of,
        count=len(contracts),
        value=total(contracts, "value"),
        guarantee=total(contracts, "guarantee"),
        first_maturity_date=min(contract.maturity_date for contract in contracts),
        last_maturity_date=max(contract.maturity_date for contract in contracts),
        reading=book.reading,
        mapping=book.mapping,
        warnings=book.warnings,
    )
    packer = zlib.compressobj(1)
    texts = ((b"," if n else b"[") + _ONE.dump_json(contract) for n, contract in enumerate(contracts))
    return summary, b"".join([*map(packer.compress, texts), packer.compress(b"]"), packer.flush()])


def unpack(packed: bytes) -> tuple[BookContract, ...]:
    return _LIST.validate_json(zlib.decompress(packed))


def unpack_in_turn(packed: bytes) -> Iterator[BookContract]:
    """One contract at a time, since all of a large book's take hundreds of megabytes."""
    text, decoder, position = zlib.decompress(packed).decode(), json.JSONDecoder(), 0
    while text[position] != "]":
        fields, position = decoder.raw_decode(text, position + 1)
        yield BookContract.model_validate(fields)


def find_edition(inputs: Inputs, book_id: str, version: int | None) -> Version:
    return BOOKS.named(inputs, book_id, version, ("/book_id", "/book_version"))[1]


def warnings_of(edition: Version) -> list[Caveat]:
    """Those that bear on a job. It finds out for itself what has matured by its own date."""
    return [
        Caveat(**warning) for warning in edition.summary["warnings"] if warning["code"] != "matured_contracts"
    ]
