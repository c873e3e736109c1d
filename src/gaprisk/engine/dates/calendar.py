"""When a fund trades."""

from math import ceil
from typing import Annotated, Literal

import numpy as np
from pydantic import Discriminator, Tag

from gaprisk.engine.core.spec import Floats, Number, Spec, field

PER_YEAR = {"daily": 252, "weekly": 52, "fortnightly": 26, "monthly": 12, "quarterly": 4}


class PerYear(Spec):
    """Evenly spaced dates."""

    per_year: Number = field("Rebalancing dates per year.", 6, ge=0.001, le=100_000)


Rebalancing = Annotated[
    Annotated[Literal["daily", "weekly", "fortnightly", "monthly", "quarterly", "continuous"], Tag("named")]
    | Annotated[PerYear, Tag("counted")],
    Discriminator(lambda value: "counted" if isinstance(value, dict | PerYear) else "named"),
]


def dates_per_year(rebalancing: str | PerYear) -> float:
    """The frequency of a calendar that is not continuous."""
    return rebalancing.per_year if isinstance(rebalancing, PerYear) else PER_YEAR[rebalancing]


def period_count(maturity: float, per_year: float) -> int:
    """The number of periods. A maturity within 1e-6 periods of a whole number has no short one."""
    return max(ceil(maturity * per_year - 1e-6), 1)


def rebalancing_times(maturity: float, per_year: float) -> Floats:
    """Today, every later date, and maturity, in years. Dates count back from maturity."""
    times = maturity - np.arange(period_count(maturity, per_year), -1, -1) / per_year
    times[0] = 0.0
    return times
