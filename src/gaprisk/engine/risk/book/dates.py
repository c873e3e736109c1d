"""The dates on which a book's paths are drawn.

Calendars count back from each maturity, so a large book trades at tens of thousands of different moments.
Each calendar is then slid, by half a day or so, onto a lattice that all of its frequency share. Maturities
stay exact, and so does every period but the first and the last.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.dates.calendar import dates_per_year, rebalancing_times
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.strategies import Obpi
from gaprisk.engine.risk.book.contracts import DAYS_IN_YEAR
from gaprisk.engine.simulation.shared import MAX_DATES

EXACT_DATES = 2_000
_SAME = 1e-9
_MOST_STEPS = 50_000_000


class Calendar(NamedTuple):
    maturity: float
    per_year: float

    @classmethod
    def of(cls, contract: Contract) -> "Calendar":
        trades = not isinstance(contract.strategy, Obpi)
        return cls(contract.maturity, dates_per_year(contract.rebalancing) if trades else 1e-3)

    def times(self, slid: bool) -> Floats:
        times = rebalancing_times(*self)
        if not slid or times.size == 2:
            return times
        ticks_per_period = max(round(DAYS_IN_YEAR / self.per_year), 1)
        ticks_per_year = self.per_year * ticks_per_period
        ticks = round(times[1] * ticks_per_year) + ticks_per_period * np.arange(times.size - 2)
        return np.concatenate([[0.0], ticks[ticks > 0] / ticks_per_year, [self.maturity]])


class Dates:
    """`times` holds every date, in years, and `rows` each calendar's places among them."""

    def __init__(self, contracts: Sequence[Contract], pointer: str) -> None:
        calendars = list(dict.fromkeys(map(Calendar.of, contracts)))
        if sum(years * per_year for years, per_year in calendars) > _MOST_STEPS:
            raise InputError(pointer, f"The different calendars have over {_MOST_STEPS:,} dates in all.")
        exact = _union(calendars, False, EXACT_DATES if len(calendars) > 1 else MAX_DATES)
        self.slid = exact is None
        times = _union(calendars, True, MAX_DATES) if exact is None else exact
        if times is None:
            raise InputError(pointer, f"There are over {MAX_DATES:,} different rebalancing dates.")
        self.times = times
        self._rows: dict[Calendar, Integers] = {}

    def rows(self, calendar: Calendar) -> Integers:
        if calendar not in self._rows:
            self._rows[calendar] = np.searchsorted(self.times, calendar.times(self.slid) + _SAME, "right") - 1
        return self._rows[calendar]


def _union(calendars: list[Calendar], slid: bool, limit: int) -> Floats | None:
    times = np.zeros(1)
    for first in range(0, len(calendars), 32):
        group = calendars[first : first + 32]
        if any(years * per_year > limit for years, per_year in group):
            return None
        times = np.unique(np.concatenate([times, *(calendar.times(slid) for calendar in group)]))
        times = times[np.diff(times, prepend=-1.0) > _SAME]
        if times.size > limit:
            return None
    return times
