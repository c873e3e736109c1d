"""A book from a table: a header, and then one row for each contract."""

import json
import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date
from itertools import compress
from math import isclose
from statistics import median_low
from typing import Any, Literal

from pydantic import ValidationError

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.risk.book.contracts import MAX_CONTRACTS, BookContract
from gaprisk.files.books.columns import COLUMNS, column_at, nested, total
from gaprisk.files.books.header import HEADER_SEARCH, find_header
from gaprisk.files.books.headings import AS_OF, term_named
from gaprisk.files.books.mapping import ColumnMapping
from gaprisk.files.options import TableOptions
from gaprisk.files.report import Notes, Reading
from gaprisk.files.tables.dates import number_style, read_dates
from gaprisk.files.tables.numbers import (
    DecimalMark,
    from_percent,
    is_missing,
    is_number,
    mark_of_columns,
    numeral,
    read_numbers,
)
from gaprisk.files.tables.opening import NoTableError
from gaprisk.files.tables.preamble import is_day, labelled, lone_date
from gaprisk.files.tables.table import (
    Cell,
    FileError,
    Row,
    RowErrors,
    Table,
    TooLargeError,
    as_text,
    listed,
    quoted,
    refuse_uncalculated,
    spread,
)
from gaprisk.files.tables.words import key, vocabulary, words

_YES = vocabulary("true yes y 1 x locked wahr ja vrai oui verdadero si")
_NO = vocabulary("false no n 0 falsch nein faux non falso")
_TOTALS = vocabulary("total totals sum grandtotal summe gesamt")
_FAULTS_SHOWN = 20


