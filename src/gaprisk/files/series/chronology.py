"""The order of a series in time, and the signs that its dates were misread or missed."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise

from gaprisk.files.report import Notes
from gaprisk.files.series.layout import Layout, is_counter
from gaprisk.files.series.names import date_rank
from gaprisk.files.tables.dates import is_monotonic, today
from gaprisk.files.tables.numbers import is_number
from gaprisk.files.tables.spellings import plain_number
from gaprisk.files.tables.table import Cell, FileError, Row, quoted
from gaprisk.files.tables.words import words

_THREE_NUMBERS = re.compile(r"\d\D{1,5}\d+\D{1,5}\d")


def refuse_unread_dates(layout: Layout) -> None:
    """Dates that cannot be read must not pass for no dates: the file may run backwards."""
    first = layout.body[0]
    for j, cell in enumerate(first.cells):
        cells = [row.at(j) for row in layout.body[:50]]
        if is_counter(cells):
            continue
        named = date_rank(layout.name(j)) == 2 and cell != "" and layout.numbers != [j]
        leads = j <= min(layout.numbers, default=0)
        if named or (len(set(cells)) > 1 and _is_shaped_like_a_date(cell, leads)):
            raise FileError(
                f"{quoted(cell)} in row {first.number} is not a date that can be read. Write dates as "
                "2024-01-31, one a day at most, or remove the column."
            )


def refuse_countdown(layout: Layout, values: int) -> None:
    """Nor must day numbers of an unknown kind, beside the column of `values`."""
    first = layout.body[0]
    for j in layout.numbers:
        if j != values and _counts_down([row.at(j) for row in layout.body[:50]]):
            raise FileError(
                f"Column {j + 1} counts down from {quoted(first.at(j))} in row {first.number}, so the "
                "file may run backwards in time. Write dates as 2024-01-31, or put the oldest row first and "
                "remove the column."
            )


def _is_shaped_like_a_date(cell: Cell, leads: bool) -> bool:
    if not isinstance(cell, str) or is_number(cell):
        return False
    return bool(_THREE_NUMBERS.search(cell[:60])) or (
        leads and len(words(cell)) > 1 and any(map(str.isdigit, cell))
    )


def _counts_down(cells: Sequence[Cell]) -> bool:
    """Whether numbers fall far more often than those of a random walk would."""
    numbers = [number for number in map(plain_number, cells) if number is not None]
    steps, falls = len(numbers) - 1, sum(b < a for a, b in pairwise(numbers))
    return steps >= 8 and falls >= min(steps, steps / 2 + 1.8 * steps**0.5)


def refuse_days_as_years(rows: Sequence[Row], column: int, days: Sequence[date]) -> None:
    """`Mar 24` and `23-Mar-24` are read as in 2024. If the year then changes in every row, it is the day."""
    cell = rows[0].at(column) if rows else ""
    if not isinstance(cell, str) or re.search(r"\d{4}", cell) or not any(map(str.isalpha, cell)):
        return
    leaps = sum(a.month == b.month and a.year != b.year for a, b in pairwise(days))
    if leaps > len(days) / 2 and not is_monotonic(days):
        raise FileError(
            f"In dates such as {quoted(cell)} in row {rows[0].number}, the year cannot be told from the day. "
            "Write years with four digits."
        )


def in_local_time(days: list[date], first: Cell, style: str | None, notes: Notes) -> list[date]:
    """Midnight east of Greenwich is the day before in UTC, which puts trading on Sunday to Thursday."""
    if str(style).startswith("Unix"):
        late = float(f"{plain_number(first) or 0:.0f}"[:10]) % 86400 >= 11 * 3600
    else:
        late = isinstance(first, str) and first.endswith(("Z", "+00:00")) and first[11:13] >= "11"
    if late and {day.weekday() for day in days} == {6, 0, 1, 2, 3}:
        notes.warn("time_zone", "The times are in UTC and run from Sunday, so a day was added to each.")
        return [day + timedelta(1) for day in days]
    return days


def one_a_day(
    kept: list[int], days: list[date], values: list[float | None], rows: list[Row], column: int, notes: Notes
) -> list[int]:
    """Those of `kept` that are not repeats, oldest first. `column` holds the dates."""
    first: dict[date, int] = {}
    for i in kept:
        before = first.setdefault(days[i], i)
        if before == i:
            continue
        if values[before] != values[i]:
            intraday = rows[before].at(column) != rows[i].at(column)
            advice = (
                "Keep one observation a day." if intraday else "Remove one, and keep one asset to a file."
            )
            raise FileError(
                f"The date {days[i]} has two values: {values[before]:.15g} in row {rows[before].number} "
                f"and {values[i]:.15g} in row {rows[i].number}. {advice}"
            )
        notes.skip("duplicate", [rows[i]])
    if not is_monotonic(list(first)):
        notes.warn("unsorted_dates", "The dates were out of order, and have been sorted. Check for typos.")
    if first and max(first) > today() + timedelta(92):
        notes.warn("future_dates", f"The last date, {max(first)}, lies in the future.")
    return [first[day] for day in sorted(first)]
