"""A contract as one row of a spreadsheet, and back."""

import re
from difflib import get_close_matches
from typing import Any

from gaprisk.engine.dates.calendar import PerYear
from gaprisk.engine.risk.book.contracts import BookContract
from gaprisk.files.tables.table import Cell, as_text
from gaprisk.files.tables.words import key

REQUIRED = ("maturity_date", "value", "guarantee", "rebalancing")
PLACES: dict[str, tuple[str, ...]] = {
    **{name: (name,) for name in ("id", "maturity_date", "value", "guarantee")},
    "strategy": ("strategy", "type"),
    **{n: ("strategy", n) for n in ("multiplier", "protection", "base_multiplier", "exponent", "weight")},
    **{name: (name,) for name in BookContract.model_fields if name not in ("strategy", "floor")},
    "floor": ("floor", "type"),
    "floor_level": ("floor", "level"),
    "floor_start": ("floor", "start"),
}
"""Each column, and where its cell goes in a contract."""
WORDS = ("strategy", "floor", "after_breach")
NUMBERS = tuple(n for n in PLACES if n not in (*WORDS, "id", "maturity_date", "rebalancing", "locked"))
SHARES = (
    *("protection", "weight", "max_exposure", "min_exposure", "max_trade"),
    *("band", "transaction_cost", "management_fee"),
)
"""The columns that may be written as percentages."""

_SYNONYMS = {
    "id": "contract contract_id contract_number contract_no policy policy_id policy_number reference",
    "maturity_date": "maturity expiry expiry_date end_date",
    "value": "nav fund_value current_value market_value",
    "guarantee": "guaranteed_amount guarantee_amount",
    "strategy": "strategy_type",
    "rebalancing": "frequency rebalancing_frequency rebalance per_year rebalancing_per_year",
    "floor": "floor_type",
}
_NAMES = (
    {key(name): name for name in PLACES}
    | {key(" ".join(place)): name for name, place in PLACES.items()}
    | {key(word): name for name, synonyms in _SYNONYMS.items() for word in synonyms.split()}
)
_UNIT = re.compile(r"\s*(?:[(\[]\s*(?:in )?(?:%|[A-Z]{3}|[$€£¥])\s*[)\]]|%)$")


def column_named(heading: Cell) -> str | None:
    """A currency or a percent sign after the name does not count."""
    return _NAMES.get(key(_UNIT.sub("", as_text(heading))))


def column_like(heading: Cell) -> str | None:
    """The column that an unknown heading may have been meant for."""
    bare = key(re.sub(r"[(\[].*", "", as_text(heading)))
    return next((_NAMES[match] for match in get_close_matches(bare, _NAMES, 1, 0.85)), None)


def column_at(pointer: str) -> str:
    """The column that a pointer into a contract leads to. It may hold the tags of unions."""
    first, *rest = pointer.strip("/").split("/")
    return next((name for name, place in PLACES.items() if place == (first, *rest[-1:])), first)


def nested(cells: dict[str, Any]) -> dict[str, Any]:
    """A contract's fields, from the cells that are not empty. The strategy is CPPI unless one is named."""
    fields: dict[str, Any] = {"strategy": {"type": "cppi"}}
    for name, cell in cells.items():
        *outer, last = PLACES[name]
        (fields.setdefault(outer[0], {}) if outer else fields)[last] = cell
    return fields


def flat(contract: BookContract) -> list[Any]:
    """The contract's cells, in the order of PLACES."""
    cells = []
    for place in PLACES.values():
        cell: Any = contract
        for name in place:
            cell = getattr(cell, name, None)
        cells.append(cell.per_year if isinstance(cell, PerYear) else cell)
    return cells
