from datetime import UTC, datetime, timedelta
from itertools import islice

import pytest

from gaprisk.app.schedules.clock import due_times, latest_due, next_due


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("cron", "zone", "expected"),
    [
        # 02:30 does not exist on 28 March, and comes twice on 31 October.
        ("30 2 * * *", "Europe/Zurich", ["2027-03-27 01:30", "2027-03-28 01:00", "2027-03-29 00:30"]),
        ("30 2 * * *", "Europe/Zurich", ["2027-10-30 00:30", "2027-10-31 00:30", "2027-11-01 01:30"]),
        ("15,45 2 * * *", "Europe/Zurich", ["2027-03-27 01:45", "2027-03-28 01:00", "2027-03-29 00:15"]),
        ("30 1 * * *", "America/New_York", ["2027-11-06 05:30", "2027-11-07 05:30", "2027-11-08 06:30"]),
        ("@hourly", "Europe/Zurich", ["2027-10-31 00:00", "2027-10-31 01:00", "2027-10-31 02:00"]),
        ("0 0 * * *", "America/Santiago", ["2027-09-04 04:00", "2027-09-05 04:00", "2027-09-06 03:00"]),
    ],
)
def test_clock_changes_from_any_starting_moment(cron, zone, expected):
    times = list(map(utc, expected))
    assert list(islice(due_times(cron, zone, times[0]), 2)) == times[1:]
    moment = times[0]
    while moment < times[-1]:
        assert next_due(cron, zone, moment) == min(time for time in times if time > moment)
        assert latest_due(cron, zone, times[0], moment) == max(time for time in times if time <= moment)
        moment += timedelta(minutes=10)


def test_the_latest_due_time_after_years():
    first, moment = utc("2020-02-29 00:00"), utc("2027-06-01 12:00:30")
    assert latest_due("* * * * *", "UTC", first, moment) == utc("2027-06-01 12:00")
    assert latest_due("0 0 29 2 *", "UTC", first, moment) == utc("2024-02-29 00:00")
