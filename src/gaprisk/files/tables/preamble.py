"""What the lines above a table state."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

from gaprisk.engine.core.errors import InputError
from gaprisk.files.tables.dates import DateOrder
from gaprisk.files.tables.spellings import is_date, written_date
from gaprisk.files.tables.table import Cell, Row, quoted

_LABELLED = re.compile(r"([^\d:=]{1,40})[:=]\s*(.+)|([^\d:=]{3,40}) (\d.*)")
_AS_OF = re.compile(r"\bas (?:of|at|on):? ([^()]+)", re.IGNORECASE)


def labelled(rows: Sequence[Row]) -> Iterator[tuple[Cell, Cell]]:
    """Labels and their values: `Last: 6711.2` in one cell or in two, and `as of` anywhere in a title."""
    for row in rows:
        cells = [cell for cell in row.cells[:50] if cell != ""]
        texts = [cell[:200] for cell in cells if isinstance(cell, str)]
        # A spreadsheet splits "October 1, 2025" at its comma.
        for text in texts + [f"{first}, {second}" for first, second in pairwise(texts)]:
            if match := _AS_OF.search(text):
                yield "as of", match[1].strip()
            if match := _LABELLED.fullmatch(text):
                yield match[1] or match[3], match[2] or match[4]
        yield from pairwise(cells)


def is_day(cell: Cell) -> bool:
    """`March 2024` is a date in a column, but no day. Nor is the `Mar 04` of a date split at its comma."""
    return is_date(cell) and (not isinstance(cell, str) or len(re.findall(r"\d+", cell)) > 1)


def lone_date(cell: Cell, order: DateOrder | None) -> date | None:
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
