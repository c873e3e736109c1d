"""Running contracts, which have a name and a maturity date."""

from collections.abc import Sequence
from copy import copy
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationError, create_model, model_validator

from gaprisk.engine.core import spec
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Spec, field
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.strategies import Obpi

MAX_CONTRACTS = 50_000
DAYS_IN_YEAR = 365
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
    name: (term.annotation, copy(term)) for name, term in Contract.model_fields.items() if name != "maturity"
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

else:
    _Terms = create_model("_Terms", __base__=_Identity, **_TERMS)


class BookContract(_Terms):
    """A contract with a maturity date in place of a maturity in years."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            check_calendar(self.with_maturity(1.0), "")
        except ValidationError as error:
            raise error.errors()[0]["ctx"]["error"] from None
        return self

    def years_left(self, as_of: date) -> float:
        """Actual days over 365. From 0 down, the contract has matured."""
        return (self.maturity_date - as_of).days / DAYS_IN_YEAR

    def with_maturity(self, years: float) -> Contract:
        return Contract(maturity=years, **{name: getattr(self, name) for name in _TERMS})


def check_calendar(contract: Contract, pointer: str) -> None:
    if contract.continuous and not isinstance(contract.strategy, Obpi):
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
