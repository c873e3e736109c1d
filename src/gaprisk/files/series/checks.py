"""What in a series' observations could mislead a fit."""

import numpy as np

from gaprisk.engine.core.results import Caveat
from gaprisk.files.series.series import Series

_SPLITS = (2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50, 100, 1000)
_STALE_RUN = 5


def series_warnings(series: Series) -> list[Caveat]:
    messages = {code: check(series) for code, check in _CHECKS.items() if len(series) > 1}
    return [Caveat(code=code, message=message) for code, message in messages.items() if message]


def reading_warnings(warnings: list[Caveat]) -> list[Caveat]:
    """The warnings that came from reading the file, which hold for any part of its series."""
    return [warning for warning in warnings if warning.code not in _CHECKS]


def _when(series: Series, index: int) -> str:
    return str(series.date_at(index) or f"observation {index + 1}")


def _stale(series: Series) -> str | None:
    if series.kind == "rates":  # These do stand still.
        return None
    still = np.diff(series.values) == 0 if series.kind == "prices" else series.values == 0
    edges = np.flatnonzero(np.diff(np.concatenate([[0], still, [0]])))
    if not len(edges):
        return None
    starts, lengths = edges[::2], edges[1::2] - edges[::2]
    if lengths.max() < _STALE_RUN - 1 and (still.mean() < 0.1 or still.sum() < _STALE_RUN):
        return None
    return (
        f"The price does not move in {still.sum():,} of {len(still):,} periods; the longest run is "
        f"{lengths.max()}, from {_when(series, int(starts[lengths.argmax()]))}. Stale prices make a fit find "
        "too little diffusion and too many jumps."
    )


def _long_gaps(series: Series) -> str | None:
    if series.dates is None:
        return None
    gaps = np.diff(series.dates).astype(int)
    long = gaps > max(11, 1.8 * np.median(gaps))
    if not long.any():
        return None
    worst = int(gaps.argmax())
    others = f", the longest of {long.sum():,} such gaps" if long.sum() > 1 else ""
    return (
        f"There is no observation in the {gaps[worst]:,} days from {series.dates[worst]} to "
        f"{series.dates[worst + 1]}{others}. A move across a gap counts as one period's, and may pass for a "
        "jump."
    )


def _irregular(series: Series) -> str | None:
    if series.dates is None or len(series) < 30:
        return None
    actual = 365.25 / np.diff(series.dates).astype(float).mean()
    if abs(actual / series.per_year - 1) < 0.15:
        return None
    return (
        f"The dates give {actual:.0f} observations a year on average, but each is taken as "
        f"1/{series.per_year:g} of a year. Use a stretch with one frequency, or give `per_year`."
    )


def _splits(series: Series) -> str | None:
    if series.kind == "rates":
        return None
    if series.kind == "prices":
        moves = np.diff(np.log(series.values))
    else:
        moves = np.log1p(series.values) if series.kind == "returns" else series.values
    size = np.abs(moves)
    near_ratio = np.abs(size - np.log(1.5)) < 0.025
    for ratio in _SPLITS:
        near_ratio |= np.abs(size - np.log(ratio)) < 0.07
    stands_out = size > 10 * np.median(size) if len(size) > 2 else True
    suspects = np.flatnonzero((near_ratio | (size > np.log(2.5))) & stands_out)
    if not len(suspects):
        return None
    offset = series.kind == "prices"
    places = ", ".join(f"{np.expm1(moves[i]):+.0%} at {_when(series, int(i) + offset)}" for i in suspects[:5])
    more = f" and {len(suspects) - 5:,} more" if len(suspects) > 5 else ""
    return (
        f"These moves look like an unadjusted split or a mistyped price: {places}{more}. A fit would take "
        "them for jumps, so use adjusted prices."
    )


_CHECKS = {
    "stale_prices": _stale,
    "long_gap": _long_gaps,
    "irregular_dates": _irregular,
    "possible_split": _splits,
}
