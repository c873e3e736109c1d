"""The day and the spot price that a chain's file states outside its table."""

import re
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from gaprisk.app.datasets.files.dates import DateOrder
from gaprisk.app.datasets.files.numbers import DecimalMark, numeral
from gaprisk.app.datasets.files.spellings import hour_of, written_date
from gaprisk.app.datasets.files.table import Cell, Row
from gaprisk.app.datasets.files.words import key
from gaprisk.app.datasets.readers.chain_columns import NAMES

_LABELLED = re.compile(r"(as of |[^\d:]{1,30}:)\s*(.+)", re.IGNORECASE)
_SPOT = {"last", "lastprice", *NAMES["spot"]}
_MARKET_OPENS = 9


class Heading(NamedTuple):
    as_of: date | None = None
    before_open: bool = False
    expiry: date | None = None
    spot: float | None = None


def read_heading(
    rows: list[Row], details: dict[str, Cell], order: DateOrder | None, mark: DecimalMark | None
) -> Heading:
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
    found = Heading()
    for label, value in reversed(pairs + unlabelled):  # The first labelled one wins.
        if label in NAMES["as_of"] and (day := _day(value, order)):
            hour = hour_of(value) if isinstance(value, str) else None
            found = found._replace(as_of=day, before_open=hour is not None and 0 < hour < _MARKET_OPENS)
        elif label in NAMES["expiry"] and (day := _day(value, order)):
            found = found._replace(expiry=day)
        elif label in _SPOT and (number := numeral(value)):
            spot = number.comma if (number.proves or mark) == "comma" else number.point
            found = found._replace(spot=spot if spot and spot > 0 else None)
    return found


def _day(cell: Cell, order: DateOrder | None) -> date | None:
    options = written_date(cell)
    if options is None:
        return None
    days = {options.dmy, options.mdy} - {None}
    return days.pop() if len(days) == 1 else getattr(options, order) if order else None
