"""Text as rows of cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from gaprisk.files.tables.dates import number_style
from gaprisk.files.tables.numbers import is_number
from gaprisk.files.tables.spellings import is_date
from gaprisk.files.tables.table import MAX_CELLS, MAX_ROWS, FileError, Row, TooLargeError, collect, spread

_SEPARATORS = ("\t", ";", "|", ",")
_ALIGNED = "  "  # Columns lined up with spaces, whose cells may hold single ones.
_MAX_LINES = 1_100_000  # A spreadsheet may save all its empty rows.
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_DIGIT = re.compile(r"\d")


def split(text: str) -> tuple[list[Row], str | None]:
    """The rows, and the separator: None for a single column, and " " for runs of spaces."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    lines = text.split("\n", _MAX_LINES)
    filled = [line for line in lines if line.strip(' \t;,"')]
    if len(lines) > _MAX_LINES or len(filled) > MAX_ROWS:
        raise TooLargeError(f"{MAX_ROWS:,} rows")
    if ";" in text and not any(";" in line.rstrip(";") for line in filled):  # A spreadsheet's empty columns.
        text = "\n".join(line.rstrip(";") for line in lines)
        filled = [line.rstrip(";") for line in filled]
    separator: str | None
    if declared := re.match(r'"?sep=(.)"?[;,\t]*\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
        if separator not in (*_SEPARATORS, " ", ":"):
            raise FileError("The first line names an unusual separator. Use commas, semicolons or tabs.")
    else:
        separator = _separator(filled)
    del lines, filled
    if separator and separator != " " and text.count(separator) > MAX_CELLS:
        raise TooLargeError(f"{MAX_CELLS:,} cells")
    return collect(_rows(text, separator), is_text=True), separator and separator[0]


def _rows(text: str, separator: str | None) -> Iterator[tuple[int, list[str]]]:
    if separator in (None, " ", _ALIGNED):
        for number, line in enumerate(text.split("\n"), 1):
            yield number, _cells(line, separator)
        return
    reader = csv.reader(
        (line[0] for line in _LINE.finditer(text)), delimiter=separator, skipinitialspace=True
    )
    number = 1
    swallowed = re.compile(rf"\n[^\n]{{0,40}}\d\"?{re.escape(separator)} ?\"?[-$]?\d")
    try:
        for cells in reader:
            if reader.line_num > number and any(swallowed.search(cell) for cell in cells):
                raise csv.Error
            yield number, list(map(str.strip, cells))
            number = reader.line_num + 1
    except csv.Error as error:
        raise FileError(
            f"Row {number} opens a quotation mark that it does not close, or has a very long cell."
        ) from error


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return [line.strip().rstrip(";,").strip('"')]
    if separator == _ALIGNED:
        return re.split(r" {2,}", line.strip(), maxsplit=MAX_CELLS)
    line = line.strip() if separator == " " else line
    if '"' not in line:
        return [cell.strip() for cell in line.split(None if separator == " " else separator, MAX_CELLS)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _separator(lines: Sequence[str]) -> str | None:
    """The one that leaves the most cells as whole numbers and dates."""
    sample = [line[:2000] for line in spread(lines, 60)]
    figures = [line for line in sample if _DIGIT.search(line)]
    if _is_one_column(lines[:1], figures):
        return None

    def score(separator: str) -> float:
        total = 0.0
        for line in figures:
            cells = _cells(line, separator)
            with_digits = [cell for cell in cells[:40] if _DIGIT.search(cell)]
            if len(cells) > 1 and with_digits:
                total += sum(is_number(cell) or is_date(cell) for cell in with_digits) / len(with_digits)
        return total * {" ": 0.7, _ALIGNED: 0.75}.get(separator, 1)

    scores = {separator: score(separator) for separator in (*_SEPARATORS, _ALIGNED, " ")}
    best = max(scores, key=scores.__getitem__)
    if scores[best] > 0:
        return best
    counts = {each: sum(each in line for line in sample) for each in _SEPARATORS}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else None


def _is_one_column(first_line: Sequence[str], figures: Sequence[str]) -> bool:
    """Whether a line such as `101,5` or `1 234.5` is one number."""
    whole = [cell for line in figures if is_number(cell := line.strip().strip('"'))]
    if not whole or len(whole) < 0.7 * len(figures):
        return False
    if not is_number(first_line[0].strip().strip('"')) and "," in first_line[0].strip('"'):
        return first_line[0].startswith('"') and first_line[0].count('"') == 2
    leading = [re.split("[, ]", cell)[0] for cell in whole]
    if leading == whole or not all(part.isdecimal() for part in leading):
        return True
    steps = {int(later) - int(earlier) for earlier, later in pairwise(leading)}
    counts_up = len(whole) >= 5 and len(steps) == 1 and min(steps) > 0
    style = number_style(leading)
    if style in ("year and month", "year, month and day") or str(style).startswith("Unix"):
        return False
    return not (counts_up and (int(leading[0]) <= 1 or style == "year"))
