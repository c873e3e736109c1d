"""What the dataset routes take and answer."""

import datetime as dt
from typing import Literal

from gaprisk.app.core.fields import EXAMPLE_ID, Text
from gaprisk.engine.core.results import Caveat, Result
from gaprisk.engine.core.spec import field
from gaprisk.files.options import Kind, ReadOptions
from gaprisk.files.report import Reading


class UploadQuery(ReadOptions):
    name: Text | None = field("Your own name for it. By default, the file's.", "S&P 500", default=None)
    kind: Kind = field("What the file holds.", "prices", default="prices")


class AdditionQuery(ReadOptions):
    kind: Kind | None = field("If given, it must be the dataset's own.", "prices", default=None)
    overwrite: bool = field("Whether a new value may replace one stored for its date.", False, default=False)


class Observation(Result):
    """One entry of a series."""

    date: dt.date | None = field("Null if the file had no dates.", "2024-01-31")
    value: float = field("A price in money, or a return or a yearly rate as a decimal.", 4845.65)


class OptionQuote(Result):
    """One entry of an option chain."""

    expiry: dt.date = field("The day of expiry.", "2024-06-21")
    strike: float = field("In money.", 4800)
    type: Literal["call", "put"] = field("The kind of option.", "put")
    bid: float = field("In money; 0 if there is none. A lone price is both bid and ask.", 101.2)
    ask: float = field("In money; 0 if there is none.", 102.4)
    root: str | None = field("The product's symbol, if the file gives one.", "SPX")


class ChainSummary(Result):
    """What an option chain holds."""

    as_of: dt.date = field("The day of the quotes.", "2024-01-31")
    spot: float | None = field("The underlying's price, in money, if the file states it.", 4845.65)
    calls: int = field("How many quotes are of calls.", 217)
    puts: int = field("How many quotes are of puts.", 217)
    expired: int = field("How many quotes expire on or before as_of. A fit leaves them out.", 0)
    expiries: list[dt.date] = field("The days of expiry after as_of, rising.", ["2024-06-21"])
    roots: list[str] = field("The products' symbols, for a calibration's filters.", ["SPX", "SPXW"])


_FIRST = {"date": "2024-01-31", "value": 4845.65}


class Summary(Result):
    """What one version holds."""

    count: int = field("How many observations or quotes.", 2516)
    per_year: float | None = field("Observations a year. Null for an option chain.", 252, default=None)
    first: Observation | None = field("The oldest. Null for an option chain.", _FIRST, default=None)
    last: Observation | None = field("The newest. Null for an option chain.", _FIRST, default=None)
    chain: ChainSummary | None = field("Null for a series.", None, default=None)
    reading: Reading = field(
        "How this version's file was read.",
        {"format": "csv", "encoding": "utf-8", "separator": ",", "sheet": None, "columns": ["Close"]}
        | {"column": "Close", "date_column": "Date", "date_order": None, "decimal": "point", "skipped": []},
    )
    warnings: list[Caveat] = field("Reasons to doubt the data.", [])


class _Identity(Result):
    id: str = field("The dataset's id.", EXAMPLE_ID)
    version: int = field("This version's number, from 1.", 1)
    kind: Kind = field("What the dataset holds.", "prices")


class DatasetVersion(Summary, _Identity):
    """A dataset at one version."""

    name: str | None = field("Your own name for it.", "S&P 500")
    created_at: dt.datetime = field("When this version was stored, in UTC.", "2024-02-01T06:00:00Z")


class Observations(_Identity):
    """A dataset's content at one version."""

    items: list[Observation] | list[OptionQuote] = field(
        "A series, oldest first; or a chain's quotes, by expiry and strike.", [_FIRST]
    )
    next_cursor: None = field("Always null: the answer is whole.", None, default=None)
