"""Excel workbooks as tables. Sheets are read one at a time, when asked for."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time
from functools import partial
from typing import Any

from gaprisk.engine.core.errors import InputError
from gaprisk.files.tables.table import (
    MAX_ROWS,
    Cell,
    FileError,
    Format,
    Percentage,
    Table,
    TooLargeError,
    Uncalculated,
    as_text,
    collect,
    printable,
)

Sheets = dict[str, Callable[[], Table]]
_Rows = Iterator[tuple[int, Sequence[Cell]]]

_LAST_EXCEL_ROW = 2**20
_LONGEST_CELL = 2**15  # As in Excel.
_LITERAL = re.compile(r'"[^"]*"|\\.')
# A cell's attributes, its formula, and its value if it has one.
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</[^<>]*>)"
    rb"\s*(?:<(?:\w+:)?(?:v|is>\s*<(?:\w+:)?t)\b[^<>]*>\s*([^<]*))?"
)
_ADDRESS = re.compile(rb"\br=.([A-Z]{1,3})([0-9]{1,7})")
_RECALCULATE = re.compile(rb"fullCalcOnLoad=.(?:1|true)")

# openpyxl remarks on styles and extensions that it drops, which do not touch the values.
warnings.filterwarnings("ignore", module=r"openpyxl\.")


@contextmanager
def _opening() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere inside the libraries.
        raise FileError(
            "The workbook is damaged, protected by a password, or not an Excel workbook. "
            "Save it again as xlsx or CSV."
        ) from error


def _number(value: float, number_format: str) -> float:
    shown_as_percent = "%" in number_format and "%" in _LITERAL.sub("", number_format)
    return Percentage(value) if shown_as_percent else float(value)


def _text(value: object) -> str:
    return printable(str(value)[:_LONGEST_CELL]).strip()


def _table(rows: Callable[[], _Rows], kind: Format, name: str) -> Table:
    with _opening():
        return Table(collect(rows()), kind, name)


def _sheets(kind: Format, sheets: list[tuple[str, bool, Callable[[], _Rows]]]) -> Sheets:
    """Hidden sheets come last."""
    named = [(as_text(printable(name)), rows) for name, _, rows in sorted(sheets, key=lambda sheet: sheet[1])]
    return {name: partial(_table, rows, kind, name) for name, rows in named}


def _uncalculated(xml: bytes, zero_is_none: bool) -> dict[int, list[str]]:
    """By row, the columns of formulas with no stored value. openpyxl reads those as empty cells."""
    formulas = [(match[1], match[2]) for match in _FORMULA.finditer(xml)]
    all_zero = zero_is_none and all(value in (None, b"", b"0") for _, value in formulas)
    columns: dict[int, list[str]] = {}
    for attributes, value in formulas:
        is_empty_text = value == b"" and re.search(rb"\bt=.str", attributes)
        if (not value and not is_empty_text) or (all_zero and value):
            if not (address := _ADDRESS.search(attributes)):
                raise FileError("A formula has no stored value. Recalculate the workbook, and save it again.")
            columns.setdefault(int(address[2]), []).append(address[1].decode())
    return columns


def xlsx_sheets(data: bytes) -> Sheets:
    import openpyxl  # type: ignore[import-untyped]

    def cell(source: Any) -> Cell:
        value = source.value
        if value is None:
            return ""
        if isinstance(value, datetime):
            return value
        if isinstance(value, date):
            return datetime.combine(value, time())
        if type(value) in (int, float):
            return _number(value, source.number_format or "")
        return _text(value)

    def rows(sheet: Any) -> _Rows:
        sheet.reset_dimensions()  # Some writers state a wrong size, which would cut the table short.
        with sheet._get_source() as source:
            uncalculated = _uncalculated(source.read(), zero_is_none)
        for number, row in enumerate(sheet.iter_rows(), 1):
            if number > _LAST_EXCEL_ROW:
                raise TooLargeError(f"{MAX_ROWS:,} rows")
            cells = [cell(source) for source in row]
            for letters in uncalculated.get(number, ()):
                column = openpyxl.utils.column_index_from_string(letters)
                cells += [""] * (column - len(cells))
                cells[column - 1] = Uncalculated(f"formula in cell {letters}{number}")
            yield number, cells

    with _opening():
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        # Some writers store 0 for every formula, and ask the spreadsheet to work them all out on opening.
        archive = zipfile.ZipFile(io.BytesIO(data))
        zero_is_none = any(
            _RECALCULATE.search(archive.read(n)) for n in archive.namelist() if n.endswith("/workbook.xml")
        )
        return _sheets(
            "xlsx", [(s.title, s.sheet_state != "visible", partial(rows, s)) for s in book.worksheets]
        )


def xls_sheets(data: bytes) -> Sheets:
    import xlrd  # type: ignore[import-untyped]

    def cell(source: Any) -> Cell:
        if source.ctype == xlrd.XL_CELL_DATE and 0 <= source.value < 2e6:
            return xlrd.xldate_as_datetime(source.value, book.datemode)
        if source.ctype == xlrd.XL_CELL_NUMBER:
            style = book.format_map.get(book.xf_list[source.xf_index].format_key)
            return _number(source.value, style.format_str if style else "")
        if source.ctype == xlrd.XL_CELL_ERROR:
            return "#N/A"
        if source.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(source.value))
        return _text(source.value)

    def rows(index: int) -> _Rows:
        sheet = book.sheet_by_index(index)
        for row in range(sheet.nrows):
            yield row + 1, [cell(source) for source in sheet.row(row)]
        book.unload_sheet(index)

    with _opening():
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )
        return _sheets("xls", [(name, False, partial(rows, i)) for i, name in enumerate(book.sheet_names())])
