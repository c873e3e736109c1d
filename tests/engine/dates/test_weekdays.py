"""Real calendars, against the standard library's dates taken one day at a time."""

from calendar import monthrange
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaprisk.engine.dates.weekdays import date_after, dated_times, day_numbers, years_between

DAYS = st.dates(date(2023, 1, 1), date(2029, 1, 1))


def on_a_weekday(day):
    return day - timedelta(max(day.weekday() - 4, 0))


def counted_back(maturity, per_year, periods):
    if per_year == 252:
        return maturity - timedelta(periods)
    if per_year in (52, 26):
        return maturity - timedelta(weeks=periods * 52 // per_year)
    year, month = divmod(12 * maturity.year + maturity.month - 1 - periods * 12 // per_year, 12)
    return date(year, month + 1, min(maturity.day, monthrange(year, month + 1)[1]))


@settings(max_examples=300)
@given(DAYS, st.integers(3, 800), st.sampled_from([252, 52, 26, 12, 6, 4, 1]))
def test_dates_count_back_from_maturity(today, days, per_year):
    maturity = today + timedelta(days)
    dates = {on_a_weekday(counted_back(maturity, per_year, n)) for n in range(days + 5)}
    times, is_due = dated_times(today, maturity, per_year)
    assert [date_after(today, time) for time in times[1:]] == sorted(day for day in dates if day > today)
    assert is_due == (today in dates)


def test_month_ends_weekends_and_a_leap_year():
    today = date(2027, 12, 31)
    times, is_due = dated_times(today, date(2028, 5, 31), 12)
    dates = [str(date_after(today, time)) for time in times]
    assert dates == ["2027-12-31", "2028-01-31", "2028-02-29", "2028-03-31", "2028-04-28", "2028-05-31"]
    assert is_due


def test_a_weekend_is_one_night_and_28_years_are_28():
    days = day_numbers(["2026-01-08", "2026-01-09", "2026-01-10", "2026-01-12", "2054-01-08"])
    nights = years_between(days[0], days) * 365.25 * 5 / 7
    assert nights == pytest.approx([0, 1, 1, 2, 28 * 365.25 * 5 / 7])


@pytest.mark.parametrize("per_year", [0.3, 5, 100, 1000])
def test_any_other_frequency_keeps_its_period(per_year):
    times, _ = dated_times(date(2026, 1, 5), date(2046, 3, 9), per_year)
    assert np.diff(times[1:]).mean() == pytest.approx(1 / per_year, rel=0.05)
    assert times[-1] == years_between(*day_numbers(["2026-01-05", "2046-03-09"]))


def test_a_maturity_in_this_weekend_lies_a_moment_ahead():
    times, is_due = dated_times(date(2026, 1, 9), date(2026, 1, 10), 12)
    assert (times.tolist(), is_due) == ([0, 1e-6], False)
