"""A book from a table: a header, and then one row for each contract."""

import re
from collections.abc import Callable
from statistics import median_low
from typing import Any

from pydantic import ValidationError

from gaprisk.engine.risk.book.contracts import MAX_CONTRACTS, BookContract
from gaprisk.files.books import columns
from gaprisk.files.options import TableOptions
from gaprisk.files.report import Notes, Reading
from gaprisk.files.tables.dates import number_style, read_dates
from gaprisk.files.tables.numbers import from_percent, is_missing, is_number, mark_of_columns, read_numbers
from gaprisk.files.tables.opening import NoTableError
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
)
from gaprisk.files.tables.words import key, vocabulary, words

_YES = vocabulary("true yes y 1 x locked wahr ja vrai oui verdadero si")
_NO = vocabulary("false no n 0 falsch nein faux non falso")
_TOTALS = vocabulary("total totals sum grandtotal summe gesamt")
_HEADER_SEARCH = 50
_FAULTS_SHOWN = 20


class Sheet:
    """Reads one table. Every fault names its row and its column."""

    def __init__(self, table: Table, options: TableOptions) -> None:
        self.table, self.options, self.notes = table, options, Notes()
        known = [{*map(columns.column_named, row.cells)} - {None} for row in table.rows[:_HEADER_SEARCH]]
        at = max(range(len(known)), key=lambda index: len(known[index]), default=0)
        if not known or len(known[at]) < 2:
            raise NoTableError(f"No row is a header. A book needs the columns {listed(columns.REQUIRED)}.")
        self.header = table.rows[at]
        self.notes.skip("title", table.rows[:at])
        self.places = self._places()
        self.rows = self._body(table.rows[at + 1 :])
        self._choices: dict[str, Any] = {"date_order": None, "decimal": None}
        numeric = [place for name, place in self.places.items() if name in columns.NUMBERS]
        self._likely_mark = mark_of_columns(self.rows, numeric)

    def _heading(self, name: str) -> str:
        return as_text(self.header.at(self.places[name])) if name in self.places else name

    def _where(self, row: Row, name: str) -> str:
        return f"Row {row.number}, column {quoted(self._heading(name))}"

    def _places(self) -> dict[str, int]:
        places: dict[str, int] = {}
        for place, heading in enumerate(self.header.cells):
            if (name := columns.column_named(heading)) and places.setdefault(name, place) != place:
                raise FileError(
                    f"Row {self.header.number}: columns {places[name] + 1} and {place + 1} "
                    f"({quoted(heading)}) both give the {name}. Keep one."
                )
        others = [
            as_text(h)
            for place, h in enumerate(self.header.cells)
            if h != "" and place not in places.values()
        ]
        for heading in others:
            # Leaving a misspelt term out would change the fee without a word.
            if (name := columns.column_like(heading)) and name not in places:
                raise FileError(
                    f"Row {self.header.number}, column {quoted(heading)}: if this is the {name}, call it "
                    f"exactly that. If not, give it a name that is less alike."
                )
        if missing := [name for name in columns.REQUIRED if name not in places]:
            raise FileError(f"Row {self.header.number}, the header, lacks the column {listed(missing)}.")
        if others:
            self.notes.warn("unknown_columns", f"These are not terms, and were left out: {listed(others)}.")
        return places

    def _body(self, rows: list[Row]) -> list[Row]:
        if len(rows) > MAX_CONTRACTS + _HEADER_SEARCH:
            raise TooLargeError(f"{MAX_CONTRACTS:,} contracts")
        kept, width = [], max(place for place, cell in enumerate(self.header.cells) if cell != "") + 1
        # A stray separator shifts a row's cells, even where only an empty one falls off the end.
        usual = max(len(self.header.cells), median_low([len(row.cells) for row in rows] or [0]))
        for row in rows:
            filled = [cell for cell in row.cells if not is_missing(cell)]
            dated = row.at(self.places["maturity_date"]) not in ("", *filled[:1]) or not filled
            if list(row.cells[:width]) == list(self.header.cells[:width]) or not filled:
                self.notes.skip("not_data", [row])
            elif not dated and _TOTALS.intersection(words(filled[0])[:2]):
                self.notes.skip("footer", [row])
            elif len(filled) == 1 and len(words(filled[0])) > 1 and " " in as_text(filled[0]):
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
        cells = {name: self._column(name) for name in self.places}
        contracts, faults, first_rows = [], list[str](), dict[str, int]()
        for index, row in enumerate(self.rows):
            given = {name: column[index] for name, column in cells.items() if column[index] is not None}
            try:
                fields = columns.nested(given if "id" in cells else given | {"id": f"row {row.number}"})
                contracts.append(BookContract.model_validate(fields))
            except ValidationError as error:
                faults += [self._fault(row, each) for each in error.errors()]
            else:
                if (first := first_rows.setdefault(contracts[-1].id, row.number)) != row.number:
                    faults.append(
                        f"{self._where(row, 'id')}: row {first} has the id {quoted(contracts[-1].id)} too."
                    )
            if len(faults) >= _FAULTS_SHOWN:
                break
        if faults:
            raise RowErrors(*faults[:_FAULTS_SHOWN])
        return contracts

    def reading(self) -> Reading:
        numbers = [self._heading(name) for name in self.places if name in columns.NUMBERS]
        date_column = self._heading("maturity_date")
        return self.notes.reading(self.table, columns=numbers, date_column=date_column, **self._choices)

    def _fault(self, row: Row, error: Any) -> str:
        context = error.get("ctx", {})
        pointer = "/".join(map(str, error["loc"])) + getattr(context.get("error"), "pointer", "")
        detail = {
            "missing": "It needs a value",
            "extra_forbidden": "The strategy or floor of this row has no such term. Leave it empty",
            "union_tag_invalid": f"The type must be one of {context.get('expected_tags')}",
        }.get(error["type"], str(context.get("error", error["msg"])))
        return f"{self._where(row, columns.column_at(pointer))}: {detail[:2000].rstrip('.')}."

    def _column(self, name: str) -> list[Any]:
        """A value for each row; None for an empty cell."""
        if name == "maturity_date":
            return self._dates()
        if name in columns.NUMBERS:
            return self._numbers(name, self.rows)
        cells = [row.at(self.places[name]) for row in self.rows]
        if name == "rebalancing":
            counted = iter(
                self._numbers(name, [r for r, c in zip(self.rows, cells, strict=True) if is_number(c)])
            )
            return [{"per_year": next(counted)} if is_number(cell) else _word(cell) for cell in cells]
        read: Callable[[Cell], Any] = _word if name in columns.WORDS else _flag if name == "locked" else _id
        return list(map(read, cells))

    def _dates(self) -> list[Any]:
        place = self.places["maturity_date"]
        style = number_style([row.at(place) for row in self.rows])
        # A year or a month alone does not say when a guarantee is due.
        style = None if style in ("year", "year and month", "year.month") else style
        heading, order = self._heading("maturity_date"), self.options.date_order
        dates = read_dates(self.rows, place, heading, order, style=style, years_ahead=70)
        self._choices["date_order"] = dates.order
        return list(dates.values)

    def _numbers(self, name: str, rows: list[Row]) -> list[Any]:
        place, heading = self.places[name], self._heading(name)
        numbers = read_numbers(rows, place, heading, self.options.decimal, self._likely_mark)
        self._choices["decimal"] = self._choices["decimal"] or numbers.mark
        values = []
        for row, value, percent in zip(rows, numbers.values, numbers.percent, strict=True):
            if value is None and as_text(row.at(place)).startswith("#"):
                raise FileError(
                    f"{self._where(row, name)}: {quoted(row.at(place))} is a spreadsheet's error."
                )
            if value is not None and (percent or "%" in heading):
                if name not in columns.SHARES:
                    raise FileError(f"{self._where(row, name)}: this cannot be a percentage.")
                value = value if percent else from_percent(value)
            values.append(value)
        return values


def _word(cell: Cell) -> str | None:
    return None if _is_blank(cell) else "_".join(words(as_text(cell).lower()))


def _flag(cell: Cell) -> bool | str | None:
    word = key(as_text(cell).lower().removesuffix(".0"))
    return None if _is_blank(cell) else True if word in _YES else False if word in _NO else word


def _is_blank(cell: Cell) -> bool:
    return is_missing(cell) and not as_text(cell).startswith("#")


def _id(cell: Cell) -> str | None:
    text = cell if isinstance(cell, str) else as_text(cell)
    # Downloads put an apostrophe before what a spreadsheet would run, and some exports write ="007".
    return re.sub(r'^\'(?=[=+\-@])|^="(.*)"$', r"\1", text) or None
