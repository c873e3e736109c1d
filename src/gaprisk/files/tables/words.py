"""Names compared without regard to case, accents or punctuation."""

import re
import unicodedata
from functools import lru_cache

from gaprisk.files.tables.table import Cell, as_text

_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"[^\W\d_]+|\d+|%")
_PLAIN = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "ı": "i"})


def fold(text: str) -> str:
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(c for c in letters if not unicodedata.combining(c)).translate(_PLAIN)


@lru_cache(maxsize=4096)
def _words(text: str) -> tuple[str, ...]:
    return tuple(_WORD.findall(fold(_CAMEL.sub(" ", text))))


def words(cell: Cell) -> tuple[str, ...]:
    """`Adj. Close`, `adjClose` and `ADJ_CLOSE` all give ("adj", "close")."""
    return _words(as_text(cell))


def key(cell: Cell) -> str:
    return "".join(words(cell))


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(fold(text).split())
