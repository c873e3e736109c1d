"""The day and the spot price that a chain's file states outside its table."""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from gaprisk.files.chains.columns import NAMES, part_name
from gaprisk.files.tables.numbers import DecimalMark, is_number, numeral
from gaprisk.files.tables.preamble import is_day, labelled
from gaprisk.files.tables.spellings import hour_of
from gaprisk.files.tables.table import Cell, Row

_SPOT = (*NAMES["spot"], "last", "lastprice")
_NAMED_PRICE = re.compile(r"[A-Za-z]+ ([\d,]+\.\d+)\b")
_MARKET_OPENS = 9


class Heading(NamedTuple):
    """A date that is not stated is an empty cell."""

    as_of: Cell
    before_open: bool
    expiry: Cell
    spot: float | None


def read_heading(rows: list[Row], details: dict[str, Cell], mark: DecimalMark | None) -> Heading:
    """Reads `Last: 6711.2` in one cell, a label and a value in two, and CBOE's unlabelled first cells."""
    pairs = [(part_name(label), value) for label, value in (*details.items(), *labelled(rows))]
    unlabelled: list[tuple[str, Cell]] = []
    for row in rows:
        cells = [cell for cell in row.cells[:50] if cell != ""]
        unlabelled += [("date", cell) for cell in cells[:1]]
        if len(cells) == 3 and row is rows[0] and re.search(r"^\^|\(.*\)$", str(cells[0])):
            unlabelled.append(("spot", cells[1]))

    # "Underlying Index: NIFTY 22,405.60 As on …"
    pairs += [
        ("last", m[1])
        for label, value in pairs
        if "underlying" in label and (m := _NAMED_PRICE.match(str(value)))
    ]

    def first(labels: Collection[str], fits: Callable[[Cell], bool]) -> Cell:
        """By the best of the labels, and failing those by its place."""
        stated = (
            value for each in (pairs, unlabelled) for name in labels for label, value in each if label == name
        )
        return next(filter(fits, stated), "")

    stamp, number = first(NAMES["as_of"], is_day), numeral(first(_SPOT, is_number))
    spot = number and (number.comma if (number.proves or mark) == "comma" else number.point)
    hour = hour_of(stamp) if isinstance(stamp, str) else None
    before_open = hour is not None and 0 < hour < _MARKET_OPENS
    return Heading(stamp, before_open, first(NAMES["expiry"], is_day), spot if spot and spot > 0 else None)
