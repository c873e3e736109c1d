"""What one version holds, and how it is read from a file, summed up and packed."""

import io
from dataclasses import dataclass, fields

import numpy as np

from gaprisk.app.datasets.quotes import chain_doubts
from gaprisk.app.datasets.readers.chains import read_chain
from gaprisk.app.datasets.readers.history import read_series
from gaprisk.app.datasets.readers.options import Kind, ReadOptions
from gaprisk.app.datasets.readers.report import Reading
from gaprisk.app.datasets.schemas import ChainSummary, Observation, Summary
from gaprisk.app.datasets.series import Series, doubts
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.market.option_chain import OptionChain

_QUOTE_ARRAYS = [each.name for each in fields(OptionChain) if each.name not in ("as_of", "spot")]


@dataclass(frozen=True)
class Content:
    """`warnings` are those that reading gave. Doubts about the data itself are found afresh."""

    data: Series | OptionChain
    reading: Reading
    warnings: list[Caveat]

    def summary(self) -> Summary:
        data = self.data
        if isinstance(data, Series):
            first, last = (Observation(date=data.date_at(i), value=data.values[i]) for i in (0, -1))
            return Summary(
                count=len(data),
                per_year=data.per_year,
                first=first,
                last=last,
                reading=self.reading,
                warnings=self.warnings + doubts(data),
            )
        chain = ChainSummary(
            as_of=data.as_of,
            spot=data.spot,
            calls=int(data.is_call.sum()),
            puts=int((~data.is_call).sum()),
            expired=int((data.days <= 0).sum()),
            expiries=np.unique(data.expiries[data.days > 0]).tolist(),
            roots=sorted(set(data.roots.tolist()) - {""}),
        )
        return Summary(
            count=len(data), chain=chain, reading=self.reading, warnings=self.warnings + chain_doubts(data)
        )

    def packed(self) -> bytes:
        names = ("dates", "values") if isinstance(self.data, Series) else _QUOTE_ARRAYS
        arrays = {name: array for name in names if (array := getattr(self.data, name)) is not None}
        buffer = io.BytesIO()
        np.savez_compressed(buffer, **arrays)
        return buffer.getvalue()


def read_content(file: bytes, kind: Kind, options: ReadOptions, earlier: Reading | None = None) -> Content:
    """`earlier` is how the dataset that this file adds to was read."""
    if kind == "option_chain":
        return Content(*read_chain(file, options))
    series, reading = read_series(file, kind, options, earlier)
    return Content(series, reading, series.warnings)


def unpack(kind: Kind, summary: Summary, packed: bytes) -> Series | OptionChain:
    arrays = dict(np.load(io.BytesIO(packed), allow_pickle=False))
    if kind != "option_chain":
        assert summary.per_year is not None
        return Series(kind, arrays.get("dates"), arrays["values"], summary.per_year, summary.warnings)
    assert summary.chain is not None
    return OptionChain(as_of=summary.chain.as_of, spot=summary.chain.spot, **arrays)
