"""Market data: the S&P 500 that `arch` ships, and files that the user has downloaded."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats
from gaprisk.files.options import SeriesKind
from gaprisk.files.series.reader import read_series
from gaprisk.files.series.series import Series


@dataclass(frozen=True)
class Files:
    """Each is None if it was not given."""

    sp500: Series | None = None
    t_bills: Series | None = None
    msft: Series | None = None


def shipped_sp500(first_year: int, last_year: int) -> Floats:
    """Daily closes, which run from 1999 to 2018."""
    from arch.data import sp500

    return sp500.load()["Adj Close"][str(first_year) : str(last_year)].to_numpy()


def read(path: Path, kind: SeriesKind, start: date, end: date) -> Series:
    """The daily observations of a window, which the file must cover. Rates are in percent."""
    unit = "percent" if kind == "rates" else None
    series = read_series(path.read_bytes(), kind, unit=unit).data.between(start, end)
    if series.dates is None or len(series) < 0.98 * 250 * (end - start).days / 365.25:
        raise InputError("", f"It needs dated, daily {kind} from {start} to {end}.")
    return series
