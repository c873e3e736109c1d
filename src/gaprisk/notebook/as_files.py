"""Python objects as the files that a user would upload, so that both meet the same readers and checks.

pandas is never imported: whoever has one of its objects has imported it already.
"""

import csv
import io
import json
import os
import re
from typing import Any

from pydantic_core import to_json

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.market.history import KINDS, History, is_labelled
from gaprisk.engine.market.option_chain import OptionChain
from gaprisk.files.series.names import date_rank
from gaprisk.files.tables.opening import bytes_of

File = tuple[bytes, dict[str, Any]]
"""The content, and the options for reading it that the object has settled."""

_LEAST_NUMBERED_DATE = 190001  # January 1900, as YYYYMM. Smaller numbers in an index are row numbers.
_LIKE_A_DATE = re.compile(r"\d{4}|\d\D+\d|^[A-Za-z]{3}\W\d\d$")


def as_file(source: Any) -> File:
    """From a path, bytes, an open file, a Series, a DataFrame, an array, a History or an OptionChain."""
    if isinstance(source, bytes | str | os.PathLike):
        return bytes_of(source if isinstance(source, bytes) else os.path.expanduser(source)), {}
    if is_labelled(source):
        return _of_frame(source) if source.ndim == 2 else _of_series(source)
    if hasattr(source, "read"):
        content = source.read()
        return content.encode() if isinstance(content, str) else content, {}
    if isinstance(source, History):
        return _of_history(source)
    if isinstance(source, OptionChain):
        return _of_chain(source)
    if hasattr(source, "to_pandas"):
        return as_file(source.to_pandas())
    if isinstance(source, list | tuple | dict) or hasattr(source, "tolist"):
        return to_json(source, fallback=lambda each: each.tolist()), {}
    raise InputError("", f"Give a file's path, a Series or a DataFrame, not {type(source).__name__}.")


def has_dates(labelled: Any) -> bool:
    """Whether the index is meant as dates. If they cannot be read, the reader says so."""
    index = labelled.index
    if len(index) == 0 or index.dtype.kind == "m":
        return False
    if date_rank(str(index.name)):
        return True
    if index.dtype.kind in "iuf":
        return bool(index.min() >= _LEAST_NUMBERED_DATE)
    return any(_LIKE_A_DATE.search(str(label)) for label in index[:3])


def _with_days(labelled: Any) -> Any:
    """A period is dated by its last day."""
    if hasattr(labelled.index, "to_timestamp"):
        return labelled.set_axis(labelled.index.to_timestamp(how="end").normalize())
    return labelled


def _of_series(series: Any) -> File:
    if series.index.nlevels > 1:
        raise InputError("", "This Series has several levels in its index. Keep the dates alone.")
    # A name such as "Close" or "Yield (%)" tells the reader something. One such as 0 would pass for data.
    name = series.name if isinstance(series.name, str) and series.name[:1].isalpha() else "value"
    dated = has_dates(series)
    text = _with_days(series).to_csv(header=[name], index=dated, index_label="date", na_rep="NaN")
    options = {"column": str(1 + dated), "encoding": "utf-8"}
    return text.encode(), options | ({"decimal": "point"} if series.dtype.kind in "iuf" else {})


def _of_frame(frame: Any) -> File:
    frame = _with_days(frame)
    keeps_index = has_dates(frame) or (frame.index.name is not None and frame.index.name not in frame)
    cells = frame.select_dtypes(exclude=["number", "bool", "datetime"]).to_numpy().ravel()
    if any(isinstance(cell, dict) for cell in cells):  # Contracts in the API's own form.
        records = (frame.reset_index() if keeps_index else frame).to_dict("records")
        rows = [
            {name: cell for name, cell in row.items() if cell is not None and cell == cell} for row in records
        ]
        return as_file(rows)
    if any(isinstance(cell, list | tuple) for cell in cells):
        frame = frame.astype(object).map(_list_as_json)
    # Numbers are written with points. Text that was never parsed may have either mark.
    has_comma = any(isinstance(cell, str) and "," in cell and cell[:1].isdigit() for cell in cells)
    options = {"encoding": "utf-8"} | ({} if has_comma else {"decimal": "point"})
    return frame.to_csv(index=keeps_index).encode(), options


def _list_as_json(cell: Any) -> Any:
    return json.dumps(cell, default=str) if isinstance(cell, list | tuple) else cell


def _of_columns(columns: dict[str, Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue().encode()


def _of_history(history: History) -> File:
    columns = ({"date": history.dates} if history.dates else {}) | {"value": history.values.tolist()}
    options = {"kind": history.kind, "per_year": history.per_year, "decimal": "point"}
    return _of_columns(columns), options | ({} if history.kind == KINDS[0] else {"unit": "decimal"})


def _of_chain(chain: OptionChain) -> File:
    columns = {
        "expiry": chain.expiries.tolist(),
        "strike": chain.strikes.tolist(),
        "type": ["call" if is_call else "put" for is_call in chain.is_call],
        "bid": chain.bids.tolist(),
        "ask": chain.asks.tolist(),
    }
    if any(chain.roots.tolist()):
        columns["root"] = chain.roots.tolist()
    if chain.spot is not None:
        columns["underlying_price"] = [chain.spot] * len(chain)
    return _of_columns(columns), {"kind": "option_chain", "as_of": chain.as_of, "decimal": "point"}
