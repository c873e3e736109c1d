"""Tables in other shapes, rearranged to one date a row."""

from itertools import pairwise

from gaprisk.files.series.names import is_total
from gaprisk.files.tables.dates import number_style
from gaprisk.files.tables.numbers import is_missing, is_number
from gaprisk.files.tables.spellings import MONTHS, is_date, plain_number
from gaprisk.files.tables.table import MAX_ROWS, FileError, Row, TooLargeError, collect
from gaprisk.files.tables.words import key

HEADER_ROWS = 30


def one_date_a_row(rows: list[Row]) -> list[Row]:
    dated_down = sum(is_date(row.cells[0]) for row in rows[:100]) > 1
    return rows if dated_down else _unfolded(rows) or _turned(rows) or rows


def _unfolded(rows: list[Row]) -> list[Row] | None:
    """A fact sheet's grid, with a row for each year and a column for each month."""
    for i, header in enumerate(rows[:HEADER_ROWS]):
        months = {j: MONTHS[key(cell)] for j, cell in enumerate(header.cells[:20]) if key(cell) in MONTHS}
        if list(months.values()) != list(range(1, 13)) or 0 in months:
            continue
        if 12 * len(rows) > MAX_ROWS:
            raise TooLargeError(f"{MAX_ROWS:,} rows")
        unfolded = []
        for row in rows[i + 1 :]:
            labels = [cell for cell in row.cells[: min(months)] if number_style([cell]) == "year"]
            values = {month: row.at(j) for j, month in months.items() if not is_missing(row.at(j))}
            if labels:
                year = plain_number(labels[0])
                unfolded += [Row(row.number, [f"{year:.0f}-{month:02}", values[month]]) for month in values]
            elif any(is_number(cell) for cell in values.values()) and not is_total(row.cells[0]):
                raise FileError(
                    f"Row {row.number} has monthly figures but no year. Add it, or remove the row."
                )
        return [
            *rows[:i],
            Row(header.number, ["month", "value"]),
            *sorted(unfolded, key=lambda row: row.cells[0]),
        ]
    return None


def _turned(rows: list[Row]) -> list[Row] | None:
    """A table whose dates run along a row, with rows and columns exchanged."""
    for i, row in enumerate(rows[:HEADER_ROWS]):
        years = [plain_number(cell) for cell in row.cells[-5:]]
        counts_years = number_style(row.cells[-5:]) == "year" and all(
            a is not None and b == a + 1 for a, b in pairwise(years)
        )
        across = sum(map(is_date, row.cells)) >= max(3, len(row.cells) / 2)
        below = rows[i + 1 : i + 4]
        if (
            (across or (len(years) == 5 and counts_years))
            and below
            and not any(is_date(c) for r in below for c in r.cells)
        ):
            return collect((j + 1, [each.at(j) for each in rows[i:]]) for j in range(len(row.cells)))
    return None
