"""What the book routes take and answer."""

import datetime as dt
from typing import Any, Self

from pydantic import model_validator

from gaprisk.app.core.fields import EXAMPLE_ID, Text
from gaprisk.app.datasets.files.dates import DateOrder
from gaprisk.app.datasets.files.numbers import DecimalMark
from gaprisk.app.datasets.readers.options import ReadOptions
from gaprisk.app.datasets.readers.report import Reading
from gaprisk.engine.core.results import Caveat, Result
from gaprisk.engine.core.spec import Spec, field
from gaprisk.engine.risk.book.contracts import CONTRACT_EXAMPLE, BookContract, Day, check_ids
from gaprisk.engine.risk.book.request import Contracts

_FILE_OPTIONS: Any = ReadOptions.model_fields


class _Heading(Spec):
    name: Text | None = field("Your own name for the book.", "Guaranteed funds", default=None)
    as_of: Day | None = field(
        "The day of the contracts' values. Null: today, in UTC.", "2026-01-05", default=None
    )


class BookQuery(_Heading):
    """The last four are needed only when a file is ambiguous."""

    sheet: Text | None = _FILE_OPTIONS["sheet"]
    date_order: DateOrder | None = _FILE_OPTIONS["date_order"]
    decimal: DecimalMark | None = _FILE_OPTIONS["decimal"]
    encoding: str | None = _FILE_OPTIONS["encoding"]

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: Any) -> Any:
        """A form sends the fields that were left empty too."""
        return {k: v for k, v in given.items() if v != ""} if isinstance(given, dict) else given


class BookDocument(_Heading):
    """A book as JSON."""

    contracts: Contracts = field("Running contracts on one underlying.", [CONTRACT_EXAMPLE])

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_ids(self.contracts)
        return self


class BookSummary(Result):
    """What one version holds."""

    as_of: dt.date = field("The day of the contracts' values.", "2026-01-05")
    count: int = field("How many contracts.", 12)
    value: float = field("Of all the contracts, in money.", 1.04e7)
    guarantee: float = field("Of all the contracts, in money.", 1e7)
    first_maturity_date: dt.date = field("The earliest.", "2029-03-30")
    last_maturity_date: dt.date = field("The latest.", "2035-06-29")
    reading: Reading | None = field("How a spreadsheet file was read. Null for JSON contracts.", None)
    warnings: list[Caveat] = field("Reasons to doubt the book.", [])


class _Identity(Result):
    id: str = field("The book's id.", EXAMPLE_ID)
    version: int = field("This version's number, from 1.", 1)


class BookVersion(BookSummary, _Identity):
    """A book at one version."""

    name: str | None = field("Your own name for it.", "Guaranteed funds")
    created_at: dt.datetime = field("When this version was stored, in UTC.", "2026-01-05T18:00:00Z")


class BookContracts(_Identity):
    """A book's content at one version."""

    items: list[BookContract] = field("In the order of the upload.", [CONTRACT_EXAMPLE])
    next_cursor: None = field("Always null: the answer is whole.", None, default=None)
