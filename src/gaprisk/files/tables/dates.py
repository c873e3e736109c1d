"""A column as dates. The order of day and month is settled once for the whole column."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from itertools import pairwise
from operator import attrgetter
from typing import Literal, NamedTuple

from gaprisk.engine.core.errors import InputError
from gaprisk.files.tables.spellings import (
    NUMBER_STYLES,
    SIX_DIGITS,
    TAIWAN_ERA,
    Meanings,
    numbered_date,
    plain_number,
    written_date,
)
from gaprisk.files.tables.table import Cell, FileError, Row, quoted, refuse_uncalculated, spread

DateOrder = Literal["dmy", "mdy", "ymd"]

_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_DOTTED = re.compile(r"\d\d?\. ?\d\d?\. ?\d\d")
_TAIWANESE = re.compile(r"1\d\d[-/.]\d\d?[-/.]\d")


class Dates(NamedTuple):
    values: list[date]
    order: DateOrder | None  # None where the spelling leaves no choice.


def today() -> date:
    return datetime.now(UTC).date()


def number_style(cells: Sequence[Cell]) -> str | None:
    """How a column of bare numbers spells dates, if it does."""
    numbers = [n for n in map(plain_number, spread(cells, 200)) if n is not None]
    if not numbers:
        return None
    typical = sorted(map(abs, numbers))[len(numbers) // 2]
    best, most = None, 0.6 * len(numbers)
    for style in NUMBER_STYLES:
        if style.startswith("Unix") and typical < 1e8:
            continue
        count = sum(numbered_date(number, style) is not None for number in numbers)
        if style in ("year.month", "month.year") and count < len(numbers):
            continue
        if count > most:
            best, most = style, count
    if most < len(numbers) and typical > 10_000 and _six_digit_orders(numbers):
        return SIX_DIGITS
    return best


def _six_digit_orders(numbers: Sequence[float]) -> list[DateOrder]:
    options = [numbered_date(number, SIX_DIGITS) for number in numbers]
    return [order for order in _ORDERS if all(getattr(each, order, None) for each in options)]


def style_of_history(cells: Sequence[Cell], style: str | None, order: DateOrder | None) -> str | None:
    """60306 is a serial number in 2065, or 060306 without its zero. A history is past, and of weekdays."""
    numbers = [n for n in map(plain_number, spread(cells, 200)) if n is not None]
    if style != "spreadsheet serial" or len(numbers) < len(spread(cells, 200)) / 2:
        return style

    def days(style: str, order: DateOrder) -> list[date]:
        return [getattr(each, order) for number in numbers if (each := numbered_date(number, style))]

    serials = days(style, "ymd")
    for each in _six_digit_orders(numbers) if serials else ():
        others = days(SIX_DIGITS, each)
        weekends, other_weekends = (sum(day.weekday() > 4 for day in group) for group in (serials, others))
        is_closer = max(others) - min(others) <= max(serials) - min(serials)
        is_likelier = min(serials) > today() or (len(numbers) >= 8 and weekends > other_weekends == 0)
        if is_closer and (each == order or is_likelier):
            return SIX_DIGITS
        if each == "ymd" and len(numbers) >= 40:  # So many serial numbers never all pass for dates.
            return SIX_DIGITS
    return style


def meanings(cell: Cell, style: str | None, last_year: int = 2099) -> Meanings | None:
    number = plain_number(cell) if style else None
    if style and number is not None:
        return numbered_date(number, style, last_year)
    return written_date(cell, last_year)


def is_monotonic(values: Sequence[date] | Sequence[float]) -> bool:
    ordered = sorted(values)  # type: ignore[type-var]
    return list(values) in (ordered, ordered[::-1])


def read_dates(
    rows: Sequence[Row],
    column: int,
    name: str,
    order: DateOrder | None = None,
    likely_order: DateOrder | None = None,
    *,
    style: str | None = None,
    years_ahead: int = 0,
    known: Mapping[Cell, Meanings | None] | None = None,
) -> Dates:
    """A date for every row. `order` is the user's word; `likely_order` counts only if the column cannot tell.

    `style` comes from `number_style`. Two-digit years lie at most `years_ahead` in the future.
    `known` has the cells' meanings, if the caller has found them already.
    """
    last_year = today().year + years_ahead

    def place(row: Row) -> str:
        return f"{quoted(row.at(column))} in row {row.number}"

    candidates: list[Meanings] = []
    for row in rows:
        options = known[row.at(column)] if known else meanings(row.at(column), style, last_year)
        if options is None:
            refuse_uncalculated([row], [column])
            raise FileError(
                f"{place(row)}, column {quoted(name)}, is not a date. Write it as 2024-01-31, for example."
            )
        candidates.append(options)
    if any(_TAIWANESE.match(str(row.at(column))) for row in (*rows[:1], *rows[-1:])):
        candidates = [
            _before_2011(row.at(column)) or each for row, each in zip(rows, candidates, strict=True)
        ]
    readings = {each: list(map(attrgetter(each), candidates)) for each in _ORDERS}
    if readings["dmy"] == readings["mdy"] == readings["ymd"]:
        return Dates(readings["ymd"], None)

    def first_misfit(each: DateOrder) -> Row:
        return rows[readings[each].index(None)]

    possible = [each for each in _ORDERS if None not in readings[each]]
    if not possible:
        raise FileError(
            f"Column {quoted(name)} mixes orders of day and month: {place(first_misfit('dmy'))} is not day "
            f"first, and {place(first_misfit('mdy'))} is not month first. Write all its dates one way."
        )
    if order is not None and order not in possible:
        raise InputError(
            "/date_order",
            f"{place(first_misfit(order))} does not fit date_order={order}. Give date_order={possible[0]}.",
        )
    if order is None:
        possible = _plausible(possible, readings, [row.at(column) for row in rows])
        order = likely_order if likely_order in possible else possible[0]
        rivals = [each for each in possible if readings[each] != readings[order]]
        if rivals and order != likely_order:
            at = next(i for i, day in enumerate(readings[order]) if day != readings[rivals[0]][i])
            choices = " or ".join(f"date_order={each} for {readings[each][at]}" for each in possible)
            raise InputError(
                "/date_order",
                f"Nothing in column {quoted(name)} tells the day from the month, as with {place(rows[at])}. "
                f"Give {choices}.",
            )
    _refuse_half_converted(rows, column, readings[order])
    return Dates(readings[order], order)


def _before_2011(cell: Cell) -> Meanings | None:
    """In a column of Taiwan's dates, 99/12/31 is the day before 100/01/01."""
    match = re.match(r"(\d\d)([-/.]\d\d?[-/.]\d\d?)$", str(cell))
    return written_date(f"{int(match[1]) + TAIWAN_ERA}{match[2]}") if match else None


