"""A stored version and a new file, joined into the next version."""

from dataclasses import replace
from typing import Any

import numpy as np

from gaprisk.app.datasets.schemas import AdditionQuery
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.market.option_chain import OptionChain
from gaprisk.files.chains.quotes import chain_of, chain_warnings, quotes_of
from gaprisk.files.options import Mending
from gaprisk.files.report import ROWS_SHOWN, Content
from gaprisk.files.series.checks import reading_warnings, series_warnings
from gaprisk.files.series.false_moves import mended, with_payouts_added_back
from gaprisk.files.series.names import Role, role
from gaprisk.files.series.series import Series
from gaprisk.files.tables.table import MAX_ROWS, FileError, quoted

_SAME = 1e-9  # Vendors print the same price to different lengths.
_OF_ONE_UPLOAD = ("replaced_values", "changed_column")


def joined(stored: Content[Any], added: Content[Any], query: AdditionQuery) -> Content[Any] | None:
    """None if the file changes nothing."""
    join = _longer_series if isinstance(stored.data, Series) else _next_chain
    content = join(stored, added, query)
    if content and len(content.data) > 2 * MAX_ROWS:
        raise FileError(f"The dataset would pass {2 * MAX_ROWS:,} observations, the limit. Start a new one.")
    return content


def _longer_series(
    stored: Content[Series], added: Content[Series], query: AdditionQuery
) -> Content[Any] | None:
    old, mending = stored.data, added.reading.mending or Mending()
    lasting = [warning for warning in stored.warnings if warning.code not in _OF_ONE_UPLOAD]
    warnings = {warning.code: warning for warning in reading_warnings(lasting + added.warnings)}
    whole, clash = _join_series(_made_ready(stored, added.data, mending), added.data, query)
    series, dropped = mended(whole, mending)
    is_same = np.array_equal(series.values, old.values) and series.date_at(-1) == old.date_at(-1)
    if is_same and series.per_year == old.per_year and added.reading.mending == stored.reading.mending:
        return None
    if clash:
        warnings["replaced_values"] = Caveat(code="replaced_values", message=clash)
    before, now = stored.reading.column or "", added.reading.column or ""
    if role(before) != role(now) and max(role(before), role(now)) <= Role.CLOSE:
        message = f"The last file's column was {quoted(before)}, and this one's is {quoted(now)}."
        warnings["changed_column"] = Caveat(code="changed_column", message=message)
    days = sorted({*stored.reading.mended, *added.reading.mended, *filter(None, map(whole.date_at, dropped))})
    reading = added.reading.model_copy(update={"mended": days[-ROWS_SHOWN:]})
    return Content(series, reading, [*warnings.values(), *series_warnings(series, mending)])


def _made_ready(stored: Content[Series], new: Series, mending: Mending) -> Series:
    """The stored observations, mended as the new ones were."""
    old, was = stored.data, stored.reading.mending or Mending()
    if mending.zeros == "missing" and old.values.any():
        old = old.only(old.values != 0)
    if mending.payouts != "add_back":
        if was.payouts == "add_back":
            raise InputError("/payouts", "This dataset's payouts have been added back. Upload a new one.")
        return old
    old = old if was.payouts == "add_back" else with_payouts_added_back(old)
    if new.payouts is None:
        return old
    later = new.payouts if old.dates is None or new.dates is None else new.payouts[new.dates > old.dates[-1]]
    return replace(old, values=old.values / np.prod(1 + later))


