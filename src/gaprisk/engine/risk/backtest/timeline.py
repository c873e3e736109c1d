"""History as a fund meets it: when each price was seen, and on which of them a calendar's dates fall.

A date that is due falls on the first observation from half a step of the data before it. So a holiday or
a gap delays a trade and never brings one forward, and weekly or monthly data give their nearest date.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.dates.weekdays import DAILY, DAYS_PER_YEAR, day_numbers, days_after, years_between
from gaprisk.engine.market.history import History
from gaprisk.engine.products.contract import Contract

_WIDEST_RANGE = 300


class Timeline:
    """The prices in a history. `clock` counts days where there are dates, and observations where not."""

    def __init__(self, data: History) -> None:
        if data.kind == "rates":
            raise InputError(
                "/data", "These are rates. Give prices or returns, and the rates as market.rate."
            )
        if not data.observations:
            raise InputError("/data", "A replay needs at least two prices, or one return.")
        self.data, self.dated, self.per_year = data, data.dates is not None, data.per_year
        self.log_prices = np.append(0.0, np.cumsum(data.moves()))
        if data.kind == "prices":
            self.log_prices = np.log(data.values)
        if np.ptp(self.log_prices) > _WIDEST_RANGE:
            raise InputError("/data", "The price moves by a factor of over 1e130. Give returns as decimals.")
        self.size = self.log_prices.size
        self.clock, self.ticks_a_year = np.arange(self.size), data.per_year
        if self.dated:
            self.clock, self.ticks_a_year = day_numbers(data.dates), DAYS_PER_YEAR
            self.per_year = _frequency(self.clock, data.per_year)
            if data.kind != "prices":
                self.clock = np.append(self._step_before(self.clock[0]), self.clock)

    def _step_before(self, day: int) -> Any:
        """Returns do not say when the first of them began."""
        if DAILY[0] <= self.per_year < 300:
            before = day_numbers(np.busday_offset(np.datetime64(int(day), "D"), -1, roll="forward"))
        else:
            before = days_after(day, -1 / self.per_year)
        if before < day_numbers(date.min):
            raise InputError("/data/dates/0", "The first return would begin before the year 1.")
        return before

    def dates(self, indices: Integers) -> list[Any]:
        """None for each where the data have no dates."""
        return self.clock[indices].astype("datetime64[D]").tolist() if self.dated else [None] * len(indices)

    def name(self, index: int) -> str:
        return str(self.dates(np.array([index]))[0] or f"index {index}")

    def _due(self, indices: Any, years: Any) -> Any:
        now = self.clock[indices]
        return days_after(now, years) if self.dated else now + years * self.per_year

    def _find(self, due: Any) -> Integers:
        return np.searchsorted(self.clock, due - (0.5 - 1e-9) * self.ticks_a_year / self.per_year)

    def after(self, indices: Any, years: Any) -> Integers:
        """The observation that many years on, or `size` where the data end too soon."""
        return self._find(self._due(indices, years))

    def maturities(self, starts: Integers, contract: Contract) -> Integers:
        """Like `after`, but never the start itself."""
        return np.maximum(self.after(starts, contract.maturity), starts + 1)

    def trades_on_all(self, contract: Contract) -> bool:
        """Whether the calendar is the data's own. One that is finer than the data is refused."""
        if contract.continuous:
            return True
        wanted = contract.per_year
        if all(DAILY[0] <= each <= DAILY[1] for each in (wanted, self.per_year)):
            return True
        if wanted > 1.05 * self.per_year:
            raise InputError(
                "/contract/rebalancing",
                f"The fund trades {wanted:g} times a year, but the data hold only {self.per_year:.4g} prices "
                "a year. Rebalance less often, or give more frequent data.",
            )
        return wanted >= 0.95 * self.per_year

    def rebalancings(self, starts: Integers, contract: Contract) -> Integers:
        """The observations of a calendar's dates, a column for each start. Some may repeat or precede it."""
        if self.counts_weeks(contract):
            back = np.arange(0, contract.maturity * DAYS_PER_YEAR + 7, 364 / contract.per_year)[:, None]
            return self._find(self._due(starts, contract.maturity) - back)
        return self.after(starts, contract.times()[:, None])

    def counts_weeks(self, contract: Contract) -> bool:
        """Whether the calendar's dates are whole weeks apart, which keeps the day of the week."""
        return self.dated and contract.per_year in (26, 52)

    def years(self, starts: Integers, indices: Integers) -> Floats:
        first, last = self.clock[starts], self.clock[indices]
        return years_between(first, last) if self.dated else (last - first) / self.per_year

    def window(self, first: int, last: int) -> History:
        """The prices from one observation to another, for a fit."""
        if self.data.prices is not None:
            return History(prices=self.data.prices[first : last + 1], per_year=self.per_year)
        moves = np.diff(self.log_prices[first : last + 1])
        return History(log_returns=tuple(moves.tolist()), per_year=self.per_year)

    def warnings(self, first: int, last: int) -> Iterator[Caveat]:
        """About the observations from `first` to `last`."""
        if self.per_year != self.data.per_year:
            yield Caveat(
                code="frequency_from_dates",
                message=f"per_year is {self.data.per_year:g}, but the dates show about {self.per_year:g} "
                "observations a year. The dates are followed.",
            )
        gaps = np.diff(self.clock[first : last + 1])
        if self.dated and gaps.max() > max(11, 1.8 * DAYS_PER_YEAR / self.per_year):
            yield Caveat(
                code="gap_in_data",
                message=f"There is no price in the {gaps.max():,} days after "
                f"{self.name(first + int(gaps.argmax()))}. The fund cannot trade in a gap, and a maturity in "
                "one takes the next price. If the market was open, this overstates the gap risk.",
            )
        volatility = np.diff(self.log_prices[first : last + 1]).std() * self.per_year**0.5
        if volatility > 2 and gaps.size >= 30:
            yield Caveat(
                code="looks_like_percent",
                message=f"The data have a yearly volatility of {volatility:.0%}. Check per_year, and that "
                "returns are decimals.",
            )


def _frequency(days: Integers, stated: float) -> float:
    """The stated observations a year, unless the dates contradict it."""
    if days.size < 2:
        return min(stated, 365.0)
    typical = float(np.quantile(np.diff(days), 0.5, method="lower"))
    # A few daily prices may all lie across weekends.
    daily = typical <= (1 if days.size > 4 else 4) and DAILY[0] <= stated <= DAILY[1]
    if daily or (typical > 1 and 0.75 < stated * typical / DAYS_PER_YEAR < 1.33):
        return stated
    implied = DAYS_PER_YEAR / typical
    return 252.0 if typical == 1 else float(round(implied)) if implied > 0.9 else max(implied, 0.1)
