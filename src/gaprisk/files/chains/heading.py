"""The day and the spot price that a chain's file states outside its table."""

import re
from collections.abc import Callable, Collection
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from gaprisk.engine.core.errors import InputError
from gaprisk.files.chains.columns import NAMES
from gaprisk.files.tables.dates import DateOrder
from gaprisk.files.tables.numbers import DecimalMark, is_number, numeral
from gaprisk.files.tables.spellings import hour_of, is_date, written_date
from gaprisk.files.tables.table import Cell, Row, quoted
from gaprisk.files.tables.words import key

_LABELLED = re.compile(r"(as of |[^\d:]{1,30}:)\s*(.+)", re.IGNORECASE)
_SPOT = {"last", "lastprice", *NAMES["spot"]}
_MARKET_OPENS = 9


class Heading(NamedTuple):
    """A date that is not stated is an empty cell."""

    as_of: Cell
    before_open: bool
    expiry: Cell
    spot: float | None


def read_heading(rows: list[Row], details: dict[str, Cell], mark: DecimalMark | None) -> Heading:
    """Reads `Last: 6711.2` in one cell, a label and a value in two, and CBOE's unlabelled first cells."""
    pairs: list[tuple[str, Cell]] = [(key(name), value) for name, value in details.items()]
    unlabelled: list[tuple[str, Cell]] = []
    for row in rows:
        cells = [cell for cell in row.cells[:50] if cell != ""]
        for cell in cells:
            if isinstance(cell, str) and (match := _LABELLED.fullmatch(cell[:100])):
                pairs.append((key(match[1]), match[2]))
        pairs += [(key(label), value) for label, value in pairwise(cells)]
        # A spreadsheet splits "October 1, 2025" at its comma.
        if len(cells) > 1 and (match := _LABELLED.fullmatch(f"{cells[0]}, {cells[1]}"[:100])):
            pairs.append((key(match[1]), match[2]))
        unlabelled += [("date", cell) for cell in cells[:1]]
        if len(cells) == 3 and row is rows[0] and re.search(r"^\^|\(.*\)$", str(cells[0])):
            unlabelled.append(("spot", cells[1]))

    def first(labels: Collection[str], fits: Callable[[Cell], bool]) -> Cell:
        return next((value for label, value in pairs + unlabelled if label in labels and fits(value)), "")

    stamp, number = first(NAMES["as_of"], is_date), numeral(first(_SPOT, is_number))
    spot = number and (number.comma if (number.proves or mark) == "comma" else number.point)
    hour = hour_of(stamp) if isinstance(stamp, str) else None
    before_open = hour is not None and 0 < hour < _MARKET_OPENS
    return Heading(stamp, before_open, first(NAMES["expiry"], is_date), spot if spot and spot > 0 else None)


def heading_date(cell: Cell, order: DateOrder | None) -> date | None:
    meanings = written_date(cell)
    if meanings is None:
        return None
    days = {meanings.dmy, meanings.mdy} - {None}
    order = order or ("dmy" if str(cell).count(".") > 1 else None)
    day = days.pop() if len(days) == 1 else getattr(meanings, order) if order else None
    if day is None:
        raise InputError(
            "/date_order",
            f"Nothing tells the day from the month in {quoted(cell)}. Give date_order=dmy or date_order=mdy.",
        )
    return day
