"""A contract as one row of a spreadsheet, and back. The columns follow from the contract's own fields."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import fsum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from gaprisk.engine.risk.book.contracts import BookContract

STATE = frozenset({"value", "exposure", "peak_value", "locked", "trades_today"})
"""The fields that move from day to day. The others are terms."""
# Downloads have always begun with these, and a program may go by position.
_FIRST = (
    "id maturity_date value guarantee strategy multiplier protection base_multiplier exponent weight "
    "rebalancing max_exposure min_exposure max_trade band transaction_cost management_fee after_breach "
    "execution_lag peak_value exposure locked floor floor_level floor_start"
)


@dataclass(frozen=True)
class Column:
    """`kinds` holds what a cell may be: bool, int, float, date, str, `Literal` for a word, or list."""

    place: tuple[str, ...]
    kinds: frozenset[Any]
    is_money: bool = False
    may_be_percent: bool = False
    only_for: frozenset[str] = frozenset()  # The types of strategy or floor that have it.

    @property
    def is_numeric(self) -> bool:
        return self.kinds <= {int, float}


def _kinds(annotation: Any) -> list[Any]:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Annotated, Union, UnionType):
        return [kind for part in (parts[:1] if origin is Annotated else parts) for kind in _kinds(part)]
    return [] if annotation is NoneType else [list if origin is tuple else origin or annotation]


def _column(place: tuple[str, ...], term: FieldInfo, only_for: frozenset[str] = frozenset()) -> Column:
    kinds = frozenset(_kinds(term.annotation))
    is_money = "in money" in (term.description or "").lower()
    is_count = place[-1].endswith(("multiplier", "exponent", "per_year", "count"))
    return Column(place, kinds, is_money, float in kinds and not is_money and not is_count, only_for)


def _columns() -> Iterator[tuple[str, Column]]:
    """A term with parts has a column for each, such as `floor` for its type and `floor_level`."""
    for name, term in BookContract.model_fields.items():
        forms = [
            kind for kind in _kinds(term.annotation) if isinstance(kind, type) and issubclass(kind, BaseModel)
        ]
        if name == "rebalancing":
            yield name, Column((name,), frozenset({Literal, float}))
        elif not forms:
            yield name, _column((name,), term)
        else:
            for part, inner in (item for form in forms for item in form.model_fields.items()):
                tags = [
                    f.model_fields["type"].default for f in forms if {part, "type"} <= f.model_fields.keys()
                ]
                heading = name if part == "type" else part if name == "strategy" else f"{name}_{part}"
                yield heading, _column((name, part), inner, frozenset(tags))


_ALL = dict(_columns())
COLUMNS = {name: _ALL[name] for name in (*_FIRST.split(), *_ALL)}
REQUIRED = ("maturity_date", "value", "guarantee", "rebalancing")


def column_at(pointer: str) -> str:
    """The column that a pointer into a contract leads to. It may hold the tags of unions."""
    first, *rest = pointer.strip("/").split("/")
    return next((name for name, column in COLUMNS.items() if column.place == (first, *rest[-1:])), first)


def nested(cells: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """A contract's fields, from the cells that are not empty. The strategy is CPPI unless one is named."""
    given = {"strategy": "cppi"} | defaults | cells
    fields: dict[str, Any] = {}
    for name, cell in given.items():
        column = COLUMNS[name]
        *outer, last = column.place
        if name in cells or last == "type" or not column.only_for or given.get(outer[0]) in column.only_for:
            is_count = name == "rebalancing" and not isinstance(cell, str)
            (fields.setdefault(outer[0], {}) if outer else fields)[last] = (
                {"per_year": cell} if is_count else cell
            )
    return fields


def flat(contract: BookContract) -> list[Any]:
    """The contract's cells, in the order of COLUMNS. A list is written as JSON."""
    cells = []
    for column in COLUMNS.values():
        cell: Any = contract
        for name in column.place:
            cell = getattr(cell, name, None)
        if isinstance(cell, tuple | list):
            cell = json.dumps(to_jsonable_python(cell, exclude_none=True)) if cell else None
        cells.append(getattr(cell, "per_year", cell))
    return cells


def total(contracts: Iterable[BookContract], amount: str) -> float:
    return fsum(getattr(contract, amount) * contract.count for contract in contracts)
