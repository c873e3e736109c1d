"""The base of every input, and the field types that keep bad numbers out."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Complexes = NDArray[np.complex128]

SOURCE = "_source"
"""Beside its fields, an input may note under this key the fit or the file that it came from."""
_MOST_SHOWN = 20


class _Many(str):
    __repr__ = str.__str__


class Spec(BaseModel):
    """A frozen input. The same class serves Python callers and the API's schema."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, validated again."""
        # Not `dict(self)`, which holds cached properties too.
        copy = type(self)(**{name: getattr(self, name) for name in type(self).model_fields} | changes)
        if SOURCE in vars(self):
            vars(copy).setdefault(SOURCE, vars(self)[SOURCE])
        return copy

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        for name, value in super().__repr_args__():
            is_long = isinstance(value, tuple) and len(value) > _MOST_SHOWN
            yield name, _Many(f"<{len(value):,} entries>") if is_long else value


def _whole(value: Any) -> Any:
    # JSON writers often send a million as 1e6.
    if isinstance(value, np.integer) or (isinstance(value, float) and value.is_integer()):
        return int(value)
    return value


def _written_out(value: Any) -> Any:
    # pydantic would take a number, or digits such as "2005", for a Unix time.
    if not isinstance(value, date) and not re.match(r"\d{4}-", str(value)):
        raise ValueError("Give a date such as 2024-01-31.")
    return value


Day = Annotated[date, BeforeValidator(_written_out)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_whole)]
Flag = Annotated[bool, Field(strict=True)]
Level = Annotated[Number, Field(gt=0, lt=1)]


def field(description: str, example: Any, **rules: Any) -> Any:
    """A documented field. The description states the unit; `rules` holds the default and the bounds."""
    return Field(description=description, examples=[example], **rules)


def _not_a_percentage(limit: float) -> BeforeValidator:
    def check(value: Any) -> Any:
        if type(value) in (int, float) and limit < abs(value) <= 1e6:
            raise ValueError(
                f"{value:g} means {value * 100:g}%, and the limit is {limit * 100:g}%. "
                f"Give a decimal: {value:g}% is {value / 100:g}."
            )
        return value

    return BeforeValidator(check)


Rate = Annotated[Number, Field(ge=-0.99, le=0.99), _not_a_percentage(0.99)]
Fraction = Annotated[Number, Field(ge=0, le=1), _not_a_percentage(1)]
Volatility = Annotated[Number, Field(ge=0, le=4), _not_a_percentage(4)]
