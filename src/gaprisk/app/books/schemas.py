"""What the book routes take and answer."""

import datetime as dt

from gaprisk.app.core.fields import EXAMPLE_ID, Text
from gaprisk.engine.core.results import Caveat, Result
from gaprisk.engine.core.spec import field
from gaprisk.engine.risk.book.contracts import CONTRACT_EXAMPLE, BookContract, Day
from gaprisk.files.books.mapping import ColumnMapping
from gaprisk.files.options import TableOptions
from gaprisk.files.report import Reading


class BookQuery(TableOptions):
    name: Text | None = field("Your own name for the book.", "Guaranteed funds", default=None)
    as_of: Day | None = field(
        "The day of the contracts' values. Null: the day that the file states, or else today in UTC.",
        "2026-01-05",
        default=None,
    )
    columns: str | None = field(
        "As JSON, the term under each of your own headings, or null for none. Later versions reuse it.",
        '{"AMC": "management_fee", "Product": null}',
        default=None,
        max_length=20_000,
    )
    defaults: str | None = field(
        "As JSON, values for the terms that the file lacks. Later versions reuse them.",
        '{"rebalancing": "monthly"}',
        default=None,
        max_length=20_000,
    )


class BookSummary(Result):
    """What one version holds."""

    as_of: dt.date = field("The day of the contracts' values.", "2026-01-05")
    count: int = field("How many contracts.", 12)
    value: float = field("Of all the contracts, in money.", 1.04e7)
    guarantee: float = field("Of all the contracts, in money.", 1e7)
    first_maturity_date: dt.date = field("The earliest.", "2029-03-30")
    last_maturity_date: dt.date = field("The latest.", "2035-06-29")
    reading: Reading | None = field("How a spreadsheet file was read. Null for JSON contracts.", None)
    mapping: ColumnMapping | None = field(
        "Your own headings and defaults, if you gave any.", None, default=None
    )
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