class Sheet:
    """Reads one table. Every fault names its row and its column."""

    def __init__(self, table: Table, options: TableOptions, mapping: ColumnMapping) -> None:
        self.table, self.options, self.notes = table, options, Notes()
        at, self.places = find_header(table.rows, mapping, self.notes)
        self.above, self.header = table.rows[:at], table.rows[at]
        self.notes.skip("title", self.above)
        self._totals: list[Row] = []
        self.rows = self._body(table.rows[at + 1 :])
        self._choices: dict[str, Any] = {"date_order": None, "decimal": None}
        self._terms = [name for name in self.places if name != AS_OF]
        self._numeric = [name for name in self._terms if COLUMNS[name].is_numeric]
        self._likely_mark = mark_of_columns(self.rows, [self.places[name] for name in self._numeric])
        self._defaults = {name: _default(name, cell) for name, cell in mapping.defaults.items()}

    def _heading(self, name: str) -> str:
        return as_text(self.header.at(self.places[name])) if name in self.places else name

    def _where(self, row: Row, name: str) -> str:
        return f"Row {row.number}, column {quoted(self._heading(name))}"

    def _body(self, rows: list[Row]) -> list[Row]:
        if len(rows) > MAX_CONTRACTS + HEADER_SEARCH:
            raise TooLargeError(f"{MAX_CONTRACTS:,} contracts")
        kept, width = [], max(place for place, cell in enumerate(self.header.cells) if cell != "") + 1
        # A stray separator shifts a row's cells, even where only an empty one falls off the end.
        usual = max(len(self.header.cells), median_low([len(row.cells) for row in rows] or [0]))
        for row in rows:
            filled = [cell for cell in row.cells if not is_missing(cell)]
            dated = "maturity_date" in self.places and row.at(self.places["maturity_date"]) not in (
                "",
                *filled[:1],
            )
            if list(row.cells[:width]) == list(self.header.cells[:width]) or not filled:
                self.notes.skip("not_data", [row])
            elif not dated and _TOTALS.intersection(words(filled[0])[:2]):
                self.notes.skip("footer", [row])
                self._totals.append(row)
            elif len(filled) == 1 and _is_remark(filled[0]):
                refuse_uncalculated([row], self.places.values())
                self.notes.skip("not_data", [row])
            elif self.table.format == "csv" and len(row.cells) > (
                len(self.header.cells) if any(row.cells[width:]) else usual
            ):
                raise FileError(
                    f"Row {row.number}, column {len(row.cells)}: there are more cells than the header has. "
                    "Put quotation marks round any cell that holds the separator."
                )
            else:
                kept.append(row)
        if not kept:
            raise NoTableError("There is no contract under the header.")
        if len(kept) > MAX_CONTRACTS:
            raise TooLargeError(f"{MAX_CONTRACTS:,} contracts")
        if left := sorted(n for why in ("not_data", "footer") for n in self.notes.skipped.get(why, ())):
            numbers = listed([str(number) for number in left]).replace('"', "")
            self.notes.warn("skipped_rows", f"These rows hold no contract, and were left out: {numbers}.")
        return kept

    def contracts(self) -> list[BookContract]:
        # The maturities come first, since they best show the order of day and month.
        cells = {
            name: self._column(name) for name in sorted(self._terms, key=lambda name: name != "maturity_date")
        }
        contracts, faults, first_rows = [], list[str](), dict[str, int]()
        strategies: dict[str, Any] = {}  # Rows share them, to save memory.
        for index, row in enumerate(self.rows):
            given = {name: column[index] for name, column in cells.items() if column[index] is not None}
            try:
                fields = nested(
                    given if "id" in cells else given | {"id": f"row {row.number}"}, self._defaults
                )
                terms = repr(fields["strategy"])
                contracts.append(
                    BookContract.model_validate(
                        fields | {"strategy": strategies.get(terms, fields["strategy"])}
                    )
                )
                strategies[terms] = contracts[-1].strategy
            except ValidationError as error:
                faults += [self._fault(row, each, given) for each in error.errors()]
            else:
                if (first := first_rows.setdefault(contracts[-1].id, row.number)) != row.number:
                    faults.append(
                        f"{self._where(row, 'id')}: row {first} has the id {quoted(contracts[-1].id)} too."
                    )
            if len(faults) >= _FAULTS_SHOWN:
                break
        if faults:
            raise RowErrors(*faults[:_FAULTS_SHOWN])
        self._check_totals(contracts)
        return contracts

    def _check_totals(self, contracts: list[BookContract]) -> None:
        """A file's own total shows rows that were lost, or a contract that was taken for the total."""
        for name in [name for name in ("value", "guarantee") if name in self.places]:
            numerals = [n for row in self._totals if (n := numeral(row.at(self.places[name])))]
            # The last is the grand total, or else they are all subtotals. Either decimal mark may be meant.
            by_mark = [[getattr(n, mark) or 0.0 for n in numerals] for mark in ("point", "comma")]
            stated = [each for amounts in by_mark for each in (*amounts[:1], *amounts[-1:], sum(amounts))]
            sums = (sum(getattr(c, name) for c in contracts), total(contracts, name)) if any(stated) else ()
            if sums and not any(isclose(a, b, rel_tol=1e-4, abs_tol=1) for a in stated for b in sums):
                self.notes.warn(
                    "wrong_total",
                    f"{self._where(self._totals[-1], name)}: the total is not the {sums[0]:,.2f} that the "
                    "contracts add up to. Check that the file is whole.",
                )
                return

    def reading(self) -> Reading:
        numbers = [self._heading(name) for name in self._numeric]
        date_column = self._heading("maturity_date")
        return self.notes.reading(self.table, columns=numbers, date_column=date_column, **self._choices)

    def _fault(self, row: Row, error: Any, given: Collection[str]) -> str:
        context = error.get("ctx", {})
        pointer = "/".join(map(str, error["loc"])) + getattr(context.get("error"), "pointer", "")
        detail = {
            "missing": "It needs a value",
            "extra_forbidden": "The strategy or floor of this row has no such term. Leave it empty",
            "union_tag_invalid": f"The type must be one of {context.get('expected_tags')}",
        }.get(error["type"], str(context.get("error", error["msg"])))
        name = column_at(pointer)
        if name in self._defaults and name not in given:
            raise InputError(
                "/defaults", f"The default {name} does not fit row {row.number}: {detail[:2000]}"
            )
        return f"{self._where(row, name)}: {detail[:2000].rstrip('.')}."

    def as_of(self) -> date | None:
        """The day of the values, if a column or a line above the header states it."""
        if AS_OF in self.places:
            days = set(self._dates(AS_OF)) - {None}
            if len(days) > 1:
                raise InputError(
                    "/as_of",
                    f"Column {quoted(self._heading(AS_OF))} has days from {min(days)} to {max(days)}, and a "
                    "book is of one. Keep one day's rows, or give `as_of` for them all.",
                )
            return next(iter(days), None)
        stated = (cell for label, cell in labelled(self.above) if term_named(label) == AS_OF and is_day(cell))
        return lone_date(next(stated, ""), self.options.date_order or self._choices["date_order"])

    def _column(self, name: str) -> list[Any]:
        """A value for each row; None for an empty cell."""
        kinds, place = COLUMNS[name].kinds, self.places[name]
        refuse_uncalculated(self.rows, [place])
        if date in kinds:
            return self._dates(name)
        if name in self._numeric:
            return self._numbers(name, self.rows)
        cells = [row.at(place) for row in self.rows]
        counts = [bool(kinds & {int, float}) and is_number(cell) for cell in cells]
        numbers = iter(self._numbers(name, list(compress(self.rows, counts))))
        return [
            next(numbers) if count else _other(cell, kinds) for cell, count in zip(cells, counts, strict=True)
        ]

    def _dates(self, name: str) -> list[Any]:
        place = self.places[name]
        rows = [row for row in self.rows if not _is_blank(row.at(place))]
        style = number_style([row.at(place) for row in rows])
        # A year or a month alone does not say when a guarantee is due.
        style = None if style in ("year", "year and month", "year.month") else style
        order, likely = self.options.date_order, self._choices["date_order"]
        years_ahead = 1 if name in (AS_OF, "start_date") else 70
        dates = read_dates(
            rows, place, self._heading(name), order, likely, style=style, years_ahead=years_ahead
        )
        self._choices["date_order"] = likely or dates.order
        days = iter(dates.values)
        return [None if _is_blank(row.at(place)) else next(days) for row in self.rows]

    def _mark_for(self, name: str, rows: list[Row]) -> DecimalMark | None:
        """Money seldom has three decimals, so a fee of 0.8% does not make 104.000 a small amount."""
        mark = self._likely_mark
        if not COLUMNS[name].is_money or (mark == "point" and self.table.separator in (",", None)):
            return mark
        if any(
            ("." if mark == "point" else ",") in str(row.at(self.places[name])) for row in spread(rows, 500)
        ):
            return mark_of_columns(self.rows, [self.places[n] for n in self._numeric if COLUMNS[n].is_money])
        return mark

    def _numbers(self, name: str, rows: list[Row]) -> list[Any]:
        place, heading = self.places[name], self._heading(name)
        numbers = read_numbers(rows, place, heading, self.options.decimal, self._mark_for(name, rows))
        self._choices["decimal"] = self._choices["decimal"] or numbers.mark
        values = []
        for row, value, percent in zip(rows, numbers.values, numbers.percent, strict=True):
            if value is None and as_text(row.at(place)).startswith("#"):
                raise FileError(
                    f"{self._where(row, name)}: {quoted(row.at(place))} is a spreadsheet's error."
                )
            if value is not None and (percent or "%" in heading):
                if not COLUMNS[name].may_be_percent:
                    raise FileError(f"{self._where(row, name)}: this cannot be a percentage.")
                value = value if percent else from_percent(value)
            values.append(value)
        return values


