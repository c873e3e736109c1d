"""A series of observations: what every fit to history starts from."""

from collections.abc import Callable
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.hooks import hook
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats, Number, Spec, field

MAX_OBSERVATIONS = 1_000_000

Kind = Literal["prices", "returns", "log_returns", "rates"]
KINDS: tuple[Kind, ...] = ("prices", "returns", "log_returns", "rates")


def is_labelled(values: Any) -> bool:
    """Whether these are a pandas Series or DataFrame, whose index may say more than their order does."""
    return hasattr(values, "iloc")


def _as_list(values: Any) -> Any:
    if is_labelled(values) and hasattr(values.index, "year") and not values.index.is_monotonic_increasing:
        raise ValueError("The dates of this Series do not rise. Sort it with sort_index().")
    return values.tolist() if hasattr(values, "tolist") else values


_FromArray = BeforeValidator(_as_list)
Values = Annotated[tuple[Number, ...], Field(max_length=MAX_OBSERVATIONS, fail_fast=True), _FromArray]
Dates = Annotated[tuple[date, ...], Field(max_length=MAX_OBSERVATIONS, fail_fast=True), _FromArray]


def spacing_warning(dates: Any, per_year: float) -> str | None:
    """What to say if the dates contradict `per_year`. A few dates must miss it by a wide margin."""
    if len(dates) < 4:
        return None
    first, last = np.array([dates[0], dates[-1]], "datetime64[D]").astype(int)
    actual = 365.25 * (len(dates) - 1) / (last - first)
    if abs(actual / per_year - 1) < 0.15 or (len(dates) < 30 and 0.4 < actual / per_year < 2.5):
        return None
    return (
        f"The dates give {actual:.0f} observations a year on average, but each is taken as 1/{per_year:g} of "
        "a year. Use a stretch with one frequency, or give `per_year`."
    )


class History(Spec):
    """Evenly spaced observations, oldest first. Give exactly one of the four series."""

    prices: Values | None = field("Positive, in any currency.", [100, 101.2, 99.8], default=None)
    returns: Values | None = field("Simple returns, as decimals.", [0.012, -0.014], default=None)
    log_returns: Values | None = field("Log returns, as decimals.", [0.012, -0.014], default=None)
    rates: Values | None = field("Short rates, as yearly decimals.", [0.031, 0.0312], default=None)
    per_year: Number = field("Observations in a year: 252 for trading days.", 252, ge=0.1, le=1e6)
    dates: Dates | None = field(
        "One for each value. They name observations, and are checked against per_year.",
        ["2024-01-02", "2024-01-03", "2024-01-04"],
        default=None,
    )

    @model_validator(mode="wrap")
    @classmethod
    def _from_series(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        """A pandas Series brings its own dates and frequency."""
        if isinstance(given, dict) and any(is_labelled(given.get(kind)) for kind in KINDS):
            return hook("notebook.readers", "history_with_series")(given, validate)
        return validate(given)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in KINDS) != 1:
            raise InputError("", "Give exactly one of prices, returns, log_returns and rates.")
        values = self.values
        if self.dates is not None:
            if len(self.dates) != len(values):
                raise InputError("/dates", f"Give one date for each of the {len(values)} {self.kind}.")
            for index, (before, after) in enumerate(pairwise(self.dates), start=1):
                if after <= before:
                    raise InputError(f"/dates/{index}", "Dates must rise: give the oldest value first.")
        bad, rule = {
            "prices": (values <= 0, "A price must be positive."),
            "returns": (values <= -1, "A return must be above −1. Give decimals: −2% is −0.02."),
            "log_returns": (abs(values) > 50, "That is not a log return. Give decimals: 2% is 0.02."),
            "rates": (abs(values) > 0.99, "A rate must lie within ±0.99. Give decimals: 3% is 0.03."),
        }[self.kind]
        if bad.any():
            index = int(bad.argmax())
            raise InputError(
                f"/{self.kind}/{index}", f"The value {self.place(index)} is {values[index]:g}. {rule}"
            )
        return self

    @property
    def kind(self) -> Kind:
        return next(kind for kind in KINDS if getattr(self, kind) is not None)

    @property
    def values(self) -> Floats:
        return np.array(getattr(self, self.kind), dtype=float)

    @property
    def observations(self) -> int:
        """How many moves there are: one fewer than there are prices or rates."""
        return max(len(getattr(self, self.kind)) - (self.kind in ("prices", "rates")), 0)

    def warnings(self) -> list[Caveat]:
        message = spacing_warning(self.dates or (), self.per_year)
        return [Caveat(code="irregular_dates", message=message)] if message else []

    def moves(self) -> Floats:
        """The log returns, or the changes of a rate."""
        if self.kind in ("prices", "rates"):
            return np.diff(np.log(self.values) if self.kind == "prices" else self.values)
        return np.log1p(self.values) if self.kind == "returns" else self.values

    def move_date(self, index: int) -> date | None:
        """The date on which a move ends."""
        return self.dates[index - self.observations] if self.dates else None

    def place(self, index: int) -> str:
        """Where a value is, in words."""
        return f"on {self.dates[index]}" if self.dates else f"at index {index}"
