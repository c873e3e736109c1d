"""How a file was read: told to the user, and kept with the version."""

from collections.abc import Iterable
from datetime import date
from typing import Any, Generic, Literal, NamedTuple

from gaprisk.engine.core.results import Caveat, Result
from gaprisk.engine.core.spec import field
from gaprisk.files.options import Mending, RatePer, Unit
from gaprisk.files.tables.dates import DateOrder
from gaprisk.files.tables.numbers import DecimalMark
from gaprisk.files.tables.table import Format, Row, T, Table, listed, quoted

Reason = Literal[
    "title", "footer", "not_data", "missing_value", "missing_date", "duplicate", "other_date", "spike", "base"
]

ROWS_SHOWN = 20


class Skipped(Result):
    """Rows left out for one reason. Empty rows and the header are not counted."""

    reason: Reason = field("Why they were left out.", "missing_value")
    count: int = field("How many rows.", 2)
    rows: list[int] = field(f"The first {ROWS_SHOWN} of them, numbered as in the file.", [6, 31])


class Reading(Result):
    """How the file was read."""

    format: Format = field("The kind of file. Any delimited text is csv.", "csv")
    encoding: str | None = field("Of a text file.", "utf-8")
    separator: str | None = field("Between the cells of a text file. Null for one column.", ",")
    sheet: str | None = field("The workbook's sheet, or the JSON member, that was read.", "Sheet1")
    columns: list[str] = field("The names of the columns that hold numbers.", ["Close", "Adj Close"])
    column: str | None = field("The column that holds the series.", "Adj Close", default=None)
    date_column: str | None = field("The column that holds the dates, or a chain's expiries.", "Date")
    date_order: DateOrder | None = field("Null where the dates' spelling leaves no choice.", "mdy")
    decimal: DecimalMark | None = field("The decimal mark. Null where none had to be read.", "point")
    unit: Unit | None = field("How the file wrote returns or rates.", "percent", default=None)
    rate_per: RatePer | None = field("If rates were converted to yearly ones, from what.", None, default=None)
    cumulative: bool = field("Whether the file counted returns from its start.", False, default=False)
    time_zone: str | None = field("In which times were dated, if they were converted.", None, default=None)
    mending: Mending | None = field(
        "The options that mend false moves, if any were given.", None, default=None
    )
    mended: list[date] = field(
        f"The last {ROWS_SHOWN} dates on which a spike was dropped or a payout added back.", [], default=[]
    )
    newest_first: bool = field("Whether the file ran backwards in time.", False, default=False)
    skipped: list[Skipped] = field(
        "The rows that were left out.", [{"reason": "missing_value", "count": 2, "rows": [6, 31]}]
    )


class Content(NamedTuple, Generic[T]):
    """What a file holds, how it was read, and the reasons to doubt it."""

    data: T
    reading: Reading
    warnings: list[Caveat]


class Notes:
    """Gathers skipped rows and warnings while one table is read."""

    def __init__(self) -> None:
        self.skipped: dict[Reason, list[int]] = {}
        self.warnings: list[Caveat] = []

    def skip(self, reason: Reason, rows: Iterable[Row]) -> None:
        for row in rows:
            self.skipped.setdefault(reason, []).append(row.number)

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Caveat(code=code, message=message))

    def warn_of_other_sheets(self, used: str | None, names: Iterable[str]) -> None:
        if others := [name for name in names if name != (used or "")]:
            self.warn(
                "other_sheets",
                f"Sheet {quoted(used or '')} was read. The file also has {listed(others)}; "
                "`sheet` picks another.",
            )

    def reading(self, table: Table, **choices: Any) -> Reading:
        skipped = [
            Skipped(reason=reason, count=len(rows), rows=sorted(rows)[:ROWS_SHOWN])
            for reason, rows in self.skipped.items()
        ]
        return Reading(
            format=table.format,
            encoding=table.encoding,
            separator=table.separator,
            sheet=table.sheet,
            skipped=skipped,
            **choices,
        )
