"""A contract with a maturity date, as it stands on one day."""

from datetime import date
from typing import ClassVar

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.dates.weekdays import date_after, day_numbers, days_after, recurring_times, years_between
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.riders import SAME_TIME, InvestorFlow, Window


class DatedContract(Contract):
    """Its flows and lock-ins keep to real dates. What fell on a past rebalancing date is in its state."""

    today: date
    maturity_date: date
    start_date: date | None
    takes_dates: ClassVar[bool] = True

    @property
    def age(self) -> float:
        return max(self._time_of(self.today) - self._time_of(self.start_date or self.today), 0.0)

    def flow_times(self, flow: InvestorFlow) -> Floats:
        first, last = self._days(flow)
        assert first
        if flow.per_year is None:
            return self._still_due(np.array([self._time_of(first)]), first, last)
        return self._still_due(self._recurring(first, flow.per_year), first, last)

    def lock_in_times(self) -> Floats:
        if self.lock_in is None:
            return np.zeros(0)
        times = self._recurring(self.maturity_date, self.lock_in.per_year)
        first, last = self._days(self.lock_in)
        return self._still_due(times, first or self.start_date, last)

    def _time_of(self, day: date) -> float:
        return float(years_between(day_numbers(self.today), day_numbers(day)))

    def _days(self, window: Window) -> tuple[date | None, date]:
        """Years count from today, in calendar months where they are whole ones."""

        def after(years: float) -> date:
            day = np.datetime64(int(days_after(day_numbers(self.today), years)), "D").item()
            return max(day, date_after(self.today, 1e-3))

        first = after(window.first) if window.first else window.first_date
        last = window.last_date if window.last is None else after(window.last)
        return first, last or self.maturity_date

    def _recurring(self, anchor: date, per_year: float) -> Floats:
        return recurring_times(self.today, anchor, per_year, self._last_trade, self.maturity)

    @property
    def _last_trade(self) -> float:
        """The time of the latest rebalancing date, which is 0 or less."""
        if self.trades_today:
            return 0.0
        past = recurring_times(self.today, self.maturity_date, self.per_year, -1 / self.per_year - 0.1, 0.0)
        # A weekend has the time of its Friday, on which the fund may have traded.
        return float(past[past < (SAME_TIME if self.today.weekday() > 4 else -SAME_TIME)].max())

    def _still_due(self, times: Floats, first: date | None, last: date) -> Floats:
        earliest = self._time_of(first) - SAME_TIME if first else -np.inf
        earliest = max(earliest, self._last_trade + SAME_TIME)
        return times[(times >= earliest) & (times <= self._time_of(last) + SAME_TIME)]
