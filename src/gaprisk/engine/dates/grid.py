"""The dates on which shared paths are drawn: every date of any contract."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats, Integers

MAX_DATES = 200_000
_SAME = 1e-9  # dates closer than this, in years, are one date


class DateGrid:
    """No date is ever moved to fit the others, so a contract's figures do not depend on its neighbours."""

    def __init__(self, calendars: Iterable[Floats], pointer: str = "/contracts") -> None:
        """Each calendar is a contract's times, in years. `pointer` is blamed if there are too many."""
        times, rest = np.zeros(1), iter(calendars)
        while group := list(islice(rest, 16)):
            times = np.sort(np.concatenate([times, *group]))
            times = times[np.diff(times, prepend=-1.0) > _SAME]
            if times.size > MAX_DATES:
                raise InputError(pointer, f"There are over {MAX_DATES:,} different rebalancing dates.")
        self.times = times

    def rows(self, times: Floats) -> Integers:
        """The places of some of the grid's dates."""
        return np.searchsorted(self.times, times + _SAME, "right") - 1
