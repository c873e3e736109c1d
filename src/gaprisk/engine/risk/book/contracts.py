"""Running contracts, which have a name and a maturity date."""

from collections.abc import Sequence
from copy import copy
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationError, create_model, model_validator

from gaprisk.engine.core import spec
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Flag, Spec, Whole, field
from gaprisk.engine.products.contract import Contract

MAX_CONTRACTS = 50_000
CONTRACT_EXAMPLE = {
    "id": "A-1001",
    "maturity_date": "2035-06-29",
    "value": 1_040_000,
    "guarantee": 1_000_000,
    "strategy": {"type": "cppi", "multiplier": 5},
    "rebalancing": "monthly",
    "max_exposure": 1.5,
}

_TERMS: dict[str, Any] = {
    name: (term.annotation, copy(term))
    for name, term in Contract.model_fields.items()
    if name not in ("maturity", "trades_today")
}


def _digits_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Day = Annotated[spec.Day, Field(ge=date(1900, 1, 1), le=date(2200, 1, 1))]
Name = Annotated[
    str,
    Field(strict=True, min_length=1, max_length=200, pattern=r"^[^\x00]*$"),
    BeforeValidator(_digits_as_text),
]


class _Identity(Spec):
    id: Name = field("Your own name for the contract, unique in the book.", "A-1001")
    maturity_date: Day = field("The day on which the guarantee is due.", "2035-06-29")


if TYPE_CHECKING:

    class _Terms(_Identity):
        value: float
        guarantee: float
        rebalancing: Any
        strategy: Any

else:
    _Terms = create_model("_Terms", __base__=_Identity, **_TERMS)


class BookContract(_Terms):
    """A contract with a maturity date in place of a maturity in years."""

    trades_today: Flag | None = field(
        "Whether today is a rebalancing date. Null: its calendar says, and a new contract trades today.",
        None,
        default=None,
    )
    count: Whole = field(
        "How many equal contracts the row stands for. Give the terms of one; figures are for all.",
        1,
        default=1,
        ge=1,
        le=10**9,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            check_calendar(self.with_maturity(1.0), "")
        except ValidationError as error:
            raise error.errors()[0]["ctx"]["error"] from None
        return self

    def with_maturity(self, years: float, *, due_today: bool = True) -> Contract:
        """`due_today` says whether its calendar has a date today."""
        values, trades = vars(self), self.trades_today
        trades = (due_today or values["exposure"] is None) if trades is None else trades
        return Contract(maturity=years, trades_today=trades, **{name: values[name] for name in _TERMS})


def check_calendar(contract: Contract, pointer: str) -> None:
    if contract.continuous:
        raise InputError(
            f"{pointer}/rebalancing", "A valuation needs a calendar, such as daily, not continuous trading."
        )


def check_ids(contracts: Sequence[BookContract]) -> None:
    first: dict[str, int] = {}
    for index, contract in enumerate(contracts):
        if first.setdefault(contract.id, index) != index:
            raise InputError(
                f"/contracts/{index}/id", f"Contract {first[contract.id]} has the id {contract.id!r} too."
            )
