"""Moves that no market made: how each kind is told from a real crash, and how it is mended."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.files.options import Mending
from gaprisk.files.series.series import Series

Mask = NDArray[np.bool_]

_NEIGHBOURS = 10
_LONGEST_SPIKE = 3
_PERIODS_A_YEAR = {"weekly": 52.0, "monthly": 12.0, "quarterly": 4.0}


def runs(mask: Mask) -> tuple[Integers, Integers]:
    """Where each run of true entries starts, and where it stops."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], mask, [0]])))
    return edges[::2], edges[1::2]


def spikes(series: Series) -> Mask:
    """Prices that jump and, within three periods, come back, while the market around them is calm.

    A real crash has violent days on both sides, and seldom rebounds in full.
    """
    wrong = np.zeros(len(series), bool)
    if len(series) < 6:
        return wrong
    if series.kind == "rates":
        return _rate_spikes(series.values)
    moves = series.log_moves().copy()
    moves[0] = np.nan if series.kind == "prices" else moves[0]
    closed = np.zeros(len(series), bool)
    if series.dates is not None and (weekend := ~np.is_busday(series.dates)).mean() < 0.05:
        closed = weekend
    padded = np.pad(moves, _NEIGHBOURS, constant_values=np.nan)
    for length in range(1, _LONGEST_SPIKE + 1):
        out, back = moves[:-length], moves[length:]
        size = np.minimum(np.abs(out), np.abs(back))
        at = np.flatnonzero((size > 0.02) & (np.abs(out + back) < 0.3 * size))
        around = np.abs(sliding_window_view(padded, 2 * _NEIGHBOURS + length + 1)[at])
        around[:, [_NEIGHBOURS, _NEIGHBOURS + length]] = np.nan
        if len(at):
            # The third largest, so that a second spike nearby does not hide this one.
            calm = np.sort(np.nan_to_num(around), axis=1)
            usual = np.where(np.isfinite(around).sum(axis=1) >= 10, calm[:, -3], calm[:, -1])
            between = np.nansum(around[:, _NEIGHBOURS : _NEIGHBOURS + length], axis=1)
            limit = np.where(closed[at], 2 * usual, np.maximum((4 + 2 * length) * usual, 0.03 * length))
            for step in range(length):
                wrong[at[(size[at] > limit) & (between < 0.3 * size[at])] + step] = True
    return wrong


def _rate_spikes(rates: Floats) -> Mask:
    """One rate five times its neighbours, or a fifth of them, as a slipped decimal mark or a code makes it.

    Overnight rates really do double or treble for a day. Zeros have a rule of their own.
    """
    before, rate, after = rates[:-2], rates[1:-1], rates[2:]
    gap = np.minimum(np.abs(rate - before), np.abs(rate - after))
    level = np.abs(before + after) / 2
    is_far = (np.abs(rate) > 5 * level) | (np.abs(rate) < level / 5)
    is_alone = gap > np.maximum(10 * np.abs(after - before), 20 * np.median(np.abs(np.diff(rates))))
    return np.pad(is_far & is_alone & (gap > 0.01) & (rate != 0), 1)


def payout_moves(series: Series) -> Mask:
    """Outsize moves that the payout or deposit in the same row explains."""
    if series.payouts is None:
        return np.zeros(len(series), bool)
    moves, paid = series.log_moves(), np.log1p(series.payouts)
    return _is_outsize(paid, moves) & (np.abs(moves + paid) < np.abs(moves))


def _is_outsize(paid: Floats, moves: Floats) -> Mask:
    usual = np.abs(moves[1:][paid[1:] == 0])
    return np.abs(paid) > max(0.01, 4 * np.median(usual) if len(usual) else 0)


def with_payouts_added_back(series: Series) -> Series:
    """Earlier prices are scaled, as an adjusted close's are, so the last stays as it was traded."""
    if series.payouts is None:
        return series
    # A large payout with no fall beside it is in the prices already.
    counts = payout_moves(series) | ~_is_outsize(np.log1p(series.payouts), series.log_moves())
    counts[0] = True
    payouts = np.where(counts, series.payouts, 0.0)
    later = np.append(np.cumprod(1 + payouts[:0:-1])[::-1], 1.0)
    return replace(series, values=series.values / later, payouts=payouts)


def missing_zeros(series: Series) -> Mask:
    """Runs of exactly 0 that rates enter and leave by a leap. Real rates creep down to 0."""
    wrong, rates = np.zeros(len(series), bool), series.values
    if series.kind != "rates" or np.count_nonzero(rates) < 2:
        return wrong
    steps = np.abs(np.diff(rates[rates != 0]))
    # A policy rate stands still, and may be cut to 0 for good. A market's rate does neither.
    step, is_traded = steps.mean(), len(steps) >= 10 and np.mean(steps > 0) > 0.6
    for start, stop in zip(*runs(rates == 0), strict=True):
        sides = np.abs([*rates[max(start - 1, 0) : start], *rates[stop : stop + 1]])
        is_brief = len(sides) == 2 and stop - start <= 3
        wrong[start:stop] = sides.min() > (
            min(0.01, max(0.002, 10 * step)) if is_brief or is_traded else 0.01
        )
    return wrong


def mended(series: Series, mending: Mending) -> tuple[Series, list[int]]:
    """Without spikes and at one frequency, as far as `mending` asks; and which observations were spikes."""
    wrong = spikes(series) if mending.spikes == "drop" else np.zeros(len(series), bool)
    if wrong.any() and series.kind not in ("prices", "rates"):  # The moves out and back make one return.
        values = series.values.copy()
        for start, stop in zip(*runs(wrong), strict=True):
            net = series.only(np.arange(start, stop + 1)).log_moves().sum()
            values[stop] = np.expm1(net) if series.kind == "returns" else net
        series = replace(series, values=values)
    series = series.only(~wrong)
    if mending.resample:
        if series.dates is None or series.kind not in ("prices", "rates"):
            raise InputError("/resample", "Only prices and rates with dates can be resampled.")
        months, weeks = series.dates.astype("datetime64[M]").astype(int), (series.dates.astype(int) + 3) // 7
        periods = {"weekly": weeks, "monthly": months, "quarterly": months // 3}[mending.resample]
        lasts, payouts = np.flatnonzero(np.append(np.diff(periods) > 0, True)), series.payouts
        if payouts is not None:
            payouts = np.multiply.reduceat(1 + payouts, np.append(0, lasts[:-1] + 1)) - 1
        series = replace(series.only(lasts), per_year=_PERIODS_A_YEAR[mending.resample], payouts=payouts)
    return series, np.flatnonzero(wrong).tolist()