def _plausible(
    possible: list[DateOrder], readings: dict[DateOrder, list[date]], cells: list[Cell]
) -> list[DateOrder]:
    def span(order: DateOrder) -> int:
        return (max(readings[order]) - min(readings[order])).days

    # 31/01/20 could be in 1931, but days mistaken for years scatter a column over decades.
    if possible[-1] == "ymd" and any(span(other) <= span("ymd") for other in possible[:-1]):
        possible = possible[:-1]
    # No country writes the month first with points.
    if "dmy" in possible and all(isinstance(cell, str) and _DOTTED.match(cell) for cell in cells):
        possible = [order for order in possible if order != "mdy"]
    return possible


def _refuse_half_converted(rows: Sequence[Row], column: int, days: list[date]) -> None:
    """A spreadsheet set to the other order swaps the dates that it can, and leaves the rest as text."""
    converted = [isinstance(row.at(column), datetime) for row in rows]
    if not any(converted) or any(day.day > 12 for day, was in zip(days, converted, strict=True) if was):
        return
    swapped = [date(d.year, d.day, d.month) if was else d for d, was in zip(days, converted, strict=True)]

    def travel(path: list[date]) -> int:
        return sum(abs((later - earlier).days) for earlier, later in pairwise(path))

    if travel(swapped) < travel(days):
        row = next(row for row, a, b in zip(rows, days, swapped, strict=True) if a != b)
        raise FileError(
            f"Some dates are text, and the spreadsheet seems to have swapped day and month in the others, "
            f"such as {quoted(row.at(column))} in row {row.number}. Upload the original file."
        )
