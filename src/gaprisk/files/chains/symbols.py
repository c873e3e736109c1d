"""The terms inside an option's symbol or an instrument's name."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from gaprisk.files.chains.quotes import Side
from gaprisk.files.tables.spellings import MONTHS
from gaprisk.files.tables.table import Cell

_ROOT = r"(?P<root>[A-Z][A-Z0-9]{0,11}?)"
_STRIKE = r"(?P<strike>\d+(?:[.D]\d+)?)"
_YMD = r"(?P<year>(?:20)?\d\d)(?P<month>\d\d)(?P<day>\d\d)"
_SIDE = r"(?P<side>CALL|PUT|CE|PE|C|P)"
_EXPIRIES = (
    r"(?P<day>\d\d?)[- ]?(?P<month>[A-Z]{3})[- ]?'?(?P<year>(?:20)?\d\d)",
    r"(?P<month>[A-Z]{3}) ?(?P<day>\d\d?),? ?'?(?P<year>(?:20)?\d\d)",
    r"(?P<year>20\d\d)-(?P<month>\d\d)-(?P<day>\d\d)",
    r"(?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>(?:20)?\d\d)",  # Vendors' tickers put the month first.
    _YMD,
)
_STANDARD = re.compile(rf"(?:O:|\.)?{_ROOT} *{_YMD.replace('(?:20)?', '')}(?P<side>[CP]){_STRIKE}(?:-\w+)?")
_FORMS = [
    _STANDARD,
    # CBOE's description. One letter in the code gives the month and the side.
    re.compile(
        rf"\d\d [A-Z]{{3}} {_STRIKE} \({_ROOT}(?P<year>\d\d)(?P<day>\d\d)(?P<letter>[A-X])[\d.]+(?:-\w+)?\)"
    ),
    # A root, an expiry, and a strike and a side: ZZZ-26APR24-4600-C, or ZZZ US 4/26/24 C4600 Index.
    *(
        re.compile(rf"{_ROOT}(?:[-_ ]+[A-Z]{{2,6}})?[-_ ]+{expiry}[-_ ]+{terms}(?:[-_ ]+[A-Z]+)?")
        for expiry in _EXPIRIES
        for terms in (rf"\$?{_STRIKE}[-_ ]*{_SIDE}", rf"{_SIDE}[-_ ]*\$?{_STRIKE}")
    ),
    re.compile(rf"{_ROOT}(?P<day>\d\d)(?P<month>[A-Z]{{3}})(?P<year>\d\d){_STRIKE}{_SIDE}"),
    re.compile(rf"\$?{_ROOT}\|{_YMD}\|{_STRIKE}W?{_SIDE}"),
    re.compile(rf"{_SIDE}-{_ROOT}-{_STRIKE}-(?P<day>\d\d)(?P<month>\d\d)(?P<year>\d\d)"),
]


class Symbol(NamedTuple):
    """What a symbol such as SPXW190510C02800000 says."""

    root: str
    expiry: date
    side: Side
    strike: float


def symbol(cell: Cell) -> Symbol | None:
    return _parsed(cell.upper()) if isinstance(cell, str) and 8 < len(cell) < 60 and cell.isascii() else None


@lru_cache(maxsize=64)
def _parsed(text: str) -> Symbol | None:
    if not (match := next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)):
        return None
    parts = match.groupdict()
    if "letter" in parts:
        is_put, month = divmod(ord(parts["letter"]) - ord("A"), 12)
        parts |= {"side": "P" if is_put else "C", "month": str(month + 1)}
    year, strike = int(parts["year"]), float(parts["strike"].replace("D", "."))
    year += 0 if year > 99 else 1900 if year >= 80 else 2000
    try:
        expiry = date(year, int(MONTHS.get(parts["month"].lower(), parts["month"])), int(parts["day"]))
    except ValueError:
        return None
    in_thousandths = match.re is _STANDARD and len(parts["strike"]) == 8 and parts["strike"].isdecimal()
    return Symbol(
        parts["root"],
        expiry,
        "call" if parts["side"][0] == "C" else "put",
        strike / 1000 if in_thousandths else strike,
    )
