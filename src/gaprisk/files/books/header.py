"""The row that names a book's columns. No column that looks like a term is left out unasked."""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gaprisk.engine.core.errors import InputError
from gaprisk.files.books.columns import REQUIRED
from gaprisk.files.books.headings import term_named, terms_like
from gaprisk.files.books.mapping import ColumnMapping, heading_key
from gaprisk.files.report import Notes
from gaprisk.files.tables.numbers import numeral
from gaprisk.files.tables.opening import NoTableError
from gaprisk.files.tables.table import Cell, FileError, Row, as_text, listed, quoted

HEADER_SEARCH = 50
_MAP_THEM = 'If the file has headings of its own, name their terms, as in columns={"Fonds": "value"}.'


class Header(NamedTuple):
    at: int  # Among the table's rows.
    places: dict[str, int]


def find_header(rows: Sequence[Row], mapping: ColumnMapping, notes: Notes) -> Header:
    own = mapping.by_key()

    def term(heading: Cell) -> str | None:
        return own.get(heading_key(heading), term_named(heading))

    known = [{*map(term, row.cells)} - {None} for row in rows[:HEADER_SEARCH]]
    at = max(range(len(known)), key=lambda index: len(known[index]), default=0)
    if not known or len(known[at]) < 2:
        raise NoTableError(f"No row is a header. A book needs the columns {listed(REQUIRED)}. {_MAP_THEM}")
    header = rows[at]
    mapped = {own.get(heading_key(heading)) for heading in header.cells}
    places: dict[str, int] = {}
    others: list[int] = []
    for place, heading in enumerate(header.cells):
        name, is_own = term(heading), heading_key(heading) in own
        if not is_own and (name is None or name in mapped):
            others += [place] if heading != "" else []
        elif name and places.setdefault(name, place) != place:
            raise FileError(
                f"Row {header.number}: columns {places[name] + 1} and {place + 1} ({quoted(heading)}) both "
                f"give the {name}. Keep one, or give columns={_as_json({as_text(heading): None})}."
            )
    _refuse_likely_terms(header, rows[at + 1 : at + 200], others, places)
    for heading, name in mapping.columns.items():
        if name and name not in places:
            raise InputError(
                "/columns",
                f"Row {header.number} lacks the column {quoted(heading)}, which gives the {name}. Name its "
                f"new heading in `columns`, or give columns={_as_json({heading: None})} if it is gone.",
            )
    if missing := [name for name in REQUIRED if name not in places and name not in mapping.defaults]:
        raise FileError(
            f"Row {header.number}, the header, lacks the column {listed(missing)}. {_MAP_THEM} "
            "`defaults` gives one value for all rows."
        )
    if others:
        names = listed([as_text(header.at(place)) for place in others])
        notes.warn("unknown_columns", f"These are not terms, and were left out: {names}.")
    body = rows[at + 1 : at + 200]
    if shares := {as_text(header.at(place)): None for place in others if _holds_shares(body, place)}:
        notes.warn(
            "possible_terms",
            f"Column {listed(list(shares))} holds numbers like a rate or a share, and was left out. Give its "
            f"term, or null if the fee does not depend on it, as in columns={_as_json(shares)}.",
        )
    return Header(at, places)


def _holds_shares(body: Sequence[Row], place: int) -> bool:
    """Numbers up to 2, not all of them whole."""
    numbers = [abs(n.point or n.comma or 0) for row in body if (n := numeral(row.at(place)))]
    return any(number % 1 for number in numbers) and max(numbers) <= 2


def _refuse_likely_terms(header: Row, body: Sequence[Row], others: list[int], places: dict[str, int]) -> None:
    """Leaving a term out would change the fee without a word."""
    guesses: dict[str, str | None] = {}
    for place in others:
        heading = as_text(header.at(place))
        like = terms_like(heading)
        in_percent = "%" in heading or any((n := numeral(row.at(place))) and n.percent for row in body)
        # A percentage beside the term that it resembles is still a second charge or limit.
        if (lacking := [name for name in like if name not in places]) or (
            in_percent and not term_named(heading)
        ):
            guesses[heading] = next(iter(lacking), None)
    if guesses:
        raise InputError(
            "/columns",
            f"Row {header.number}: column {listed(list(guesses))} may hold a term, on which the fee would "
            f"depend. Give its term, or null to leave it out, as in columns={_as_json(guesses)}.",
        )


def _as_json(columns: Mapping[str, str | None]) -> str:
    return json.dumps(dict(list(columns.items())[:20]), ensure_ascii=False)
