"""A grid of cells, whatever file it came from, and the limits on its size."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import takewhile
from typing import Any, Literal, NamedTuple, TypeVar

from gaprisk.engine.core.errors import InputError

MAX_BYTES = 32 * 2**20
MAX_UNPACKED_BYTES = 64 * 2**20
MAX_ROWS = 200_000
MAX_COLUMNS = 2_000
MAX_CELLS = 4_000_000
MAX_SHEETS = 50

Cell = str | float | datetime
Format = Literal["csv", "json", "xlsx", "xls"]
T = TypeVar("T")

_LOOSE_CELLS = 500_000  # Beyond these, rows of text are packed, and slower to read.
_QUOTED = 60
_UNPRINTABLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\u200b-\u200f\u202a-\u202e\ufeff\ud800-\udfff]")


class Percentage(float):
    """A workbook's number that is shown with a percent sign. Its value is already a decimal."""


class Uncalculated(str):
    """A workbook's formula that has no stored value. The text names the cell."""


class _PackedCells(Sequence[str]):
    """A row's cells, joined in groups. As strings of their own, they take eight times the file's size."""

    __slots__ = ("_size", "_texts")
    _GAP, _GROUP = "\x1f", 20  # `printable` leaves no such gap in a cell.

    def __init__(self, cells: Sequence[Any]) -> None:
        self._size = len(cells)
        self._texts = tuple(
            self._GAP.join(cells[j : j + self._GROUP]) for j in range(0, len(cells), self._GROUP)
        )

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        text, place = divmod(range(self._size)[index], self._GROUP)
        return self._texts[text].split(self._GAP, place + 1)[place]

    def __iter__(self) -> Iterator[str]:
        return iter(self._GAP.join(self._texts).split(self._GAP))

    def __eq__(self, other: Any) -> bool:
        return list(self) == list(other)


class Row(NamedTuple):
    """A row that holds something, with the number that its author sees beside it."""

    number: int
    cells: Sequence[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """Text is trimmed, an empty cell is "", and empty rows are left out."""

    rows: list[Row]
    format: Format
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    details: dict[str, Cell] = field(default_factory=dict)  # What a JSON file says beside its table.


class FileError(InputError):
    """A fault in the file itself, which no option would settle."""

    def __init__(self, detail: str) -> None:
        super().__init__("/file", detail)


class RowErrors(FileError):
    """Faults in several cells, told together."""

    def __init__(self, *details: str) -> None:
        super().__init__(" ".join(details))
        self.details = details


class TooLargeError(FileError):
    """A file past one of the limits."""

    def __init__(self, limit: str) -> None:
        super().__init__(f"The file has more than {limit}, the limit. Remove what is not needed.")


def collect(rows: Iterable[tuple[int, Sequence[Cell]]], *, is_text: bool = False) -> list[Row]:
    """The rows that hold something, stopping as soon as a limit is passed."""
    kept: list[Row] = []
    total = 0
    for number, cells in rows:
        total += len(cells)
        if total > MAX_CELLS:
            raise TooLargeError(f"{MAX_CELLS:,} cells")
        if cells.count("") == len(cells):
            continue
        if any(cell != "" for cell in cells[MAX_COLUMNS:]):
            raise TooLargeError(f"{MAX_COLUMNS:,} columns")
        if len(kept) == MAX_ROWS:
            raise TooLargeError(f"{MAX_ROWS:,} rows")
        cells = cells[:MAX_COLUMNS]
        kept.append(Row(number, _PackedCells(cells) if is_text and total > _LOOSE_CELLS else cells))
    return kept


def refuse_uncalculated(rows: Iterable[Row], columns: Iterable[int]) -> None:
    """Such a cell is not empty: it has a value, which the file does not tell."""
    columns = list(columns)
    for cell in (row.at(column) for row in rows for column in columns):
        if isinstance(cell, Uncalculated):
            raise FileError(
                f"There is a {cell} with no stored value. Open the workbook in a spreadsheet, recalculate "
                "it, and save it again."
            )


def printable(text: str) -> str:
    """Without the invisible characters that hide in pasted text, or that a database refuses."""
    return _UNPRINTABLE.sub("", text)


def spread(items: Sequence[T], count: int) -> Sequence[T]:
    """About `count` items, evenly spaced."""
    return items[:: max(1, len(items) // count)]


def as_text(cell: Cell, limit: int = 300) -> str:
    """A cell as its author would type it, cut short if long."""
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    text = " ".join(cell[: 4 * limit].split()) if isinstance(cell, str) else f"{cell:.15g}"
    return text if len(text) <= limit else text[: limit - 1] + "…"


def quoted(cell: Cell) -> str:
    return f'"{as_text(cell, _QUOTED)}"'


def listed(names: Sequence[str], limit: int = 20) -> str:
    """Names for a message."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    shown = list(names[:limit])
    if len(set(map(quoted, shown))) < len(set(shown)):  # Long names that would be cut alike.
        long = [name.split() for name in shown if len(name) > _QUOTED]
        shared = sum(1 for _ in takewhile(lambda parts: len(set(parts)) == 1, zip(*long, strict=False)))
        shown = ["…" + " ".join(name.split()[shared:]) if len(name) > _QUOTED else name for name in shown]
    if len(set(map(quoted, shown))) < len(set(shown)):
        return ", ".join(f'"{as_text(name)}"' for name in names[:limit]) + more
    return ", ".join(map(quoted, shown)) + more
