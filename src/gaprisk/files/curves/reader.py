"""A file as a zero curve: a row for each maturity."""

import re
from typing import Any, Literal

import numpy as np

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import field
from gaprisk.engine.market.rates import Curve
from gaprisk.files.options import TableOptions, Text, Unit
from gaprisk.files.report import Content, Notes
from gaprisk.files.series.names import PERCENT
from gaprisk.files.series.units import in_decimals
from gaprisk.files.tables.numbers import is_number, read_numbers
from gaprisk.files.tables.opening import NoTableError, Source, open_file, read_first
from gaprisk.files.tables.table import Cell, FileError, Row, Table, as_text, listed, quoted
from gaprisk.files.tables.words import words

_TENOR = re.compile(
    r"(\d+(?:[.,]\d+)?) ?(d|days?|w|wks?|weeks?|m|mos?|months?|y|yrs?|years?)?", re.IGNORECASE
)
_YEARS = {"d": 1 / 365, "w": 7 / 365, "m": 1 / 12, "y": 1.0}
_PERIODS = {"annual": 1, "semiannual": 2}


class CurveOptions(TableOptions):
    column: Text | None = field("The column of rates, by name.", "Euro", default=None, max_length=300)
    unit: Unit | None = field("0.05 is decimal, and 5 is percent.", "decimal", default=None)
    compounding: Literal["continuous", "annual", "semiannual"] | None = field(
        "Of the file's zero rates. By default continuous, with a warning.", "annual", default=None
    )


def read_curve(source: Source, **given: Any) -> Content[Curve]:
    """Maturities in the first column, in years or as 3M and 10Y. `given` holds any of the `CurveOptions`."""
    options = CurveOptions(**given)
    sheets = open_file(source, options.encoding)

    def read(table: Table) -> Content[Curve]:
        notes = Notes()
        if options.sheet is None:
            notes.warn_of_other_sheets(table.sheet, sheets)
        return _read(table, options, notes)

    return read_first(sheets, options.sheet, read)


def _read(table: Table, options: CurveOptions, notes: Notes) -> Content[Curve]:
    first = next((i for i, row in enumerate(table.rows) if _TENOR.fullmatch(as_text(row.at(0)))), None)
    if first is None:
        raise NoTableError(
            "The first column holds no maturities. Give a row for each, such as 6M or 10, with its zero rate."
        )
    header, rows = table.rows[first - 1] if first else Row(0, ()), table.rows[first:]
    notes.skip("title", table.rows[: max(first - 1, 0)])
    columns = [j for j in range(1, len(rows[0].cells)) if any(is_number(row.at(j)) for row in rows[:50])]
    names = {j: as_text(header.at(j)) or f"column {j + 1}" for j in columns}
    column = _chosen(names, options.column)
    if {"par", "swap", "forward", "discount"} & set(words(names[column])):
        raise FileError(f"Column {quoted(names[column])} does not seem to hold zero rates. Convert it first.")
    numbers = read_numbers(rows, column, names[column], options.decimal)
    years = np.array([_years(row, header.at(0)) for row in rows])
    kept = [i for i in np.argsort(years) if numbers.values[i] is not None]
    notes.skip("missing_value", [row for row, rate in zip(rows, numbers.values, strict=True) if rate is None])
    rates, unit = in_decimals(
        np.array([numbers.values[i] for i in kept]),
        [numbers.percent[i] for i in kept],
        kind="rates",
        unit=options.unit,
        header_says_percent=not PERCENT.isdisjoint(words(names[column])),
        per_year=1,
        name=names[column],
        notes=notes,
    )
    if options.compounding is None:
        notes.warn("assumed_compounding", "The rates were taken as continuous. If not, give `compounding`.")
    elif periods := _PERIODS.get(options.compounding):
        rates = periods * np.log1p(rates / periods)
    reading = notes.reading(
        table,
        columns=list(names.values()),
        column=names[column],
        date_column=None,
        date_order=None,
        decimal=numbers.mark,
        unit=unit,
    )
    return Content(Curve(maturities=years[kept].tolist(), zero_rates=rates.tolist()), reading, notes.warnings)


def _chosen(names: dict[int, str], wanted: str | None) -> int:
    if not names:
        raise NoTableError("There is no column of rates beside the maturities.")
    matches = [j for j, name in names.items() if wanted is None or name.casefold() == wanted.casefold()]
    if len(matches) != 1:
        raise InputError("/column", f"Give `column` as one of {listed(list(names.values()))}.")
    return matches[0]


def _years(row: Row, heading: Cell) -> float:
    """A bare number is in the unit that its column's heading names, or else in years."""
    if (tenor := _TENOR.fullmatch(as_text(row.at(0)))) is None:
        raise FileError(f"{quoted(row.at(0))} in row {row.number} is not a maturity, such as 6M or 10.")
    stated = [word for word in words(heading) if _TENOR.fullmatch(f"1{word}") and word.isalpha()]
    unit = tenor[2] or next(iter(stated), "y")
    return float(tenor[1].replace(",", ".")) * _YEARS[unit[0].lower()]
