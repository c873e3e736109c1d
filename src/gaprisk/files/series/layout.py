"""Where a series lies in a table: its dates, its header, and its first and last rows."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise, takewhile

from gaprisk.files.series.names import DAY, MONTH, YEAR, Role, date_rank, role
from gaprisk.files.series.shapes import HEADER_ROWS, one_date_a_row
from gaprisk.files.tables.dates import is_monotonic, meanings, number_style
from gaprisk.files.tables.numbers import is_missing, is_number, numeral
from gaprisk.files.tables.opening import NoTableError
from gaprisk.files.tables.spellings import MONTHS, PRICE_LIKE_STYLES, SIX_DIGITS, is_date, plain_number
from gaprisk.files.tables.table import Cell, FileError, Row, Table, as_text, spread
from gaprisk.files.tables.words import key, words

_SAMPLE_CELLS = 20_000
_DATE_SHAPE = re.compile(r"\d+[-/. ]+\w+\.?[-/. ,]+\d+|\w{3,9}\.? \d\d?,? \d{4}")


@dataclass(frozen=True)
class Layout:
    above: list[Row]  # Titles and headers.
    header: Row | None  # The one of them that names the columns best.
    body: list[Row]  # All that follows, footers included.
    dates: dict[int, str | None]  # The columns of dates, with the style of those written as numbers.
    numbers: list[int]  # The other columns that hold numbers.

    def name(self, column: int) -> str:
        return as_text(self.header.at(column)) if self.header else ""

    def labels(self, column: int) -> list[str]:
        """Every header's text for a column, the name first."""
        others = [self._over(row, column) for row in self.headers if row is not self.header]
        return [label for label in dict.fromkeys([self.name(column), *others]) if label]

    def legend(self, column: int) -> list[str]:
        """What lines such as `IUDBEDR,Official Bank Rate` above the table say of a column's name."""
        name = self.name(column)
        return [
            as_text(row.at(1))
            for row in self.above[:200]
            if name and row.cells[0] == name and row is not self.header
        ]

    def _over(self, row: Row, column: int) -> str:
        """Where columns share a name, a merged cell heads each group, and only its first column holds it."""
        is_above = self.header is not None and row.number < self.header.number
        if row.at(column) != "" or not is_above or self._counts[self.name(column)] < 2:
            return as_text(row.at(column))
        group = takewhile(
            lambda j: self.name(j) != self.name(column), reversed(range(max(column - 50, 0), column))
        )
        return next((as_text(row.at(j)) for j in group if row.at(j) != ""), "")

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(map(self.name, self.numbers))

    def with_header(self, cells: Sequence[Cell]) -> "Layout":
        above = [Row(row.number, cells) if row is self.header else row for row in self.above]
        return replace(self, above=above, header=next(row for row in above if row.cells is cells))

    @cached_property
    def headers(self) -> list[Row]:
        """A title fills only the first cell of its row, and a legend starts with a column's name."""
        first = self.header.number if self.header else math.inf
        names = {self.name(j) for j in self.numbers if j} - {""}
        return [
            row
            for row in self.above[-HEADER_ROWS:]
            if row.number >= first
            or (any(cell != "" for cell in row.cells[1:]) and row.cells[0] not in names)
        ]


def looks_like_date(cell: Cell) -> bool:
    """True of a mistyped date too."""
    return not isinstance(cell, str) or bool(_DATE_SHAPE.match(cell[:60])) or is_number(cell)


def find_layout(table: Table) -> Layout:
    layout = _spell_out_initials(_join_date_parts(_layout(one_date_a_row(table.rows))))
    return _align_header(layout, table.separator) if table.separator else layout


