"""What in a series' observations could mislead a fit."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gaprisk.engine.core.results import Caveat
from gaprisk.engine.market.history import spacing_warning
from gaprisk.files.options import Mending
from gaprisk.files.series.false_moves import Mask, missing_zeros, payout_moves, runs, spikes
from gaprisk.files.series.series import Series

_SPLITS = (2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50, 100, 1000)
_STALE_RUN = 5


def series_warnings(series: Series, mending: Mending | None = None) -> list[Caveat]:
    """What the user has made a choice about is not warned of."""
    settled = [code for code, option in _OPTIONS.items() if getattr(mending, option, None)]
    messages = {
        code: check(series) for code, check in _CHECKS.items() if len(series) > 1 and code not in settled
    }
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
    if not still.any():
        return None
    starts, stops = runs(still)
    lengths = stops - starts
    if lengths.max() < _STALE_RUN - 1 and (still.mean() < 0.1 or still.sum() < _STALE_RUN):
        return None
    return (
        f"The price does not move in {still.sum():,} of {len(still):,} periods; the longest run is "
        f"{lengths.max()}, from {_when(series, int(starts[lengths.argmax()]))}. Stale prices make a fit find "
        "too little diffusion and too many jumps."
        + (" If 0 means no value, give zeros=missing." * (series.kind != "prices"))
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
    return None if series.dates is None else spacing_warning(series.dates, series.per_year)


def _frequency_changes(series: Series) -> str | None:
    if series.dates is None:
        return None
    steps = np.maximum(np.busday_count(series.dates[:-1], series.dates[1:]), 1)
    usual = np.quantile(steps, 0.5, method="lower")
    stretches = [
        (int(start), int(stop))
        for ratio, shortest in ((3, 4), (1.8, 8))
        for mask in (steps >= ratio * usual, steps <= usual / ratio)
        for start, stop in zip(*runs(mask), strict=True)
        if stop - start >= shortest
    ]
    if not stretches:
        return None
    start, stop = max(stretches, key=lambda stretch: stretch[1] - stretch[0])
    step = np.median(steps[start:stop])
    return (
        f"From {series.dates[start]} to {series.dates[stop]} the observations are {_spacing(step)}, and most "
        f"others are {_spacing(usual)}. A fit takes every move for one period's, so longer ones pass for "
        "jumps. Use a window with one frequency, or upload with `resample`."
    )


def _spacing(weekdays: Any) -> str:
    names = {"daily": (1, 1), "weekly": (4, 6), "monthly": (19, 24), "quarterly": (60, 68)}
    return next(
        (n for n, (low, high) in names.items() if low <= weekdays <= high), f"{weekdays:g} weekdays apart"
    )


def _places(series: Series, mask: Mask, describe: Callable[[int], str]) -> str:
    at = np.flatnonzero(mask)
    more = f" and {len(at) - 5:,} more" if len(at) > 5 else ""
    return ", ".join(f"{describe(i)} at {_when(series, i)}" for i in at[:5].tolist()) + more


def _spikes(series: Series) -> str | None:
    if not (wrong := spikes(series)).any():
        return None
    if series.kind == "rates":
        return (
            "The rate leaps and comes straight back, as a wrong one does: "
            f"{_places(series, wrong, lambda i: f'{series.values[i]:.2%}')}. "
            "Upload with spikes=drop to leave it out, or with spikes=keep if it is real."
        )
    moves, first = series.log_moves(), wrong & ~np.roll(wrong, 1)
    return (
        "The price jumps and comes straight back in a calm market, as a wrong price does: "
        f"{_places(series, first, lambda i: f'{np.expm1(moves[i]):+.1%}')}. It would pass for a crash. "
        "Upload with spikes=drop to leave it out, or with spikes=keep if it is real."
    )


def _payouts(series: Series) -> str | None:
    if series.payouts is None or not (explained := payout_moves(series)).any():
        return None
    amounts = series.payouts * series.values
    places = _places(
        series, explained, lambda i: f"{abs(amounts[i]):.10g} paid {'out' if amounts[i] > 0 else 'in'}"
    )
    return (
        f"A payout or a flow in the same row explains these moves, which would pass for jumps: {places}. "
        "Upload with payouts=add_back, or use adjusted prices."
    )


def _zeros(series: Series) -> str | None:
    if not (wrong := missing_zeros(series)).any():
        return None
    return (
        f"The rate leaps to exactly 0 in {wrong.sum():,} observations, from "
        f"{_when(series, int(wrong.argmax()))}. If 0 means no value, upload with zeros=missing; if not, with "
        "zeros=keep."
    )


def _cumulative(series: Series) -> str | None:
    """Bills' returns persist too, but are far smaller."""
    values = series.values
    if (
        series.kind in ("prices", "rates")
        or len(values) < 15
        or np.abs(values).mean() * series.per_year < 0.5
    ):
        return None
    if not np.diff(values).var() < 0.3 * values.var():
        return None
    return (
        "Each return is close to the one before, as if they were cumulative. If they are counted from the "
        "start, upload with cumulative=true."
    )


def _splits(series: Series) -> str | None:
    if series.kind == "rates":
        return None
    offset = series.kind == "prices"
    moves = series.log_moves()[offset:]
    size = np.abs(moves)
    near_ratio = np.abs(size - np.log(1.5)) < 0.025
    for ratio in _SPLITS:
        near_ratio |= np.abs(size - np.log(ratio)) < 0.07
    stands_out = size > 10 * np.median(size) if len(size) > 2 else True
    suspects = np.flatnonzero((near_ratio | (size > np.log(2.5))) & stands_out)
    if not len(suspects):
        return None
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
    "frequency_change": _frequency_changes,
    "possible_split": _splits,
    "price_spike": _spikes,
    "payout": _payouts,
    "zero_rates": _zeros,
    "cumulative_returns": _cumulative,
}
_OPTIONS = {"price_spike": "spikes", "payout": "payouts", "zero_rates": "zeros"}
