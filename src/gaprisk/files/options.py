"""What a user may say about a file."""

from datetime import date
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Spec, field
from gaprisk.files.tables.dates import DateOrder
from gaprisk.files.tables.numbers import DecimalMark
from gaprisk.files.tables.table import printable

SeriesKind = Literal["prices", "returns", "log_returns", "rates"]
Kind = Literal[SeriesKind, "option_chain"]
Unit = Literal["decimal", "percent"]
RatePer = Literal["day", "month", "year"]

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


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("Give a time zone such as Australia/Sydney or UTC.") from None
    return name


class Mending(Spec):
    """What to do about moves that no market made. A dataset's additions are mended as it was."""

    spikes: Literal["drop", "keep"] | None = field(
        "For a value that jumps and comes straight back: leave it out, or keep it without a warning.",
        "drop",
        default=None,
    )
    payouts: Literal["add_back", "ignore"] | None = field(
        "For payouts, withdrawals and deposits stated beside the prices.", "add_back", default=None
    )
    zeros: Literal["missing", "keep"] | None = field(
        "Whether a 0 means that there is no value.", "missing", default=None
    )
    resample: Literal["weekly", "monthly", "quarterly"] | None = field(
        "Keep only the last price or rate of each such period.", "weekly", default=None
    )

    def over(self, earlier: "Mending | None") -> "Mending":
        """These choices, and the earlier ones where there is none."""
        return Mending(
            **{name: getattr(self, name) or getattr(earlier, name, None) for name in Mending.model_fields}
        )


class SeriesOptions(Mending, TableOptions):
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
    date_column: Text | None = field(
        "The column that holds the series' dates, by name or by position from 1.",
        "Date",
        default=None,
        max_length=300,
    )
    time_zone: Annotated[Text, AfterValidator(_time_zone)] | None = field(
        "The market's, for Unix times and times in UTC.", "Australia/Sydney", default=None, max_length=60
    )
    cumulative: bool | None = field(
        "Whether returns are counted from the start. By default, the column's name tells.",
        False,
        default=None,
    )
    rate_per: RatePer | None = field(
        "The time over which a rate is earned. By default, a year.", "year", default=None
    )


class ChainOptions(TableOptions):
    as_of: date | None = field(
        "The day of an option chain's quotes. By default, the day that the file states.",
        "2024-01-31",
        default=None,
        ge=date(1900, 1, 1),
        le=date(2200, 1, 1),
    )
    expiry: date | None = field(
        "For a chain of one expiry that the file does not state.",
        "2024-06-21",
        default=None,
        ge=date(1900, 1, 1),
        le=date(2200, 1, 1),
    )
    spot: float | None = field(
        "The underlying's price, in money. By default, the file's.", 4845.65, default=None, gt=0, lt=1e12
    )
    quoted_in: Literal["money", "underlying"] | None = field(
        "The unit of a chain's prices. By default, their intrinsic values tell.", "money", default=None
    )


class ReadOptions(ChainOptions, SeriesOptions):
    """For a series or an option chain."""

    def refuse_unless_in(self, own: type[TableOptions], use: str) -> None:
        for name, value in self:
            if name not in own.model_fields and value is not None and (name, value) != ("unit", "decimal"):
                raise InputError(f"/{name}", f"`{name}` is for {use}")
