"""An option chain as single quotes, and the reasons to doubt one."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from itertools import pairwise
from typing import Literal, NamedTuple

from gaprisk.engine.core.results import Caveat
from gaprisk.engine.market.option_chain import OptionChain

Side = Literal["call", "put"]


class Quote(NamedTuple):
    expiry: date
    strike: float
    is_call: bool
    bid: float
    ask: float
    root: str

    @property
    def option(self) -> tuple[date, float, bool, str]:
        return self.expiry, self.strike, self.is_call, self.root


def apparent_side(prices: Iterable[tuple[date, float, float]]) -> Side | None:
    """From expiries, strikes and prices: calls get cheaper as the strike rises, and puts dearer."""
    smiles = defaultdict(list)
    for expiry, strike, price in prices:
        smiles[expiry].append((strike, price))
    steps = [(b[0] - a[0], b[1] - a[1]) for smile in smiles.values() for a, b in pairwise(sorted(smile))]
    falls, rises = sum(change < 0 for _, change in steps), sum(change > 0 for _, change in steps)
    if min(falls, rises) >= 0.1 * (falls + rises) or sum(gap == 0 for gap, _ in steps) > 0.3 * len(steps):
        return None
    return "call" if falls > rises else "put"


def chain_of(quotes: Iterable[Quote], as_of: date, spot: float | None) -> OptionChain:
    """In one order, whatever the file's was."""
    return OptionChain(as_of, *zip(*sorted(quotes), strict=True), spot=spot)  # type: ignore[arg-type, misc]


def quotes_of(chain: OptionChain) -> list[Quote]:
    columns = (chain.expiries, chain.strikes, chain.is_call, chain.bids, chain.asks, chain.roots)
    return [Quote(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def chain_warnings(chain: OptionChain) -> list[Caveat]:
    """What in these quotes could hinder a fit."""
    messages = {}
    quotes = quotes_of(chain)
    for is_call, side, other in ((True, "call", "put"), (False, "put", "call")):
        if (
            apparent_side((q.expiry, q.strike, q.bid + q.ask) for q in quotes if q.is_call == is_call)
            == other
        ):
            messages["swapped_types"] = (
                f"The {side}s' prices vary with the strike as {other}s' do. Check the types."
            )
    if expired := int((chain.days <= 0).sum()):
        messages["expired_options"] = (
            f"{expired:,} quotes had expired by {chain.as_of}. A fit leaves them out."
        )
    if chain.is_call.all() or not chain.is_call.any():
        messages["one_sided_chain"] = (
            f"The chain has only {'calls' if chain.is_call[0] else 'puts'}, so put-call parity cannot give "
            "its forwards and discount factors. A fit needs you to supply them."
        )
    if crossed := int(((chain.bids > chain.asks) & (chain.asks > 0)).sum()):
        messages["crossed_quotes"] = f"{crossed:,} quotes have a bid above the ask."
    if repeats := len(chain) - len({quote.option for quote in quotes}):
        messages["repeated_options"] = (
            f"{repeats:,} options are quoted again at another price. If the file mixes products, tell them "
            "apart in a column named root."
        )
    return [Caveat(code=code, message=message) for code, message in messages.items()]