def _default(name: str, cell: str) -> Any:
    """A default is written as a cell is, with a decimal point and ISO dates."""
    column, number = COLUMNS[name], numeral(cell)
    if number and number.point is not None and column.kinds & {int, float}:
        if number.percent and not column.may_be_percent:
            raise InputError("/defaults", f"The {name} cannot be a percentage.")
        return number.point
    return _other(cell, column.kinds)


def _other(cell: Cell, kinds: Collection[Any]) -> Any:
    """A cell that is no number. One that makes no sense stays text, so that the contract's check names it."""
    if str in kinds:
        return _id(cell)
    if _is_blank(cell):
        return None
    if list in kinds and str(cell).startswith("["):
        with suppress(ValueError, RecursionError):
            return json.loads(str(cell))
    if bool in kinds:
        word = key(as_text(cell).lower().removesuffix(".0"))
        return True if word in _YES else False if word in _NO else word
    return "_".join(words(as_text(cell).lower())) if Literal in kinds else as_text(cell)


def _is_blank(cell: Cell) -> bool:
    return is_missing(cell) and not as_text(cell).startswith("#")


def _id(cell: Cell) -> str | None:
    text = cell if isinstance(cell, str) else as_text(cell)
    # Downloads put an apostrophe before what a spreadsheet would run, and some exports write ="007".
    return re.sub(r'^\'(?=[=+\-@])|^="(.*)"$', r"\1", text) or None


def _is_remark(cell: Cell) -> bool:
    """Words, and not a contract's row that was written with another separator or inside quotation marks."""
    text = as_text(cell)
    return len(words(cell)) > 1 and " " in text and len(re.findall(r"[,;|\t]\d", text)) < 4
