"""The quotes of one underlying's European options at one moment."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from gaprisk.engine.core.spec import Floats

_COLUMNS = {
    "expiries": "datetime64[D]",
    "strikes": float,
    "is_call": bool,
    "bids": float,
    "asks": float,
    "roots": str,
}


@dataclass(frozen=True, eq=False)
class OptionChain:
    """One entry a quote, in any order. Lists are taken too, and become arrays.

    A lone price has bid = ask, and a missing bid or ask is 0. A root is a product's symbol, such as SPX
    or SPXW, or "" where there is none. Expired quotes may stay in: the filters count and drop them.
    """

    as_of: date
    expiries: NDArray[np.datetime64]
    strikes: Floats
    is_call: NDArray[np.bool_]
    bids: Floats
    asks: Floats
    roots: NDArray[np.str_]
    spot: float | None = None

    def __post_init__(self) -> None:
        for name, kind in _COLUMNS.items():
            column = np.array(getattr(self, name), dtype=kind)  # type: ignore[call-overload]
            if column.shape != (len(self.strikes),):
                raise ValueError(f"{name} must have one entry for each of {len(self.strikes)} quotes.")
            if kind is float and not np.isfinite(column).all():
                raise ValueError(f"{name} must be finite. Give 0 for a missing bid or ask.")
            column.flags.writeable = False
            object.__setattr__(self, name, column)

    def __len__(self) -> int:
        return len(self.strikes)

    @property
    def days(self) -> NDArray[np.int64]:
        """Calendar days from `as_of` to each quote's expiry."""
        return (self.expiries - np.datetime64(self.as_of, "D")).astype(np.int64)

    @property
    def mids(self) -> Floats:
        return (self.bids + self.asks) / 2
