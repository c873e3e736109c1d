"""The public readers. Each takes what `as_file` takes, and reads it as the service reads an upload."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

from gaprisk import files
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.market.history import KINDS, History, Kind, is_labelled
from gaprisk.engine.market.option_chain import OptionChain
from gaprisk.engine.market.rates import Curve
from gaprisk.engine.risk.book.contracts import BookContract
from gaprisk.files.books.columns import COLUMNS, flat
from gaprisk.files.tables.dates import today
from gaprisk.notebook.as_files import as_file, has_dates
from gaprisk.notebook.sources import Source, noted
from gaprisk.views.frames import of_records


class DataWarning(UserWarning):
    """A reason to doubt what was read. It comes back among the warnings of every result that rests on it."""


@dataclass(frozen=True, repr=False)
class Book:
    """Contracts, and the day of their values. Give it to a `Valuation` as `contracts`."""

    contracts: tuple[BookContract, ...]
    name: str | None
    as_of: date
    warnings: list[Caveat]

    def __len__(self) -> int:
        return len(self.contracts)

    def __repr__(self) -> str:
        return f"<Book of {len(self):,} contracts, as of {self.as_of}>"

    def to_frame(self) -> Any:
        """A row for each contract, with a book file's columns."""
        return of_records([dict(zip(COLUMNS, flat(each), strict=True)) for each in self.contracts])


def read_history(source: Any, kind: Kind = "prices", **options: Any) -> History:
    """Prices, returns, log returns or rates, from a file, a Series or a DataFrame.

    `options` are those of an upload, such as `column`, `unit` and `per_year`.
    """
    history, caveats = history_in(source, kind, **options)
    _tell(caveats)
    return history


def read_chain(source: Any, **options: Any) -> OptionChain:
    """An option chain, from a file or a DataFrame. `options` are those of an upload, such as `as_of`."""
    chain, caveats = chain_in(source, **options)
    _tell(caveats)
    return chain


def read_curve(source: Any, **options: Any) -> Curve:
    """Zero rates by maturity, from a file, a Series or a DataFrame. `options` include `compounding`."""
    if is_labelled(source) and (source.ndim == 1 or source.index.name is not None):
        source = source.reset_index(name="rate") if source.ndim == 1 else source.reset_index()
    content, options = _opened(source, options)
    curve, _, caveats = files.read_curve(content, **options)
    _tell(caveats)
    return noted(curve, Source(tuple(caveats)))


def read_book(source: Any, **options: Any) -> Book:
    """A book, from a file or a DataFrame. `options` are those of an upload, such as `as_of` and `columns`."""
    book = book_in(source, **options)
    _tell(book.warnings)
    return book


def _tell(caveats: Iterable[Caveat]) -> None:
    for each in caveats:
        warnings.warn(f"{each.code}: {each.message}", DataWarning, stacklevel=3)


def _opened(source: Any, options: dict[str, Any]) -> tuple[bytes, dict[str, Any]]:
    content, settled = as_file(source)
    settled.pop("kind", None)
    return content, settled | options


def history_in(source: Any, kind: Kind, **options: Any) -> tuple[History, list[Caveat]]:
    if kind not in KINDS:
        raise InputError("/kind", f"Give one of {', '.join(KINDS)} as the kind.")
    content, options = _opened(source, options)
    series, _, caveats = files.read_series(content, kind, **options)
    return noted(series.history(), Source(tuple(caveats))), caveats


def chain_in(source: Any, **options: Any) -> tuple[OptionChain, list[Caveat]]:
    content, options = _opened(source, options)
    chain, _, caveats = files.read_chain(content, **options)
    return noted(chain, Source(tuple(caveats))), caveats


def book_in(source: Any, **options: Any) -> Book:
    content, options = _opened(source, options)
    book = files.read_book(content, **options)
    # A valuation finds out for itself what has matured. A book with no date has been given today's.
    lasting = tuple(each for each in book.warnings if each.code != "matured_contracts")
    origin = Source(lasting, None if book.as_of == today() else book.as_of)
    return Book(tuple(noted(each, origin) for each in book.contracts), book.name, book.as_of, book.warnings)


def history_with_series(fields: dict[str, Any], validate: Callable[[Any], History]) -> History:
    """`History(prices=series)`, and its like for the other kinds."""
    kind = next(kind for kind in KINDS if is_labelled(fields.get(kind)))
    series, per_year = fields[kind], fields.get("per_year")
    if fields.get("dates") is not None:
        return validate(fields)
    if _is_intraday(series.index):
        if per_year is None:
            raise InputError("/per_year", "The Series has several values a day. Give their number in a year.")
        return validate(fields | {kind: series.sort_index().dropna().tolist()})
    if per_year is not None and not has_dates(series):
        return validate(fields | {kind: series.dropna().to_numpy().ravel()})
    unit = None if kind == "prices" else "decimal"
    history, caveats = history_in(series, kind, per_year=per_year, unit=unit)
    read = {kind: getattr(history, kind), "dates": history.dates, "per_year": history.per_year}
    return noted(validate(fields | read), Source(tuple(caveats)))


def _is_intraday(index: Any) -> bool:
    return hasattr(index, "normalize") and index.is_unique and not index.normalize().is_unique
