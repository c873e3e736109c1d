"""A file as a series of prices, returns or rates."""

import re
from datetime import date
from typing import Any

import numpy as np

from gaprisk.engine.core.errors import InputError
from gaprisk.files.options import Mending, ReadOptions, SeriesKind, SeriesOptions
from gaprisk.files.report import ROWS_SHOWN, Content, Notes, Reading
from gaprisk.files.series import chronology
from gaprisk.files.series.checks import series_warnings
from gaprisk.files.series.columns import choose_dates, choose_values, column_names
from gaprisk.files.series.false_moves import mended
from gaprisk.files.series.figures import Figures
from gaprisk.files.series.layout import Layout, find_layout
from gaprisk.files.series.names import KNOWN_WORDS, date_rank, is_total
from gaprisk.files.series.rows import data_rows, warn_of_short_rows
from gaprisk.files.series.series import TRADING_DAYS, Series, frequency
from gaprisk.files.tables.dates import meanings, read_dates, style_of_history, today
from gaprisk.files.tables.numbers import (
    DecimalMark,
    Numbers,
    is_number,
    mark_of_columns,
    numeral,
    read_numbers,
)
from gaprisk.files.tables.opening import NoTableError, Source, open_file, read_first
from gaprisk.files.tables.spellings import PRICE_LIKE_STYLES, SIX_DIGITS, Meanings
from gaprisk.files.tables.table import Cell, Row, Table, quoted, refuse_uncalculated
from gaprisk.files.tables.words import key

_NO_VALUE = (-99.99, -999.0, -999.99, -9999.0)  # As in Kenneth French's files.
_ONLY_FOR = {
    "payouts": ["prices"],
    "rate_per": ["rates"],
    "cumulative": ["returns", "log_returns"],
}
_USUAL_MARKS: dict[str | None, DecimalMark] = {",": "point", ";": "comma"}  # By separator.


def read_series(
    source: Source, kind: SeriesKind = "prices", *, earlier: Reading | None = None, **given: Any
) -> Content[Series]:
    """The series in a file. `given` holds any of the `ReadOptions`.

    `earlier` is how the dataset that this file adds to was read. It settles what the file leaves open.
    """
    options = ReadOptions(**given)
    options.refuse_unless_in(SeriesOptions, "option chains. Leave it out, or give kind=option_chain.")
    for name, kinds in _ONLY_FOR.items():
        if getattr(options, name) and kind not in kinds:
            raise InputError(
                f"/{name}", f"`{name}` is for {' and '.join(kinds)}. Leave it out, or check `kind`."
            )
    if kind == "prices" and options.unit == "percent":
        raise InputError("/unit", "Prices have no unit. Leave it out, or give kind=returns or kind=rates.")
    sheets = open_file(source, options.encoding, KNOWN_WORDS)

    def read(table: Table) -> Content[Series]:
        reader = _Reader(table, kind, options, earlier)
        if len(sheets) > 1 and options.sheet is None:
            if not reader.layout.dates and len(reader.layout.body) < 10:
                raise NoTableError("It has no dates and few numbers.")  # A cover sheet.
            reader.notes.warn_of_other_sheets(table.sheet, sheets)
        return reader.read()

    return read_first(sheets, options.sheet, read)


def _has_neighbour(row: Row, column: int, mark: DecimalMark) -> bool:
    """Whether another cell is near this one's value under `mark`, as an open is near a close."""
    value = getattr(numeral(row.at(column)), mark)
    others = (other for other in map(numeral, row.cells) if other and other.proves and not other.percent)
    return any(abs((other.point or other.comma or 0) - value) < 0.1 * value for other in others)


