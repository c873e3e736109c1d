"""The payouts, withdrawals and deposits that a file states beside its prices."""

from collections.abc import Sequence

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.files.series.layout import Layout
from gaprisk.files.series.names import FLOWS, PAID_IN, PAID_OUT, Role, role, subject
from gaprisk.files.tables.numbers import DecimalMark, numeral
from gaprisk.files.tables.table import Cell, Row, spread
from gaprisk.files.tables.words import vocabulary, words

_MOST_COLUMNS = 100
_MOST_UNNAMED = 20
_NO_PAYOUT = vocabulary("split splits factor ratio coefficient change chg gain pnl flag")
_NO_AMOUNT = vocabulary(
    "% yield rate price nav date accum accumulated cumulative cum ytd unrealized unrealised loss"
)


def payouts_beside(
    layout: Layout, column: int, rows: Sequence[Row], prices: Floats, mark: DecimalMark | None
) -> Floats | None:
    """For each row, what left the holding as a share of its price. None if no column tells."""
    shares = None
    moves = np.diff(np.log(prices), prepend=np.log(prices[:1]))
    named = _flow_columns(layout, column)
    for j in named:
        name = _words(layout.name(j))
        amounts = np.array([_amount(row, j, mark) for row in rows]) / prices
        if bool(name & PAID_OUT) != bool(name & PAID_IN):
            # A negative deposit is a withdrawal, but payouts are written with either sign.
            amounts = -amounts if name & PAID_IN else np.abs(amounts)
            if name & PAID_IN and (amounts >= 0).all() and amounts @ moves > 0:
                amounts = -amounts  # The investor's view, in which a deposit is money spent.
        elif amounts @ moves >= 0:  # Either sign may stand for money in, so the prices have to tell.
            amounts = -amounts
        shares = amounts if shares is None else shares + amounts
    for j in _unnamed_columns(layout, {column, *named}):
        left = moves if shares is None else moves + np.log1p(np.maximum(shares, -0.99))
        if (amounts := _explaining(rows, j, prices, left, mark)) is not None:
            shares = amounts if shares is None else shares + amounts
    # More than the whole holding cannot have been paid in, so that is in another unit.
    return None if shares is None else np.where((shares > -1) & (shares < 1e3), shares, 0.0)


def _unnamed_columns(layout: Layout, taken: set[int]) -> list[int]:
    """Those whose names neither say that they hold payouts, nor rule it out."""
    width = min(len(layout.header.cells), _MOST_UNNAMED) if layout.header else 0
    return [
        j
        for j in range(width)
        if j not in taken
        and j not in layout.dates
        and not _words(layout.name(j)) & (_NO_AMOUNT | _NO_PAYOUT | PAID_OUT | PAID_IN | FLOWS)
    ]


def _explaining(
    rows: Sequence[Row], column: int, prices: Floats, moves: Floats, mark: DecimalMark | None
) -> Floats | None:
    """A column of any name holds payouts if it is mostly empty, and an amount in it is just what was lost."""
    sample = spread(rows, 50)
    if sum(_amount(row, column, mark) != 0 for row in sample) > len(sample) / 4:
        return None
    shares = np.abs([_amount(row, column, mark) for row in rows]) / prices
    paid = np.log1p(shares)
    outsize = paid > max(0.02, 6 * np.median(np.abs(moves)))
    fits = np.abs(moves + paid) < 0.3 * paid
    return shares if outsize.any() and fits[outsize].mean() > 0.6 else None


def _words(heading: Cell) -> set[str]:
    """Capital gains are paid out, and a day's gain is not. Income is, and a fund of Fixed Income is not."""
    name = set(words(heading))
    is_paid = (name & {"gain", "gains"} and name & {"cap", "capital"}) or name - {"per", "share", "unit"} == {
        "income"
    }
    return name | {"payout"} if is_paid else name


def _flow_columns(layout: Layout, prices: int) -> list[int]:
    names = [_words(cell) for cell in layout.header.cells] if layout.header else []
    named = [
        j
        for j, name in enumerate(names)
        if name & (PAID_OUT | PAID_IN | FLOWS) and not name & _NO_AMOUNT and len(name) <= 5
    ]
    nearest = sorted(set(named) - {prices}, key=lambda j: abs(j - prices))[:_MOST_COLUMNS]
    return [j for j in nearest if _is_of_same_asset(layout, j, prices)]


def _is_of_same_asset(layout: Layout, flows: int, prices: int) -> bool:
    """In a file of several, each has its ticker in its columns' names or above them."""
    if sum(layout.name(j) == layout.name(prices) for j in layout.numbers) > 1:
        return layout.labels(flows)[1:] == layout.labels(prices)[1:]
    own = subject(layout.name(prices))
    others = {
        word for j in layout.numbers if role(layout.name(j)) < Role.RETURN for word in subject(layout.name(j))
    }
    return (others - own).isdisjoint(words(layout.name(flows)))


def _amount(row: Row, column: int, mark: DecimalMark | None) -> float:
    number = numeral(row.at(column))
    if number is None or number.percent:
        return 0.0
    return (number.comma if (number.proves or mark) == "comma" else number.point) or 0.0
