"""What one version holds, and how it is read from a file, summed up and packed."""

import io
from dataclasses import fields
from typing import Any

import numpy as np

from gaprisk.app.datasets.schemas import ChainSummary, Observation, Summary
from gaprisk.app.versions.tables import Version
from gaprisk.engine.market.option_chain import OptionChain
from gaprisk.files import read_chain, read_series
from gaprisk.files.options import Kind, ReadOptions
from gaprisk.files.report import Content, Reading
from gaprisk.files.series.series import Series

_QUOTE_ARRAYS = [each.name for each in fields(OptionChain) if each.name not in ("as_of", "spot")]


def read_content(
    file: bytes, kind: Kind, options: ReadOptions, earlier: Reading | None = None
) -> Content[Any]:
    """`earlier` is how the dataset that this file adds to was read."""
    given = options.model_dump(include=set(ReadOptions.model_fields))
    if kind == "option_chain":
        return read_chain(file, **given)
    return read_series(file, kind, earlier=earlier, **given)


def pack(content: Content[Any]) -> tuple[Summary, bytes]:
    data, reading, warnings = content
    facts: dict[str, Any]
    if isinstance(data, Series):
        first, last = (Observation(date=data.date_at(i), value=data.values[i]) for i in (0, -1))
        facts, names = (
            {"per_year": data.per_year, "first": first, "last": last},
            ["dates", "values", "payouts"],
        )
    else:
        chain = ChainSummary(
            as_of=data.as_of,
            spot=data.spot,
            calls=int(data.is_call.sum()),
            puts=int((~data.is_call).sum()),
            expired=int((data.days <= 0).sum()),
            expiries=np.unique(data.expiries[data.days > 0]).tolist(),
            roots=sorted(set(data.roots.tolist()) - {""}),
        )
        facts, names = {"chain": chain}, _QUOTE_ARRAYS
    buffer = io.BytesIO()
    np.savez_compressed(
        buffer, **{name: array for name in names if (array := getattr(data, name)) is not None}
    )
    return Summary(count=len(data), reading=reading, warnings=warnings, **facts), buffer.getvalue()


def unpack(kind: Kind, version: Version) -> Content[Any]:
    summary = Summary.model_validate(version.summary)
    arrays = dict(np.load(io.BytesIO(version.content), allow_pickle=False))
    data: Series | OptionChain
    if summary.chain:
        data = OptionChain(as_of=summary.chain.as_of, spot=summary.chain.spot, **arrays)
    else:
        assert kind != "option_chain"
        assert summary.per_year
        data = Series(kind, arrays.get("dates"), arrays["values"], summary.per_year, arrays.get("payouts"))
    return Content(data, summary.reading, summary.warnings)
