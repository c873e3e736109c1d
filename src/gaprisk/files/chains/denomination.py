"""Whether a chain's prices are in money, and whether its spot price goes with them."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from statistics import median

from gaprisk.files.chains.quotes import Quote

_ADVICE = "Check `spot` and `quoted_in`."


def is_in_underlying(quotes: Sequence[Quote], spot: float | None) -> bool:
    """Whether the prices lie far under intrinsic value, until they are multiplied by the underlying's."""
    quotes = [quote for quote in quotes if quote.ask]
    level = spot or (median(quote.strike for quote in quotes) if quotes else 0)
    if not quotes or level < 3 or any(quote.bid > 1.5 * max(1, quote.strike / level) for quote in quotes):
        return False
    if slopes := _parity_slopes(quotes):
        return median(slopes) < 0.4 and 0.3 < median(slopes) * level < 3
    if shares := _shares_of_intrinsic(quotes, level) if spot else []:
        return median(shares) < 0.4 and 0.5 < median(shares) * level < 100
    # Even a day before expiry, an option at the money is worth more than this.
    near = [quote.ask for quote in quotes if abs(quote.strike / level - 1) < 0.03]
    return bool(spot and near) and max(near) < min(1, 2e-4 * level)


def spot_warning(quotes: Sequence[Quote], spot: float | None, as_of: date) -> str | None:
    """Long expiries do not count, since their forwards may lie far from the spot price."""
    live = [quote for quote in quotes if quote.ask and 0 < (quote.expiry - as_of).days <= 400]
    if spot is None or not live:
        return None
    first = min(quote.expiry for quote in live)
    forwards = [strike + gap for strike, gap in _parity_gaps([q for q in live if q.expiry == first])[first]]
    if len(forwards) >= 3 and not 0.85 < median(forwards) / spot < 1.2:
        return f"The spot price is {spot:g}, but calls less puts point to {median(forwards):.5g}. {_ADVICE}"
    if len(shares := _shares_of_intrinsic(live, spot)) >= 3 and median(shares) < 0.5:
        return f"At a spot price of {spot:g}, the prices lie far under intrinsic value. {_ADVICE}"
    return None


def _shares_of_intrinsic(quotes: Sequence[Quote], spot: float) -> list[float]:
    values = ((quote.ask, (spot - quote.strike) * (1 if quote.is_call else -1)) for quote in quotes)
    return [ask / intrinsic for ask, intrinsic in values if intrinsic > 0.03 * spot]


def _parity_gaps(quotes: Sequence[Quote]) -> dict[date, list[tuple[float, float]]]:
    """By expiry, each strike with its call's price less its put's."""
    puts = {(q.expiry, q.strike, q.root): q.bid + q.ask for q in quotes if not q.is_call}
    gaps = defaultdict(list)
    for call in quotes:
        if call.is_call and (put := puts.get((call.expiry, call.strike, call.root))):
            gaps[call.expiry].append((call.strike, (call.bid + call.ask - put) / 2))
    return gaps


def _parity_slopes(quotes: Sequence[Quote]) -> list[float]:
    """In money, a call less a put falls by about 1 for each unit of strike."""
    ends = [(min(gaps), max(gaps)) for gaps in _parity_gaps(quotes).values()]
    return [(low[1] - high[1]) / (high[0] - low[0]) for low, high in ends if high[0] > low[0]]
