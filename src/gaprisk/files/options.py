"""What a user may say about a file."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, model_validator

from gaprisk.engine.core.spec import Spec, field
from gaprisk.files.tables.dates import DateOrder
from gaprisk.files.tables.numbers import DecimalMark
from gaprisk.files.tables.table import printable

SeriesKind = Literal["prices", "returns", "log_returns", "rates"]
Kind = Literal[SeriesKind, "option_chain"]
Unit = Literal["decimal", "percent"]

_SYNONYMS = {".": "point", "dot": "point", "period": "point", ",": "comma"} | {
    f"{first}{gap}first": order
    for first, order in (("day", "dmy"), ("month", "mdy"), ("year", "ymd"))
    for gap in ("", "_", "-")
}


def _synonym(value: Any) -> Any:
    return _SYNONYMS.get(value.lower(), value.lower()) if isinstance(value, str) else value


Text = Annotated[str, AfterValidator(printable)]


class TableOptions(Spec):
    """Each is needed only when the file is ambiguous."""

    sheet: Text | None = field(
        "A workbook's sheet, by name or by position from 1.", "Sheet1", default=None, max_length=300
    )
    date_order: Annotated[DateOrder | None, BeforeValidator(_synonym)] = field(
        "The order of day, month and year in dates such as 01/02/2024.", "dmy", default=None
    )
    decimal: Annotated[DecimalMark | None, BeforeValidator(_synonym)] = field(
        "The decimal mark in numbers such as 1.234.", "point", default=None
    )
    encoding: str | None = field(
        "The encoding of a text file.", "utf-8", default=None, pattern=r"^[A-Za-z0-9_-]{1,30}$"
    )

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: Any) -> Any:
        """A form sends the fields that were left empty too."""
        return {k: v for k, v in given.items() if v != ""} if isinstance(given, dict) else given


class ReadOptions(TableOptions):
    """For a series or an option chain."""

    unit: Unit | None = field(
        "How returns or rates are written: 0.05 is decimal, and 5 is percent.", "decimal", default=None
    )
    column: Text | None = field(
        "The column that holds the series, by name or by position from 1.",
        "Close",
        default=None,
        max_length=300,
    )
    per_year: float | None = field(
        "Observations a year. By default the dates tell; without dates it is 252.",
        252,
        default=None,
        ge=0.1,
        le=1e6,
    )
    as_of: date | None = field(
        "The day of an option chain's quotes. By default, the day that the file states.",
        "2024-01-31",
        default=None,
        ge=date(1900, 1, 1),
        le=date(2200, 1, 1),
    )
