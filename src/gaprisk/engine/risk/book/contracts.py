"""Running contracts, which have a name and a maturity date."""

from collections.abc import Sequence
from copy import copy
from datetime import date
from typing import TYPE_CHECKING, Any, Self

from pydantic import ValidationError, create_model, model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Flag, Spec, Whole, field
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.dated import DatedContract
from gaprisk.engine.products.riders import Day, Name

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


class _Identity(Spec):
    id: Name = field("Your own name for the contract, unique in the book.", "A-1001")
    maturity_date: Day = field("The day on which the guarantee is due.", "2035-06-29")


if TYPE_CHECKING:

    class _Terms(_Identity):
        value: float
        guarantee: float
        rebalancing: Any
        strategy: Any
        guarantee_charge: Any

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
    start_date: Day | None = field(
        "The day from which lists of exit rates count. Null: the day of the valuation.", None, default=None
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.start_date and self.start_date >= self.maturity_date:
            raise InputError("/start_date", f"It must be before the maturity_date, {self.maturity_date}.")
        try:
            check_calendar(self.with_maturity(1.0, self.maturity_date), "")
        except ValidationError as error:
            raise error.errors()[0]["ctx"]["error"] from None
        return self

    def with_maturity(self, years: float, today: date, *, due_today: bool = True) -> Contract:
        """`due_today` says whether its calendar has a date today."""
        values, trades = vars(self), self.trades_today
        trades = (due_today or values["exposure"] is None) if trades is None else trades
        terms = {name: values[name] for name in _TERMS.keys() & self.model_fields_set}
        if (underlying := terms.get("underlying")) and underlying.name is None:
            # No name that a user can give holds this character.
            terms["underlying"] = underlying.model_copy(update={"name": f"\0{self.id}"})
        dates = {"today": today, "maturity_date": self.maturity_date, "start_date": self.start_date}
        return DatedContract(maturity=years, trades_today=trades, **dates, **terms)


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
