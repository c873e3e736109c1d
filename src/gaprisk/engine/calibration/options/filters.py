"""From a whole chain to the quotes that are fitted."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gaprisk.engine.calibration.options.parity import Expiry, choose_spot, find_expiries
from gaprisk.engine.calibration.options.settings import Filters, OptionSettings
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.market.option_chain import OptionChain
from gaprisk.engine.pricing.black import implied_total_volatilities

MAX_QUOTES = 20_000
MAX_EXPIRIES = 200


@dataclass(frozen=True)
class Quotes:
    """The quotes kept, by expiry and strike. Each array has one entry a quote."""

    chain: OptionChain
    expiries: list[Expiry]
    rows: Integers
    expiry_index: Integers
    strikes: Floats  # as shares of the forward
    units: Floats  # the discounted forward, which turns a share of the forward into money
    spot: float
    filters: Filters
    removed: dict[str, int]
    warnings: list[Caveat]

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def years(self) -> Floats:
        return np.array([each.years for each in self.expiries])[self.expiry_index]

    @cached_property
    def values(self) -> Floats:
        """Mid price less intrinsic value, as shares of the forward."""
        sides = np.where(self.chain.is_call[self.rows], 1, -1)
        return self.chain.mids[self.rows] / self.units - np.maximum(sides * (1 - self.strikes), 0)

    @cached_property
    def spreads(self) -> Floats:
        """In money."""
        return self.chain.asks[self.rows] - self.chain.bids[self.rows]

    @cached_property
    def volatilities(self) -> Floats:
        return implied_total_volatilities(self.strikes, self.values) / np.sqrt(self.years)


class _Sieve:
    """Which quotes are still in, and how many each filter took."""

    def __init__(self, size: int) -> None:
        self.kept = np.ones(size, dtype=bool)
        self.removed: dict[str, int] = {}

    def drop(self, name: str, unwanted: Any) -> None:
        self.removed[name] = int((self.kept & unwanted).sum())
        self.kept &= np.logical_not(unwanted)

    def require_some(self, advice: str) -> None:
        if not self.kept.any():
            raise InputError("/filters", f"No quote is left: {describe_removed(self.removed)}. {advice}")


def describe_removed(removed: dict[str, int]) -> str:
    counts = ", ".join(f"{name} {count:,}" for name, count in removed.items() if count)
    return f"the filters removed {counts or 'none'}"


def select_quotes(chain: OptionChain, settings: OptionSettings) -> Quotes:
    """Apply the filters in order. Raises InputError, with the counts, if nothing is left."""
    if not len(chain):
        raise InputError("/data", "The chain holds no quotes.")
    filters, sieve = settings.filters, _Sieve(len(chain))
    groups = _by_expiry(chain, filters, sieve)
    expiries, warnings = find_expiries(chain, groups, settings)
    spot, spot_warnings = choose_spot(chain, expiries, settings.spot)
    index = np.full(len(chain), -1)
    for at, expiry in enumerate(expiries):
        index[expiry.rows] = at
    forwards, discounts = np.array([(each.forward, each.discount) for each in expiries])[index].T
    sieve.drop("no_forward", index < 0)
    max_spread = 10 * spot / 2000 if filters.max_spread is None else filters.max_spread
    filters = filters.replace(max_spread=max_spread)
    if filters.out_of_the_money is None:
        filters = filters.replace(out_of_the_money=len(np.unique(chain.is_call[sieve.kept])) == 2)

    puts, parity = ~chain.is_call, discounts * (forwards - chain.strikes)
    sieve.drop("in_the_money", (puts != (parity > 0)) & bool(filters.out_of_the_money))
    sieve.drop("zero_bid", (chain.bids <= 0) & filters.positive_bid)
    sieve.drop("crossed", (chain.asks < chain.bids) | (chain.bids < 0))
    sieve.drop("moneyness", np.abs(chain.strikes / spot - 1) > filters.max_moneyness + 1e-12)
    sieve.drop("spread", chain.asks - chain.bids - 1e-9 * chain.asks > max_spread)
    # The arbitrage conditions are on calls, so puts are turned into calls by parity.
    calls, ceilings = chain.mids + puts * parity, discounts * forwards
    floors = np.maximum(parity, 0) + 1e-13 * ceilings
    sieve.drop("arbitrage_bounds", (calls <= floors) | (calls >= ceilings * (1 - 1e-9)))
    if (count := int(sieve.kept.sum())) > MAX_QUOTES:
        raise InputError("/filters", f"{count:,} quotes pass the filters, and the limit is {MAX_QUOTES:,}.")
    slack = (chain.asks - chain.bids) / 2 * (filters.arbitrage == "tradable") + 1e-12 * ceilings
    for name, violations in (
        ("arbitrage_slope", _slope_violations),
        ("arbitrage_convexity", _convexity_violations),
    ):
        unwanted = np.zeros(len(chain), dtype=bool)
        for expiry in expiries if filters.arbitrage != "ignore" else []:
            rows = expiry.rows[sieve.kept[expiry.rows]]
            for part in [rows] if filters.out_of_the_money else [rows[puts[rows]], rows[~puts[rows]]]:
                table = np.array([expiry.discount * chain.strikes[part], calls[part], slack[part]])
                unwanted[part[_offenders(table, violations)]] = True
        sieve.drop(name, unwanted)
    sieve.require_some("Loosen the filters.")

    rows = np.concatenate([expiry.rows[sieve.kept[expiry.rows]] for expiry in expiries])
    used, position = np.unique(index[rows], return_inverse=True)
    expiries, strikes, units = [expiries[at] for at in used], (chain.strikes / forwards)[rows], ceilings[rows]
    warnings += spot_warnings
    return Quotes(chain, expiries, rows, position, strikes, units, spot, filters, sieve.removed, warnings)


def _by_expiry(chain: OptionChain, filters: Filters, sieve: _Sieve) -> list[Integers]:
    """The rows of each wanted date and root, by rising strike."""
    days = chain.days
    names, roots = np.unique(np.char.upper(chain.roots), return_inverse=True)
    wanted = [root.strip().upper() for root in filters.roots or names.tolist()]
    if filters.roots and not np.isin(names, wanted).any():
        known = ", ".join(filter(None, names[:20].tolist())) or "none"
        raise InputError("/filters/roots", f"The chain has none of these roots. It has {known}.")
    sieve.drop("expired", days <= 0)
    sieve.drop("roots", ~np.isin(names, wanted)[roots] & bool(filters.roots))
    sieve.drop("days", (days < filters.min_days) | (days > filters.max_days))
    sieve.require_some(f"Expiries lie from {days.min()} to {days.max()} days after {chain.as_of}.")
    # Of quotes for the same option, the tightest that has a bid comes first and stays.
    spreads = np.where((chain.bids > 0) & (chain.asks >= chain.bids), chain.asks - chain.bids, np.inf)
    order = np.lexsort((chain.mids, spreads, chain.is_call, chain.strikes, roots, days))
    same = np.diff(np.array([days, roots, chain.strikes, chain.is_call])[:, order]) == 0
    repeated = np.zeros(len(chain), dtype=bool)
    repeated[order[1:]] = same.all(axis=0)
    sieve.drop("duplicate", repeated)
    order = order[sieve.kept[order]]
    cuts = np.flatnonzero(np.diff(days[order]) | np.diff(roots[order])) + 1
    if len(cuts) >= MAX_EXPIRIES:
        raise InputError(
            "/filters", f"{len(cuts) + 1:,} expiries are wanted, and the limit is {MAX_EXPIRIES}."
        )
    return np.split(order, cuts)


def _slope_violations(strikes: Floats, calls: Floats, slack: Floats) -> Floats:
    """By how much each call spread costs less than 0, or more than its discounted width."""
    fall = calls[:-1] - calls[1:]
    return np.maximum(np.maximum(-fall, fall - np.diff(strikes)) - slack[:-1] - slack[1:], 0)


def _convexity_violations(strikes: Floats, calls: Floats, slack: Floats) -> Floats:
    """By how much each butterfly costs less than 0."""
    share, asks = (strikes[2:] - strikes[1:-1]) / (strikes[2:] - strikes[:-2]), calls + slack
    return np.maximum((calls - slack)[1:-1] - share * asks[:-2] - (1 - share) * asks[2:], 0)


def _offenders(table: Floats, violations: Any) -> list[int]:
    """Columns to remove so that no arbitrage is left. One bad quote must not take its neighbours with it."""
    left, removed = np.arange(table.shape[1]), []
    while (sizes := violations(*table)).any():
        worst = int(sizes.argmax())
        first = max(worst - 3, 0)
        window = table[:, first : worst + 6]
        suspects = range(worst, worst + 1 + len(left) - len(sizes))
        rests = [np.delete(window, at - first, axis=1) for at in suspects]
        scores = [
            (violations(*rest).sum() + _convexity_violations(*rest).sum(), _roughness(rest)) for rest in rests
        ]
        offender = suspects[scores.index(min(scores))]
        removed.append(int(left[offender]))
        left, table = np.delete(left, offender), np.delete(table, offender, axis=1)
    return removed


def _roughness(table: Floats) -> float:
    """How much the implied density zigzags. It settles which suspect goes when either would do."""
    strikes, calls, _ = table
    densities = np.diff(np.diff(calls) / np.diff(strikes)) / (strikes[2:] - strikes[:-2])
    return float(np.abs(np.diff(densities)).sum())
