"""When a cron expression is due in a time zone.

As in Debian's cron, a job at a fixed time runs once when the clocks go back, and just after the gap when
they go forward. One with * for its hour or minute follows elapsed time.
"""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from functools import cache
from itertools import takewhile
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError

from gaprisk.app.core.database import now
from gaprisk.engine.core.errors import InputError

_NICKNAMES = {"@hourly": "0 * * * *", "@daily": "0 0 * * *", "@weekly": "0 0 * * 0", "@monthly": "0 0 1 * *"}
_zones = cache(available_timezones)


def check_timing(cron: str, timezone: str) -> None:
    if timezone not in _zones() or timezone == "localtime":
        raise InputError("/timezone", "There is no such time zone. Give one such as Europe/Zurich or UTC.")
    advice = "Give minute, hour, day of month, month and day of week, such as 30 2 * * MON-FRI."
    if len(_NICKNAMES.get(cron, cron).split()) != 5:
        raise InputError("/cron", f"It does not have five fields. {advice}")
    try:
        first = next_due(cron, timezone, now())
    except (CronSimError, ValueError) as error:
        raise InputError("/cron", f"{error}. {advice}") from error
    if first is None:
        raise InputError("/cron", "No day matches it, so it would never be due.")


def local_day(timezone: str, moment: datetime) -> date:
    return moment.astimezone(ZoneInfo(timezone)).date()


def due_times(cron: str, timezone: str, after: datetime) -> Iterator[datetime]:
    """In UTC, rising."""
    for local in CronSim(_NICKNAMES.get(cron, cron), after.astimezone(ZoneInfo(timezone))):
        # Asked during a repeated hour, cronsim may offer a time from its first passing.
        if (moment := local.astimezone(UTC)) > after:
            yield (after := moment)


def next_due(cron: str, timezone: str, after: datetime) -> datetime | None:
    return next(due_times(cron, timezone, after), None)


def latest_due(cron: str, timezone: str, first: datetime, moment: datetime) -> datetime:
    """The last due time from `first`, which is one, up to `moment`. A long gap is not walked in full."""
    for days in 0.1, 2, 40, 400, 40_000:
        start = max(first, moment - timedelta(days=days))
        if passed := list(takewhile(lambda due: due <= moment, due_times(cron, timezone, start))):
            return passed[-1]
        if start == first:
            break
    return first
