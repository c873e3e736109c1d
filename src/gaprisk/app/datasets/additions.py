"""A stored version and a new file, joined into the next version."""

from typing import Any

import numpy as np

from gaprisk.app.datasets.schemas import AdditionQuery
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.market.option_chain import OptionChain
from gaprisk.files.chains.quotes import chain_of, chain_warnings, quotes_of
from gaprisk.files.report import Content
from gaprisk.files.series.checks import reading_warnings, series_warnings
from gaprisk.files.series.series import Series
from gaprisk.files.tables.table import MAX_ROWS, FileError

_SAME = 1e-9  # Vendors print the same price to different lengths.


def joined(stored: Content[Any], added: Content[Any], query: AdditionQuery) -> Content[Any] | None:
    """None if the file changes nothing."""
    if isinstance(stored.data, Series):
        lasting = [warning for warning in stored.warnings if warning.code != "replaced_values"]
        warnings = {warning.code: warning for warning in reading_warnings(lasting + added.warnings)}
        data: Any = _join_series(stored.data, added.data, warnings, query)
    else:
        outdated = chain_warnings(added.data)
        warnings = {str(n): warning for n, warning in enumerate(added.warnings) if warning not in outdated}
        data = _join_chains(stored.data, added.data, query.overwrite)
    if data is None:
        return None
    if len(data) > 2 * MAX_ROWS:
        raise FileError(f"The dataset would pass {2 * MAX_ROWS:,} observations, the limit. Start a new one.")
    fresh = series_warnings(data) if isinstance(data, Series) else chain_warnings(data)
    return Content(data, added.reading, [*warnings.values(), *fresh])


def _join_series(
    stored: Series, new: Series, warnings: dict[str, Caveat], query: AdditionQuery
) -> Series | None:
    per_year = query.per_year or stored.per_year
    if stored.dates is None or new.dates is None:
        if stored.dates is not None:
            raise FileError("The dataset has dates, and these observations have none. Give each a date.")
        if new.dates is not None:
            raise FileError(
                "The dataset has no dates, so dated observations have no place in it. Give values only."
            )
        return Series(stored.kind, None, np.concatenate([stored.values, new.values]), per_year)
    shared, old_at, new_at = np.intersect1d(stored.dates, new.dates, return_indices=True)
    differs = ~np.isclose(stored.values[old_at], new.values[new_at], rtol=_SAME, atol=0)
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
        warnings["replaced_values"] = Caveat(code="replaced_values", message=clash)
    elif len(shared) == len(new) and per_year == stored.per_year:
        return None
    values = stored.values.copy()
    values[old_at[differs]] = new.values[new_at[differs]]
    dates = np.concatenate([stored.dates, np.delete(new.dates, new_at)])
    values = np.concatenate([values, np.delete(new.values, new_at)])
    order = dates.argsort()
    return Series(stored.kind, dates[order], values[order], per_year)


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
