"""Riders: the terms that a guarantee is sold with, beyond one premium that is settled at maturity."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    model_validator,
)

from gaprisk.engine.core import spec
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Fraction, Number, Spec, Volatility, field
from gaprisk.engine.products.floors import Money

SAME_TIME = 1e-6
"""Times this close, in years, are equal."""


def _digits_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Day = Annotated[spec.Day, Field(ge=date(1900, 1, 1), le=date(2200, 1, 1))]
Name = Annotated[
    str,
    Field(strict=True, min_length=1, max_length=200, pattern=r"^[^\x00]*$"),
    BeforeValidator(_digits_as_text),
]
Years = Annotated[Number, Field(ge=0, le=1000)]
Frequency = Annotated[Number, Field(ge=0.001, le=366)]
# Given a constant in a union, a generated client refuses the other members.
_Fair = Annotated[Literal["fair"], WithJsonSchema({"type": "string", "enum": ["fair"]})]
Charge = Annotated[
    Annotated[Fraction, Tag("number")] | Annotated[_Fair, Tag("named")],
    Discriminator(lambda value: "named" if isinstance(value, str) else "number"),
]
ExitRate = Annotated[
    Annotated[Fraction, Tag("number")]
    | Annotated[tuple[Fraction, ...], Field(min_length=1, max_length=150), Tag("listed")],
    Discriminator(lambda value: "listed" if isinstance(value, list | tuple) else "number"),
]


class Window(Spec):
    """When something that recurs begins and ends: in years, or by dates in a book."""

    first: Years | None = field("Years from today to the first.", 1, default=None)
    last: Years | None = field("Years from today to the last, included. Null: maturity.", None, default=None)
    first_date: Day | None = field("In a book, in place of first. It may be past.", None, default=None)
    last_date: Day | None = field("In a book, in place of last. It may be past.", None, default=None)

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        for end in "first", "last":
            if getattr(self, end) and getattr(self, f"{end}_date"):
                raise InputError(f"/{end}_date", f"Give either {end} or {end}_date, not both.")
        if self.first and self.last is not None and self.last < self.first - SAME_TIME:
            raise InputError("/last", f"It is before first, which is {self.first:g}.")
        if self.first_date and self.last_date and self.last_date < self.first_date:
            raise InputError("/last_date", f"It is before first_date, which is {self.first_date}.")
        return self


class InvestorFlow(Window):
    """Money that the investor pays in or takes out, on the first rebalancing date at or after its time."""

    type: Literal["premium", "withdrawal"] = field("Which way the money goes.", "premium")
    amount: Money = field("Each time, in money.", 10)
    per_year: Frequency | None = field("How often a year. Null: once.", 12, default=None)
    guaranteed_share: Number = field(
        "The share of a premium that is added to the guarantee, as a decimal.", 1, default=1.0, ge=0, le=5
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.first is None and self.first_date is None:
            raise InputError("/first", "Give the time of the first flow: first, or in a book first_date.")
        if self.first == 0:
            raise InputError("/first", "It must be above 0. What is paid today is part of the value.")
        if self.type == "withdrawal" and self.guaranteed_share != 1:
            raise InputError(
                "/guaranteed_share", "A withdrawal cuts the guarantee in proportion. Leave this out."
            )
        return self


InvestorFlows = Annotated[
    Annotated[tuple[InvestorFlow, ...], Field(max_length=1000)] | None,
    AfterValidator(lambda flows: flows or None),
]


class LockIn(Window):
    """On dates that count back from maturity, the guarantee rises to a share of the value if that is more."""

    share: Number = field("Of the value, as a decimal.", 0.9, ge=0, le=2)
    per_year: Frequency = field("Lock-in dates per year.", 1)


class VolatilityControl(Spec):
    """Scales the strategy's target by min(max_scale, target / the risky leg's recent volatility)."""

    target: Volatility = field("A yearly decimal.", 0.12, gt=0)
    initial_volatility: Volatility = field("Today's estimate, as a yearly decimal.", 0.15)
    half_life: Number = field("Years in which a squared return loses half its weight.", 0.1, ge=1e-6, le=1000)
    max_scale: Number = field("The most that the target is multiplied by.", 1, default=1.0, gt=0, le=10)


class Underlying(Spec):
    """The risky leg is a fund that follows the modelled market."""

    name: Name | None = field(
        "Contracts with one name share the residual. Null: in a book, it is the contract's own.",
        "World equity",
        default=None,
    )
    beta: Number = field("Its return over cash, per unit of the market's.", 0.7, default=1.0, ge=-10, le=10)
    residual_volatility: Volatility = field(
        "Of what the market does not explain, as a yearly decimal.", 0.06, default=0.0
    )
