"""Interest rates in a backtest. On each date the fund knows the latest rate, and nothing later."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Discriminator, Tag, model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats, Integers, Rate, Spec, Whole, field
from gaprisk.engine.dates.weekdays import day_numbers
from gaprisk.engine.market.bonds import log_discount
from gaprisk.engine.market.history import Dates, Values
from gaprisk.engine.market.market import Market, rate_kind
from gaprisk.engine.market.rates import Curve
from gaprisk.engine.risk.backtest.timeline import Timeline


class Published(Spec):
    """When a rate becomes known."""

    delay_days: Whole = field(
        "Days from a rate's date until the fund may use it: 31 for monthly averages dated the 1st.",
        0,
        default=0,
        ge=0,
        le=366,
    )


class RateHistory(Published):
    """Past rates. Each is taken as a flat curve until the next."""

    type: Literal["history"] = "history"
    rates: Values = field("Yearly decimals, continuously compounded, oldest first.", [0.031, 0.0312])
    dates: Dates | None = field(
        "One for each rate. Without them, give one rate for each price.",
        ["2024-01-02", "2024-01-03"],
        default=None,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.rates:
            raise InputError("/rates", "Give at least one rate.")
        if (absurd := np.flatnonzero(np.abs(self.rates) > 0.99)).size:
            raise InputError(
                f"/rates/{absurd[0]}", "A rate must lie within ±0.99. Give decimals: 3% is 0.03."
            )
        if self.dates is None:
            if self.delay_days:
                raise InputError("/delay_days", "A delay needs rates with dates.")
        elif len(self.dates) != len(self.rates):
            raise InputError("/dates", f"Give one date for each of the {len(self.rates)} rates.")
        elif (early := np.flatnonzero(np.diff(day_numbers(self.dates)) <= 0)).size:
            raise InputError(f"/dates/{early[0] + 1}", "Dates must rise: give the oldest rate first.")
        return self


PastRates = Annotated[
    Annotated[Rate, Tag("constant")]
    | Annotated[Curve, Tag("curve")]
    | Annotated[RateHistory, Tag("history")],
    Discriminator(
        rate_kind,
        custom_error_type="rate_type",
        custom_error_message="Give a number, or an object whose type is curve or history",
    ),
]


class PastMarket(Market):
    """What money earned and cost."""

    rate: PastRates = field(  # type: ignore[assignment]
        "A yearly decimal, continuously compounded; or a curve, or past rates.", 0.01
    )


class KnownRates:
    """A market's rates, laid along the prices from observation `first` to `last`."""

    def __init__(self, market: PastMarket, timeline: Timeline, first: int, last: int) -> None:
        self.market, self.timeline, self._used = market, timeline, slice(first, last + 1)
        self._known: Floats | None = None
        self._days: Integers | None = None
        rate = market.rate
        if not isinstance(rate, RateHistory):
            return
        self._known = np.array(rate.rates)
        if rate.dates is None:
            if self._known.size != timeline.size:
                raise InputError(
                    "/market/rate",
                    f"The {self._known.size:,} rates have no dates, so there must be one for each of the "
                    f"{timeline.size:,} prices (one more than there are returns).",
                )
            return
        if not timeline.dated:
            raise InputError("/market/rate", "The rates have dates, but the data have none to match them to.")
        self._days = day_numbers(rate.dates) + rate.delay_days
        self._latest = np.searchsorted(self._days, timeline.clock, "right") - 1
        if self._latest[first] < 0:
            raise InputError(
                "/market/rate",
                f"No rate is known on {timeline.name(first)}, when the first contract starts. Start on "
                f"{self._days[0].astype('datetime64[D]')} or later, or give earlier rates.",
            )
        self._known = self._known[self._latest]

    def market_at(self, index: int) -> Market:
        """The market as it looked on one date."""
        rate = self.market.rate if self._known is None else float(self._known[index])
        return Market(**{**dict(self.market), "rate": rate})

    def opening(self, starts: Integers) -> Floats:
        """A number for each start, equal where the market looked the same."""
        return np.zeros(starts.size) if self._known is None else self._known[starts]

    def logs(self, indices: Integers, times: Floats, maturity: float) -> tuple[Floats, Floats]:
        """The log price of 1 due at maturity, and the interest on cash so far. A column is one life."""
        if self._known is None:
            rate = self.market_at(0).rate
            log_cash = -log_discount(rate, times)
            return log_cash + log_discount(rate, np.array([maturity])), log_cash
        known, log_cash = self._known[indices], np.zeros_like(times)
        np.cumsum(known[:-1] * np.diff(times, axis=0), axis=0, out=log_cash[1:])
        return known * (times - maturity), log_cash

    def warnings(self) -> Iterator[Caveat]:
        rate = self.market.rate
        if not isinstance(rate, RateHistory) or self._known is None:
            return
        if (highest := np.abs(self._known[self._used]).max()) >= 0.2:
            yield Caveat(
                code="looks_like_percent",
                message=f"The rates reach {highest:g}, which means {highest:.0%}. They must be decimals.",
            )
        if self._days is None or rate.dates is None:
            return
        step = float(np.median(np.diff(self._days))) if self._days.size > 1 else 0.0
        ages = (self.timeline.clock - self._days[self._latest])[self._used]
        if ages.max() > max(31, 2 * step):
            yield Caveat(
                code="stale_rate",
                message=f"On {self.timeline.name(self._used.start + int(ages.argmax()))} the latest rate was "
                f"{ages.max():,} days old, and was still used. Give rates that cover the prices.",
            )
        if len(rate.dates) > 2 and rate.delay_days < 28 and all(day.day == 1 for day in rate.dates):
            yield Caveat(
                code="rate_may_look_ahead",
                message="Every rate is dated the 1st of a month. If they are averages over the period that "
                "follows, the fund sees the future: set market.rate.delay_days to that period's length.",
            )
