"""A user's own headings, and values for what their files lack."""

import json
from difflib import get_close_matches
from typing import Any

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Result
from gaprisk.engine.core.spec import field
from gaprisk.files.books.columns import COLUMNS
from gaprisk.files.books.headings import TERMS, term_named
from gaprisk.files.tables.table import Cell, as_text, printable, quoted
from gaprisk.files.tables.words import key

Given = dict[str, Any] | str | None
"""An object, or its JSON."""

_MOST_ENTRIES = 500


class ColumnMapping(Result):
    """How a book's files are read. Each version takes it over from the last."""

    columns: dict[str, str | None] = field(
        "The term that each heading gives. Null: it is left out.", {"AMC": "management_fee"}, default={}
    )
    defaults: dict[str, str] = field(
        "The cell for a term that a row lacks.", {"rebalancing": "monthly"}, default={}
    )

    def by_key(self) -> dict[str, str | None]:
        return {heading_key(heading): term for heading, term in self.columns.items()}

    def updated(self, columns: Given, defaults: Given) -> "ColumnMapping":
        """With these entries added. A default of null is forgotten, as is a term's earlier heading."""
        fresh = dict(_heading_and_term(*entry) for entry in _members(columns, "/columns").items())
        headings, terms = set(map(heading_key, fresh)), set(fresh.values()) - {None}
        kept = {
            h: term
            for h, term in self.columns.items()
            if heading_key(h) not in headings and term not in terms
        }
        cells: dict[str, str] = dict(self.defaults)
        for name, value in _members(defaults, "/defaults").items():
            if (term := _term(name, "/defaults")) not in COLUMNS or term == "id":
                raise InputError("/defaults", f"The {term} cannot have a default.")
            cells[term] = (
                ""
                if value is None
                else printable(value)
                if isinstance(value, str)
                else json.dumps(value, default=str)
            )
        return ColumnMapping(
            columns=kept | fresh, defaults={term: cell for term, cell in cells.items() if cell}
        )


def heading_key(heading: Cell) -> str:
    return key(heading) or as_text(heading)


def _members(given: Given, pointer: str) -> dict[str, Any]:
    try:
        members = json.loads(given) if isinstance(given, str) else given or {}
    except (ValueError, RecursionError):
        members = None
    if not isinstance(members, dict) or len(members) > _MOST_ENTRIES:
        example = '{"AMC": "management_fee"}' if pointer == "/columns" else '{"rebalancing": "monthly"}'
        raise InputError(
            pointer, f"Give a JSON object such as {example}, of at most {_MOST_ENTRIES} entries."
        )
    return members


def _heading_and_term(heading: str, term: Any) -> tuple[str, str | None]:
    if (
        isinstance(term, str) and heading in TERMS and term and term not in TERMS
    ):  # Given the other way round.
        heading, term = term, heading
    return as_text(printable(heading)), None if term in (None, "") else _term(str(term), "/columns")


def _term(name: str, pointer: str) -> str:
    if term := term_named(name):
        return term
    nearest = get_close_matches(name[:100], TERMS, 3) or TERMS
    raise InputError(
        pointer, f"There is no term {quoted(printable(name))}. Give one of {', '.join(nearest)}."
    )
