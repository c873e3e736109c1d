"""Bytes as text."""

import codecs
import re
from collections.abc import Collection

from gaprisk.engine.core.errors import InputError
from gaprisk.files.tables.spellings import MONTHS
from gaprisk.files.tables.table import FileError
from gaprisk.files.tables.words import fold

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "iso8859-2", "mac-roman", "cp850", "koi8-r"),
    *("cp932", "gb18030", "cp950", "cp949"),
)


def decode(data: bytes, encoding: str | None = None, expected: Collection[str] = ()) -> tuple[str, str]:
    """The text and its encoding. Words that the caller `expected`, folded, help to tell code pages apart."""
    chosen = encoding or _declared(data) or _guessed(data, expected)
    try:
        text = data.decode(chosen)
    except (LookupError, ValueError) as error:
        if encoding:
            raise InputError(
                "/encoding", "The file cannot be read in that encoding. Try utf-8 or cp1252, or leave it out."
            ) from error
        if chosen != "utf-8":
            raise FileError(f"The file starts as {chosen} text but is damaged. Save it again.") from error
        return decode(data.removeprefix(codecs.BOM_UTF8).lstrip(codecs.BOM_UTF8), None, expected)
    head = text[:4096].rstrip("\x00")
    if len(re.findall("[\x00-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise FileError("The file is not text or a workbook. Upload CSV, TSV, JSON, xlsx or xls.")
    return text, chosen


def _declared(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _guessed(data: bytes, expected: Collection[str]) -> str:
    if _attempt(data, "utf-8") is not None:
        return "utf-8"
    sample = b"\n".join([line[:2000] for line in data[:200_000].splitlines() if not line.isascii()][:50])

    def known_words(page: str) -> int:
        letters = re.findall(r"[^\W\d_]+", _attempt(sample, page) or "")
        return sum(
            not word.isascii() and (fold(word) in expected or fold(word) in MONTHS) for word in letters
        )

    # A table has too few letters for statistics, so they are the last resort, for other alphabets.
    pages = sorted(CODE_PAGES, key=known_words, reverse=True)
    if not known_words(pages[0]) and re.search(rb"[\x80-\xff]{4}", sample):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=list(CODE_PAGES)).best():
            pages.insert(0, best.encoding)
    return next((page for page in pages if _attempt(data, page) is not None), "latin-1")
