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
_MOMENT = 1e-6 / WEEKDAYS_PER_YEAR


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


def days_after(days: Any, years: Any) -> Integers:
    """Whole months keep the day of the month, or its end. Other spans count 365.25 days to a year."""
    months = np.round(12 * np.asarray(years)).astype(np.int64)
    counted = days + np.round(years * DAYS_PER_YEAR).astype(np.int64)
    return np.where(np.abs(12 * years - months) < 1e-3, months_after(days, months, month_ends=True), counted)


def dated_times(today: date, maturity: date, per_year: float) -> tuple[Floats, bool]:
    """Today, every later rebalancing date and maturity, in years; and whether today is a rebalancing date.

    Dates count back from maturity: in months or weeks where the period is a whole number of them, and
    otherwise in weekdays or equal parts of one. A maturity in this weekend lies a moment ahead.
    """
    origin, last = _weekday_numbers(day_numbers(today)), _weekday_numbers(day_numbers(maturity))
    times = recurring_times(today, maturity, per_year, 0.0, (last - origin) / WEEKDAYS_PER_YEAR)
    later = times[(times > _MOMENT) & (times < (last - origin) / WEEKDAYS_PER_YEAR + _MOMENT)]
    is_due = today.weekday() < 5 and later.size > 0 and bool((np.abs(times) <= _MOMENT).any())
    return np.append(0.0, later if later.size else 1e-6), is_due


def recurring_times(today: date, anchor: date, per_year: float, first: float, last: float) -> Floats:
    """Dates whole periods before and after `anchor`, in years from today. They span `first` to `last`."""
    day = day_numbers(anchor)
    origin, weekday = _weekday_numbers(day_numbers(today)), _weekday_numbers(day)
    months, weeks = 12 / per_year, 52 / per_year
    step = WEEKDAYS_PER_YEAR / per_year
    if per_year >= DAILY[0]:
        step = 1.0 if per_year <= DAILY[1] else 1 / round(1 / step)
    low, high = ((origin + years * WEEKDAYS_PER_YEAR - weekday) / step for years in (first, last))
    periods = np.arange(int(low - 0.01 * abs(low)) - 2, int(high + 0.01 * abs(high)) + 3)
    if per_year >= DAILY[0]:
        weekdays = weekday + periods * step
    elif abs(months - round(months)) < 1e-3 * months:
        weekdays = _weekday_numbers(months_after(day, periods * round(months)))
    elif abs(weeks - round(weeks)) < 4e-3 * weeks:
        weekdays = weekday + periods * 5 * round(weeks)
    else:
        weekdays = weekday + np.round(periods * step)
    return (weekdays - origin) / WEEKDAYS_PER_YEAR
