"""Real dates. Time passes on weekdays, each an equal share of a year, so a weekend is one more night.

Days are numbered from 1970-01-01. A Saturday or a Sunday counts as the Friday before it.
"""

from datetime import date
from typing import Any

import numpy as np

from gaprisk.engine.core.spec import Floats, Integers

DAYS_PER_YEAR = 365.25
WEEKDAYS_PER_YEAR = DAYS_PER_YEAR * 5 / 7
DAILY = (240, 366)
"""Frequencies from the first to the second mean every weekday."""


def day_numbers(dates: Any) -> Integers:
    return np.array(dates, dtype="datetime64[D]").astype(np.int64)


def _weekday_numbers(days: Any) -> Any:
    weeks, day = divmod(days + 3, 7)  # day 0 was a Thursday
    return 5 * weeks + np.minimum(day, 4)


def years_between(first_days: Any, last_days: Any) -> Any:
    """The day count of books and backtests."""
    return (_weekday_numbers(last_days) - _weekday_numbers(first_days)) / WEEKDAYS_PER_YEAR


def date_after(today: date, years: float) -> date:
    """The weekday that lies this many years on, by the day count."""
    ahead = np.ceil(years * WEEKDAYS_PER_YEAR - 1e-6)
    weeks, day = divmod(int(_weekday_numbers(day_numbers(today)) + ahead), 5)
    return max(np.datetime64(7 * weeks + day - 3, "D").item(), today)


def _first_day(months: Integers) -> Integers:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def months_after(days: Any, months: Any, *, month_ends: bool = False) -> Integers:
    """The same day of the month, or its last if it has none. `month_ends` takes a month's end to another."""
    days = np.asarray(days)
    month = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    day = np.where(month_ends & (days + 1 == _first_day(month + 1)), 30, days - _first_day(month))
    return np.minimum(_first_day(month + months) + day, _first_day(month + months + 1) - 1)


def dated_times(today: date, maturity: date, per_year: float) -> tuple[Floats, bool]:
    """Today, every later rebalancing date and maturity, in years; and whether today is a rebalancing date.

    Dates count back from maturity: in months or weeks where the period is a whole number of them, and
    otherwise in weekdays or equal parts of one. A maturity in this weekend lies a moment ahead.
    """
    now, end = day_numbers(today), day_numbers(maturity)
    origin, last = _weekday_numbers(now), _weekday_numbers(end)
    months, weeks = 12 / per_year, 52 / per_year
    step = WEEKDAYS_PER_YEAR / per_year
    if per_year >= DAILY[0]:
        step = 1.0 if per_year <= DAILY[1] else 1 / round(1 / step)
    back = np.arange(int(1.01 * (last - origin) / step) + 2, -1, -1)
    if per_year >= DAILY[0]:
        weekdays = last - back * step
    elif abs(months - round(months)) < 1e-3 * months:
        weekdays = _weekday_numbers(months_after(end, -back * round(months)))
    elif abs(weeks - round(weeks)) < 4e-3 * weeks:
        weekdays = last - back * 5 * round(weeks)
    else:
        weekdays = last - np.round(back * step)
    ahead = weekdays - origin
    later = ahead[ahead > 1e-6] / WEEKDAYS_PER_YEAR
    is_due = today.weekday() < 5 and bool((np.abs(ahead) <= 1e-6).any())
    return np.append(0.0, later if later.size else 1e-6), is_due