class _Reader:
    def __init__(self, table: Table, kind: SeriesKind, options: ReadOptions, earlier: Reading | None) -> None:
        self.table, self.kind, self.options, self.earlier = table, kind, options, earlier
        self.layout: Layout = find_layout(table)
        self.names = column_names(self.layout)
        self.notes = Notes()
        self.mending = options.over(earlier.mending if earlier else None)
        self.choices: dict[str, Any] = {"date_column": None, "date_order": None}

    def read(self) -> Content[Series]:
        column = self._column()
        date_column = self._date_column(column)
        known = {} if date_column is None else self._meanings(date_column)
        rows = data_rows(self.layout, column, date_column, known, self.notes)
        if self.table.separator:
            warn_of_short_rows(rows, column, self.notes)
        numbers = self._numbers(rows, column)
        kept, dates = self._with_values(rows, numbers), None
        if date_column is not None:
            days = self._days(rows, date_column, known)
            kept = chronology.one_a_day(kept, days, numbers.values, rows, date_column, self.notes)
            dates = np.datetime64("0000-12-31") + np.array([days[i].toordinal() for i in kept], int)
        if len(kept) < (1 if self.earlier else 2):
            raise NoTableError(
                f"Column {quoted(self.names[column])} needs two values or more, and has {len(kept)}."
            )
        series = Series(self.kind, dates, np.array([numbers.values[i] for i in kept]), self._per_year(dates))
        signed, rows = [numbers.percent[i] for i in kept], [rows[i] for i in kept]
        self.choices |= {"column": self.names[column], "decimal": numbers.mark}
        figures = Figures(
            self.table, self.layout, column, rows, signed, self.options, self.earlier, self.notes
        )
        series = figures.read(series, self.mending, numbers.mark)
        self.choices |= figures.choices
        rows = rows[-len(series) :]
        days_mended = figures.mended
        if not self.earlier:  # An addition is mended once it has been joined, since a spike may span both.
            whole, (series, dropped) = series, mended(series, self.mending)
            self.notes.skip("spike", [rows[i] for i in dropped])
            days_mended += filter(None, map(whole.date_at, dropped))
        reading = self.notes.reading(
            self.table,
            columns=list(self.names.values()),
            mending=None if self.mending == Mending() else self.mending,
            mended=sorted(days_mended)[-ROWS_SHOWN:],
            **self.choices,
        )
        return Content(series, reading, self.notes.warnings + series_warnings(series, self.mending))

    def _column(self) -> int:
        layout, wanted = self.layout, self.options.column
        if layout.header and "strike" in map(key, layout.header.cells) and wanted is None:
            raise InputError(
                "/kind", "The file has a column of strikes. Give kind=option_chain, or `column`."
            )
        if wanted is None and self.earlier and self.earlier.column in self.names.values():
            wanted = self.earlier.column
        if not layout.dates:
            chronology.refuse_curve(layout)
            chronology.refuse_unread_dates(layout)
        column = choose_values(layout, self.kind, wanted, self.notes)
        if not layout.dates:
            chronology.refuse_countdown(layout, column)
        return column

    def _date_column(self, column: int) -> int | None:
        layout, wanted = self.layout, self.options.date_column
        if wanted is None and self.earlier and self.earlier.date_column in [*map(layout.name, layout.dates)]:
            wanted = self.earlier.date_column
        date_column = choose_dates(layout, column, wanted, self.notes)
        # Rows that hold formulas must not pass for a footer.
        filled = (row for row in layout.body if not any(map(is_total, row.cells[:1])))
        if self.table.format == "xlsx":
            refuse_uncalculated(filled, {column, column if date_column is None else date_column})
        if date_column is not None:
            cells = [row.at(date_column) for row in layout.body]
            order = self.options.date_order or (self.earlier.date_order if self.earlier else None)
            layout.dates[date_column] = style_of_history(cells, layout.dates[date_column], order)
            self.choices["date_column"] = self._date_name(date_column)
        return date_column

    def _days(self, rows: list[Row], column: int, known: dict[Cell, Meanings | None]) -> list[date]:
        earlier, name = self.earlier, self.choices["date_column"]
        likely = earlier.date_order if earlier else None
        days, order = read_dates(rows, column, name, self.options.date_order, likely, known=known)
        chronology.refuse_days_as_years(rows, column, days)
        zone = self.options.time_zone or (
            earlier.time_zone if earlier and earlier.date_column == name else None
        )
        cells = [row.at(column) for row in rows]
        days, zone = chronology.in_local_time(days, cells, self.layout.dates[column], zone, self.notes)
        self.choices |= {"date_order": order, "time_zone": zone, "newest_first": days[:1] > days[-1:]}
        return days

    def _meanings(self, column: int) -> dict[Cell, Meanings | None]:
        style, year = self.layout.dates[column], today().year
        return {(cell := row.at(column)): meanings(cell, style, year) for row in self.layout.body}

    def _date_name(self, column: int) -> str:
        labels = self.layout.labels(column)
        style = self.layout.dates[column]
        is_bare = is_number(self.layout.body[0].at(column)) and not any(map(date_rank, labels))
        if is_bare and style in (*PRICE_LIKE_STYLES, SIX_DIGITS):
            self.notes.warn("assumed_dates", f"The numbers in column {column + 1} were taken for dates.")
        dated = [label for label in labels if key(label) == "date"]
        return next(iter(dated), self.layout.name(column)) or f"column {column + 1}"

    def _numbers(self, rows: list[Row], column: int) -> Numbers:
        try:
            return read_numbers(rows, column, self.names[column], self.options.decimal)
        except InputError as error:
            if error.pointer != "/decimal" or self.options.decimal:
                raise
            mark = self._likely_mark(rows, column)
            if mark is None:
                raise
        return read_numbers(rows, column, self.names[column], mark)

    def _likely_mark(self, rows: list[Row], column: int) -> DecimalMark | None:
        """For a column in which every mark has three digits after it."""
        marked = [row for row in rows if (number := numeral(row.at(column))) and number.point != number.comma]
        example = marked[0].at(column)
        own: DecimalMark = "comma" if "," in str(example) else "point"
        if self.kind != "prices":  # Never in the thousands.
            return own
        others = mark_of_columns(rows, self.layout.numbers)
        earlier = self.earlier.decimal if self.earlier else None
        usual = "point" if self.table.format == "json" else _USUAL_MARKS.get(self.table.separator)
        in_hundreds = any(re.fullmatch(r"\d{3}", str(row.at(column))) for row in rows)
        mark = others or earlier
        if mark is None and own == "point" and usual != "comma" and not in_hundreds:
            mark = own
            if usual is None:
                self.notes.warn(
                    "assumed_decimal", "Points were read as decimal marks. If not, give decimal=comma."
                )
        if mark in (None, own):
            return mark
        # One stray column must not multiply the prices by 1,000, so a second sign has to agree.
        if not (in_hundreds or mark in (usual, earlier)) or _has_neighbour(marked[0], column, own):
            return None
        self.notes.warn(
            "assumed_decimal",
            f"The mark in {quoted(example)} was read as a thousands mark, going by other numbers. "
            "If it is not, give `decimal`.",
        )
        return mark

    def _with_values(self, rows: list[Row], numbers: Numbers) -> list[int]:
        absent = {None, *(() if self.kind == "prices" else _NO_VALUE)}
        absent |= {0.0} if self.mending.zeros == "missing" else set()
        kept = [i for i, value in enumerate(numbers.values) if value not in absent]
        missing = [row for row, value in zip(rows, numbers.values, strict=True) if value in absent]
        self.notes.skip("missing_value", missing)
        if numbers.values.count(0.0) * (0.0 in absent) + len(rows) / 10 < len(missing):
            self.notes.warn(
                "missing_values", f"{len(missing):,} of {len(rows):,} rows have no value, and were left out."
            )
        return kept

    def _per_year(self, dates: np.ndarray | None) -> float:
        stated = self.table.details.get("per_year")
        per_year = self.options.per_year or (
            stated if isinstance(stated, float) and 0.1 <= stated <= 1e6 else None
        )
        if dates is None and not self.earlier:
            spacing = "" if per_year else f", {TRADING_DAYS:g} a year. If that is wrong, give `per_year`"
            self.notes.warn(
                "no_dates", f"The file has no dates. Its values were taken as oldest first{spacing}."
            )
        return per_year or (frequency(dates) if dates is not None and len(dates) > 1 else TRADING_DAYS)
