"""The order of a series in time, and the signs that its dates were misread or missed."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise, takewhile
from statistics import median_low
from zoneinfo import ZoneInfo

from gaprisk.engine.core.errors import InputError
from gaprisk.files.report import Notes
from gaprisk.files.series.layout import Layout, is_counter
from gaprisk.files.series.names import MATURITY, date_rank
from gaprisk.files.tables.dates import is_monotonic, today
from gaprisk.files.tables.numbers import is_number
from gaprisk.files.tables.spellings import instant, plain_number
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


def in_local_time(
    days: list[date], cells: Sequence[Cell], style: str | None, zone: str | None, notes: Notes
) -> tuple[list[date], str | None]:
    """The days in the market's time zone, and that zone, if the times had to be converted."""
    if zone is None and not any(_misfits(days)):
        return days, None
    moments = list(takewhile(bool, (instant(cell, style) for cell in cells)))
    times = [moment for moment in moments if moment and (zone or not moment.utcoffset())]
    if len(times) < len(days) or not any(moment.hour or moment.minute for moment in times):
        return days, None  # Midnight in UTC is how plain dates are stored.
    # Times with no zone may be local already, in a market that trades on Sundays.
    is_utc = style is not None or str(cells[0]).endswith(("Z", "+00:00", "UTC"))
    if zone is None and (zone := _likely_zone(times, days, range(-10, 14) if is_utc else range(-3, 4))):
        notes.warn(
            "time_zone",
            "In UTC these times fall on weekends or two to a day, so they were dated as "
            f"{'east' if '-' in zone else 'west'} of Greenwich. `time_zone` names the market's own.",
        )
    return ([moment.astimezone(ZoneInfo(zone)).date() for moment in times] if zone else days), zone


def _misfits(days: Sequence[date]) -> tuple[int, int]:
    return sum(day.weekday() > 4 for day in days), len(days) - len(set(days))


def _likely_zone(times: list[datetime], days: list[date], hours: range) -> str | None:
    """The middle of the offsets from UTC that put the times on weekdays, or at least on a day each."""
    if not 4 <= (max(days) - min(days)).days < 3 * len(days):
        return None
    sample, (weekends, repeats) = times[:2000], _misfits(days[:2000])
    misfits = {h: _misfits([(moment + timedelta(hours=h)).date() for moment in sample]) for h in hours}
    offsets = [h for h, (w, r) in misfits.items() if w < weekends / 10 and r <= repeats]
    offsets = offsets or [h for h, (_, r) in misfits.items() if r < repeats / 10]
    # Of days that follow a clock change, both the earlier and the later dates are one to a day.
    offsets = [h for h in offsets if h > 0] or offsets
    return f"Etc/GMT{-median_low(offsets):+d}" if offsets else None


def refuse_curve(layout: Layout) -> None:
    """Rates by maturity are of one day, and no history."""
    name = layout.name(0)
    if len(words(name)) <= 4 and MATURITY.intersection(words(name)) and layout.numbers != [0]:
        raise InputError(
            "/kind",
            f"Column {quoted(name)} holds maturities, so this is a yield curve, and a series needs dates.",
        )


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
    # A week, a month or a quarter may be dated by its last day.
    last = max(first, default=today())
    if last > today() + timedelta(92 if (last + timedelta(1)).day == 1 else 7):
        notes.warn("future_dates", f"The last date, {last}, lies in the future.")
    return [first[day] for day in sorted(first)]
