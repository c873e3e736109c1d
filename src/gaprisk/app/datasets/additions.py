"""A stored version and a new file, joined into the next version."""

from dataclasses import replace

import numpy as np

from gaprisk.app.datasets.contents import Content
from gaprisk.app.datasets.files.table import MAX_ROWS, FileError
from gaprisk.app.datasets.quotes import chain_of, quotes_of
from gaprisk.app.datasets.schemas import AdditionQuery
from gaprisk.app.datasets.series import Series, without_doubts
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.market.option_chain import OptionChain

_SAME = 1e-9  # Vendors print the same price to different lengths.


def joined(stored: Series | OptionChain, added: Content, query: AdditionQuery) -> Content | None:
    """None if the file changes nothing."""
    content: Content | None
    if isinstance(stored, Series):
        assert isinstance(added.data, Series)
        content = _join_series(stored, added.data, added, query)
    else:
        assert isinstance(added.data, OptionChain)
        chain = _join_chains(stored, added.data, query.overwrite)
        content = None if chain is None else replace(added, data=chain)
    if content and len(content.data) > 2 * MAX_ROWS:
        raise FileError(f"The dataset would pass {2 * MAX_ROWS:,} observations, the limit. Start a new one.")
    return content


def _join_series(stored: Series, new: Series, added: Content, query: AdditionQuery) -> Content | None:
    per_year = query.per_year or stored.per_year
    lasting = [warning for warning in without_doubts(stored.warnings) if warning.code != "replaced_values"]
    warnings = {warning.code: warning for warning in lasting + added.warnings}
    if stored.dates is None or new.dates is None:
        if stored.dates is not None:
            raise FileError("The dataset has dates, and these observations have none. Give each a date.")
        if new.dates is not None:
            raise FileError(
                "The dataset has no dates, so dated observations have no place in it. Give values only."
            )
        series = Series(stored.kind, None, np.concatenate([stored.values, new.values]), per_year)
        return Content(series, added.reading, list(warnings.values()))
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
    return Content(
        Series(stored.kind, dates[order], values[order], per_year), added.reading, list(warnings.values())
    )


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