def _join_series(stored: Series, new: Series, query: AdditionQuery) -> tuple[Series, str | None]:
    """Both series' observations, and what to say of those that were replaced."""
    if (stored.dates is None) != (new.dates is None):
        raise FileError(
            "The dataset has dates, and these observations have none. Give each a date."
            if new.dates is None
            else "The dataset has no dates, so dated observations have no place in it. Give values only."
        )
    values, payouts = np.concatenate([stored.values, new.values]), None
    if stored.payouts is not None or new.payouts is not None:
        payouts = np.concatenate(
            [np.zeros(len(s)) if s.payouts is None else s.payouts for s in (stored, new)]
        )
    both = Series(stored.kind, None, values, query.per_year or stored.per_year, payouts)
    if stored.dates is None or new.dates is None:
        return both, None
    shared, old_at, new_at = np.intersect1d(stored.dates, new.dates, return_indices=True)
    differs = ~np.isclose(stored.values[old_at], new.values[new_at], rtol=_SAME, atol=0)
    clash = None
    if differs.any():
        at = differs.argmax()
        clash = (
            f"{differs.sum():,} of the dates already had another value, first {shared[at]}: "
            f"{stored.values[old_at[at]]:.15g} before, and {new.values[new_at[at]]:.15g} now."
        )
        if not query.overwrite:
            raise InputError(
                "/overwrite", f"{clash} Leave them out, or give overwrite=true to take the new values."
            )
    dates = np.concatenate([stored.dates, new.dates])
    kept = np.delete(np.arange(len(both)), np.where(differs, old_at, len(stored) + new_at))
    return replace(both, dates=dates).only(kept[dates[kept].argsort()]), clash


def _next_chain(
    stored: Content[OptionChain], added: Content[OptionChain], query: AdditionQuery
) -> Content[Any] | None:
    old = stored.data
    if (chain := _join_chains(old, added.data, query.overwrite)) is None:
        return None
    messages = {}
    if chain.as_of < old.as_of:
        messages["older_as_of"] = (
            f"These quotes are of {chain.as_of}, and the last version's were of {old.as_of}."
        )
    if len(chain) < (running := int((old.expiries > np.datetime64(chain.as_of)).sum())) / 2:
        messages["missing_quotes"] = (
            f"There are {len(chain):,} quotes, and the last version had {running:,} that have not expired. "
            "Check that the file is whole."
        )
    if chain.spot and old.spot and not 2 / 3 < chain.spot / old.spot < 3 / 2:
        messages["changed_spot"] = (
            f"The spot price went from {old.spot:g} to {chain.spot:g}. Check the underlying."
        )
    if chain.as_of > old.as_of and np.array_equal(chain.mids, old.mids):
        messages["unchanged_values"] = f"Every quote is the same as on {old.as_of}."
    # Within a day the earlier quotes stay, and so does what was said of them.
    files = (stored, added) if chain.as_of == old.as_of else (added,)
    lasting = [
        w
        for file in files
        for w in _from_reading(file)
        if w.code not in ("missing_quotes", "unchanged_values")
    ]
    changes = [Caveat(code=code, message=message) for code, message in messages.items()]
    return Content(chain, added.reading, [*dict.fromkeys(lasting), *changes, *chain_warnings(chain)])


def _from_reading(content: Content[OptionChain]) -> list[Caveat]:
    of_quotes = chain_warnings(content.data)
    return [warning for warning in content.warnings if warning not in of_quotes]


def _join_chains(stored: OptionChain, new: OptionChain, overwrite: bool) -> OptionChain | None:
    """A chain is of one day, so another day's quotes take the place of all the old ones."""
    if new.as_of != stored.as_of:
        if new.as_of < stored.as_of and not overwrite:
            raise InputError(
                "/overwrite",
                f"These quotes are of {new.as_of}, and the dataset's are of {stored.as_of}. Upload them as a "
                "new dataset, or give overwrite=true.",
            )
        return new

    old = set(quotes_of(stored))
    fresh = set(quotes_of(new)) - old
    if not fresh:
        return None
    options = {quote.option for quote in fresh}
    outdated = {quote for quote in old if quote.option in options}
    if outdated and not overwrite:
        raise InputError(
            "/overwrite",
            f"{len(outdated):,} of these options already have another quote for {new.as_of}. Leave them out, "
            "or give overwrite=true to take the new quotes.",
        )
    return chain_of((old - outdated) | fresh, new.as_of, new.spot or stored.spot)
