"""Cells as numbers. The decimal mark is settled once for a whole column, never cell by cell."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from gaprisk.engine.core.errors import InputError
from gaprisk.files.tables.table import Cell, FileError, Percentage, Row, quoted, refuse_uncalculated, spread
from gaprisk.files.tables.words import fold, vocabulary

DecimalMark = Literal["point", "comma"]

_MISSING = vocabulary(
    "na nan nat null none nil nd nc nv ns ka sd nb bd nr nm nap missing holiday closed bankholiday "
    "nodata notavailable novalueavailable keinwertvorhanden feiertag ferie festivo"
)
_CURRENCY = (
    r"(?:(?:US|AU|CA|HK|NZ|[ACRS])?\$|[€£¥₹₽₩₺₪¤円]|zł|Kč|kr\.?|Fr\.?|Ft|p|GBp|"
    r"USD|EUR|GBP|GBX|CHF|JPY|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|CNY|HKD|SGD|INR|BRL|MXN|ZAR|RUB|TRY)"
)
_DRESSED = re.compile(
    rf"(?P<before>[-+]?) ?(?:{_CURRENCY} ?)?(?P<sign>[-+]?)(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)"
    rf"(?P<exponent>[eE][-+]?[0-9]{{1,3}})?(?P<after>-?) ?(?:(?P<percent>%)|{_CURRENCY})?"
)
# The commonest forms, which skip the general pattern for speed.
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:\.(?:[0-9]{1,2}|[0-9]{4,30}))?|-?(?:0|[0-9]{4,20})\.[0-9]{3}")
_BARE = re.compile(r"[0-9][0-9.,]*")
_AS_POINT, _AS_COMMA = str.maketrans("", "", ",' "), str.maketrans(",", ".", ".' ")
_SIGNS = str.maketrans({"−": "-", "–": "-", "‐": "-", "’": "'", "‘": "'"})


def _grammar(point: str, group: str) -> re.Pattern[str]:
    # Groups of two are Indian lakhs and crores.
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}(?=\.)"
    return re.compile(rf"(?:{whole})(?:[{point}]\d*)?|[{point}]\d+")


_WITH_POINT, _WITH_COMMA = _grammar(".", ","), _grammar(",", ".")


class Numeral(NamedTuple):
    """A cell's value under each decimal mark, or None where that mark makes no sense of it."""

    point: float | None
    comma: float | None
    percent: bool = False  # If so, the values are already divided by 100.

    @property
    def proves(self) -> DecimalMark | None:
        return "point" if self.comma is None else "comma" if self.point is None else None


def is_missing(cell: Cell) -> bool:
    """Whether a cell is empty, a spreadsheet's error, or one of the usual marks for no value."""
    if not isinstance(cell, str):
        return False
    if len(cell) > 40 or cell[:1].isdecimal():
        return False
    if cell.startswith("#"):
        return True
    letters = "".join(filter(str.isalnum, fold(cell)))
    return (not letters and "∞" not in cell) or letters in _MISSING


def from_percent(value: float) -> float:
    """2.13 gives exactly 0.0213, which dividing by 100 does not."""
    return float(Decimal(repr(value)).scaleb(-2))


def numeral(cell: Cell) -> Numeral | None:
    """What a cell may mean as a number, or None if it is not one."""
    if isinstance(cell, float):
        value = float(cell)
        return Numeral(value, value, isinstance(cell, Percentage)) if math.isfinite(value) else None
    if not isinstance(cell, str) or not 0 < len(cell) <= 60:
        return None
    if _PLAIN.fullmatch(cell):
        return Numeral(float(cell), None if "." in cell else float(cell))
    if _BARE.fullmatch(cell):
        return _numeral("", cell, "", percent=False)
    text = unicodedata.normalize("NFKC", cell).translate(_SIGNS).removeprefix("=").strip("\"' ")
    text, bracketed = re.subn(r"^(\D{0,4})\((.*)\)( ?%)?$", r"\1\2\3", text)
    match = _DRESSED.fullmatch(text)
    if not match:
        return None
    signs = match["before"] + match["sign"] + match["after"] + "-" * bracketed
    if len(signs) > 1:
        return None
    return _numeral(signs, match["digits"], match["exponent"] or "", percent=bool(match["percent"]))


def _numeral(sign: str, digits: str, exponent: str, *, percent: bool) -> Numeral | None:
    def value_under(grammar: re.Pattern[str], marks: dict[int, int | None]) -> float | None:
        if not grammar.fullmatch(digits) or digits.endswith(","):
            return None
        value = float(sign + digits.translate(marks) + exponent)
        if not math.isfinite(value):
            return None
        return from_percent(value) if percent else value

    point, comma = value_under(_WITH_POINT, _AS_POINT), value_under(_WITH_COMMA, _AS_COMMA)
    return None if point is None and comma is None else Numeral(point, comma, percent)


def is_number(cell: Cell) -> bool:
    return numeral(cell) is not None


def proven_mark(cells: Iterable[Cell]) -> DecimalMark | None:
    """The decimal mark that some of these cells prove and none denies."""
    marks = {number.proves for number in map(numeral, cells) if number} - {None}
    return marks.pop() if len(marks) == 1 else None


def mark_of_columns(rows: Sequence[Row], columns: Sequence[int]) -> DecimalMark | None:
    """The decimal mark that a sample of these columns proves."""
    sample = spread(rows, max(20, 20_000 // max(1, len(columns))))
    return proven_mark(row.at(column) for row in sample for column in columns)


class Numbers(NamedTuple):
    """A column. A missing value is None."""

    values: list[float | None]
    percent: list[bool]
    mark: DecimalMark | None  # None where it made no difference.


def read_numbers(
    rows: Sequence[Row],
    column: int,
    name: str,
    mark: DecimalMark | None = None,
    likely_mark: DecimalMark | None = None,
) -> Numbers:
    """A column's numbers. `mark` is the user's word; `likely_mark` counts only if the column cannot tell."""
    numerals = [numeral(row.at(column)) for row in rows]
    proofs: dict[DecimalMark, Row] = {}
    doubtful: Row | None = None

    def place(row: Row) -> str:
        return f"{quoted(row.at(column))} in row {row.number}"

    for row, number in zip(rows, numerals, strict=True):
        if number is None:
            if not is_missing(row.at(column)):
                refuse_uncalculated([row], [column])
                raise FileError(
                    f"{place(row)}, column {quoted(name)}, is not a number. Correct it, or leave it empty."
                )
        elif proof := number.proves:
            proofs.setdefault(proof, row)
        elif doubtful is None and number.point != number.comma:
            doubtful = row
    if len(proofs) == 2:
        raise FileError(
            f"Column {quoted(name)} mixes decimal marks: {place(proofs['point'])} and "
            f"{place(proofs['comma'])}. Write all its numbers one way."
        )
    for proof, row in proofs.items():
        if mark not in (None, proof):
            raise InputError("/decimal", f"{place(row)} does not fit decimal={mark}. Give decimal={proof}.")
        mark = proof
    if mark is None and doubtful is not None:
        mark = likely_mark
        if mark is None:
            raise InputError(
                "/decimal",
                f"{place(doubtful)}, column {quoted(name)}, may hold a decimal mark or a thousands mark. "
                "Give decimal=point or decimal=comma.",
            )
    values = [None if n is None else n.comma if mark == "comma" else n.point for n in numerals]
    return Numbers(values, [n is not None and n.percent for n in numerals], mark)