def _sample(rows: Sequence[Row]) -> Sequence[Row]:
    width = max(len(row.cells) for row in rows)
    return spread(rows, min(300, _SAMPLE_CELLS // width))


def _layout(rows: list[Row]) -> Layout:
    sample = [row for row in _sample(rows) if any(map(is_number, row.cells))] if rows else []
    sample = sample or [row for row in rows[:2000] if any(map(is_number, row.cells[:50]))][:50]
    if not sample:
        raise NoTableError("The file has no rows of numbers. It needs a column of values, one a row.")
    written = Counter(j for row in sample for j, cell in enumerate(row.cells) if is_date(cell))
    most = max(written.values(), default=0)
    dates: dict[int, str | None] = {
        j: None for j in sorted(written) if written[j] >= 0.3 * len(sample) or 3 <= written[j] == most
    }
    dates = {j: _stray_serials(sample, j) for j in dates} or _numbered_dates(rows, sample)
    start = _first_data_row(rows, dates)
    above, body = rows[:start], rows[start:]
    data = [row for row in _sample(body) if not dates or _is_dated(row, dates)]
    numbers = {j for row in (*data, body[0], body[-1]) for j, c in enumerate(row.cells) if is_number(c)}
    columns = sorted(numbers - dates.keys())
    widest = max(len(row.cells) for row in (*data, body[0]))
    return Layout(above, _best_header(above, dates, columns, widest), body, dates, columns)


def _stray_serials(sample: Sequence[Row], column: int) -> str | None:
    """Among real dates, a cell that lost its format shows as a serial number."""
    style = number_style([row.at(column) for row in sample])
    return style if style == "spreadsheet serial" else None


def _numbered_dates(rows: list[Row], sample: Sequence[Row]) -> dict[int, str | None]:
    """A column of numbers is one of dates if its name says so, or if it runs like one."""
    numeric = sorted({j for row in sample for j, cell in enumerate(row.cells) if is_number(cell)})
    if len(numeric) < 2:
        return {}
    candidates = []
    for j in numeric:
        names = [cell for row in rows[:100] if (cell := row.at(j)) != "" and not is_number(cell)]
        rank = max(map(date_rank, names), default=0)
        is_something_else = any(role(name) != Role.UNKNOWN and key(name) != "index" for name in names[:1])
        expected = rank or (j == numeric[0] and not is_something_else)
        cells = [row.at(j) for row in sample]
        numbers = [n for n in map(plain_number, cells) if n is not None]
        if not expected and not (len(set(numbers)) >= 10 and is_monotonic(numbers)):
            continue
        style = number_style(cells) or number_style(cells[:3])  # A table of years may follow one of months.
        if style is None or (not expected and is_something_else and style != "year, month and day"):
            continue
        if rank or _runs_like_dates([n for n in numbers if meanings(n, style)], style):
            candidates.append((-rank, j, style))
    return {
        j: style
        for n, (rank, j, style) in enumerate(sorted(candidates))
        if n == 0 or rank == -2 or style == "year, month and day"
    }


def _runs_like_dates(values: list[float], style: str) -> bool:
    if style in (*PRICE_LIKE_STYLES, SIX_DIGITS):
        whole = style == "year.month" or all(value.is_integer() for value in values)
        return whole and len(values) >= 3 and is_monotonic(values)
    rising, falling = sum(b > a for a, b in pairwise(values)), sum(b < a for a, b in pairwise(values))
    return max(rising, falling) >= 0.7 * (len(values) - 1)


def _is_dated(row: Row, dates: dict[int, str | None]) -> bool:
    return any(meanings(row.at(j), style) for j, style in dates.items())


def _first_data_row(rows: list[Row], dates: dict[int, str | None]) -> int:
    def has_value(row: Row) -> bool:
        return any(is_number(cell) for j, cell in enumerate(row.cells) if j not in dates)

    def is_data(row: Row) -> bool:
        return has_value(row) and (not dates or _is_dated(row, dates))

    def is_header(row: Row) -> bool:
        cells = [cell for cell in row.cells if cell != ""]
        known = any(date_rank(cell) or role(cell) < Role.UNKNOWN for cell in cells)
        return known and len(cells) > 1 and not any(is_number(cell) or is_date(cell) for cell in cells)

    data = (i for i, row in enumerate(rows) if is_data(row))
    start = next(data, None)
    if start is None:
        raise NoTableError("No row has both a date and a number. The file needs a column of each.")
    # A title may hold a date and a figure too, but then the header is still to come.
    if not any(map(is_header, rows[max(0, start - HEADER_ROWS) : start])):
        for earlier, later in pairwise([start, *islice(data, 2)]):
            if any(map(is_header, rows[earlier + 1 : later][-HEADER_ROWS:])):
                start = later
                break
    if not dates:
        return start + (start == 0 and len(rows) > 1 and _is_pandas_header(rows[0]))
    while start:  # Faulty rows at the top are data too, so that they are reported.
        row = rows[start - 1]
        cell = row.at(min(dates))
        if _is_dated(row, dates):
            if not all(is_missing(c) for j, c in enumerate(row.cells) if j not in dates) and start == 1:
                break
        elif not (has_value(row) and (looks_like_date(cell) or (start > 1 and str(cell)[:1] in ("#", "")))):
            break
        start -= 1
    return start


def _is_pandas_header(row: Row) -> bool:
    return [as_text(cell) for cell in row.cells] == ["", "0"]


def _best_header(
    above: list[Row], dates: dict[int, str | None], numbers: list[int], widest: int
) -> Row | None:
    last = max([*numbers, *dates])

    def width(row: Row) -> int:
        return max(j + 1 for j, cell in enumerate(row.cells) if cell != "")

    def merit(row: Row) -> tuple[bool, bool, bool, int, int]:
        names = [row.at(j) for j in numbers if row.at(j) != ""]
        roles = [role(name) for name in names]
        known = sum(each != Role.UNKNOWN for each in roles) if min(roles) < Role.UNKNOWN else 0
        # A sentence with commas in it is seldom as wide as the table. R leaves the first name out.
        fits = last - (not date_rank(row.cells[0])) < width(row) <= widest
        # "Index level: Price" above a table is a remark, and "Start date, 2024-01-31" is another.
        names_dates = any(date_rank(row.at(j)) for j in dates) and not any(map(is_date, names))
        return fits, known > 1, names_dates, len(names), known

    rows = [row for row in above[-HEADER_ROWS:] if any(row.at(j) != "" for j in numbers)]
    # Under a title come the names; under a first cell that is empty come their details.
    rows = rows if dates and rows and rows[0].at(min(dates)) == "" and len(numbers) == 1 else rows[::-1]
    best = max(rows, key=merit, default=None)
    is_prose = best and width(best) <= last and any(len(words(cell)) > 5 for cell in best.cells[:1])
    return None if is_prose else best


def _join_date_parts(layout: Layout) -> Layout:
    """Year, month and perhaps day in columns of their own become one date."""
    if layout.header is None or None in layout.dates.values():
        return layout
    names = [key(cell) for cell in layout.header.cells]
    year, month, day = (
        next((j for j, n in enumerate(names) if n in part), None) for part in (YEAR, MONTH, DAY)
    )
    if year is None or month is None or set(layout.dates) - {year}:
        return layout

    def joined(row: Row) -> Row:
        if plain_number(row.at(year)) is None:
            return row
        parts = [as_text(row.at(j)) for j in (year, month, day) if j is not None]
        parts[1] = str(MONTHS.get(key(parts[1]), parts[1]))
        return Row(row.number, [*row.cells[:year], "-".join(parts), *row.cells[year + 1 :]])

    numbers = [j for j in layout.numbers if j not in (year, month, day)]
    return replace(layout, body=[joined(row) for row in layout.body], dates={year: None}, numbers=numbers)


def _spell_out_initials(layout: Layout) -> Layout:
    """Data services shorten open, high, low and close to their first letters."""
    header = layout.header
    if header is None or not {"o", "h", "l", "c"} <= set(header.cells):
        return layout
    return layout.with_header(["close" if cell == "c" else cell for cell in header.cells])


def _align_header(layout: Layout, separator: str) -> Layout:
    """In text, a stray separator moves every later cell under the wrong name."""
    data = [
        row
        for row in (*layout.body[:50], *spread(layout.body[50:], 300))
        if any(map(is_number, row.cells[:8]))
    ]
    if not data:
        return layout
    usual = Counter(len(row.cells) for row in data).most_common(1)[0][0]
    header = layout.header
    if header is None:
        width = usual
    else:
        width = len(header.cells)
        if usual == width + 1 and not date_rank(header.cells[0]) and _has_row_names(layout, data):
            # R and pandas leave the first name out.
            return _align_header(layout.with_header(["", *header.cells]), separator)
        if separator == " " and width > usual:
            raise FileError(
                f"Row {header.number} has more words than the table has columns, so its names cannot be "
                "matched. Separate the columns with tabs or commas."
            )
    named = max((j + 1 for j, cell in enumerate(header.cells) if cell != ""), default=0) if header else width
    for row in layout.body:
        if len(row.cells) <= width or not any(map(is_number, row.cells)):
            continue
        spills = len(row.cells) > usual and any(cell != "" for cell in row.cells[width:])
        if any(map(is_number, row.cells[named:])) or (spills and _is_dated(row, layout.dates)):
            raise FileError(
                f"Row {row.number} has {len(row.cells)} cells where {width} are expected. If a number holds "
                f'a "{separator}", put it in quotation marks or use another separator.'
            )
    return layout


def _has_row_names(layout: Layout, data: list[Row]) -> bool:
    if layout.header is None or all(row.cells[-1] == "" for row in data):
        return False
    if 0 in layout.dates:
        return role(layout.header.cells[0]) != Role.UNKNOWN or not any(
            (last := numeral(row.cells[-1])) and last.proves is None for row in data[:1]
        )
    return is_counter([row.cells[0] for row in data[:50]])


def is_counter(cells: Sequence[Cell]) -> bool:
    """Whether these cells, from the top of a column, just number the rows."""
    values = [plain_number(cell) for cell in cells]
    return len(values) > 1 and all(a is not None and b == a + 1 for a, b in pairwise(values))
