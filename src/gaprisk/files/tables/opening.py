"""A file's tables, found by its content: neither its name nor its content type is trusted."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path

from gaprisk.engine.core.errors import InputError
from gaprisk.files.tables.delimited import split
from gaprisk.files.tables.documents import read_json
from gaprisk.files.tables.encodings import decode
from gaprisk.files.tables.table import (
    MAX_BYTES,
    MAX_SHEETS,
    MAX_UNPACKED_BYTES,
    FileError,
    RowErrors,
    T,
    Table,
    TooLargeError,
    listed,
    printable,
    quoted,
)
from gaprisk.files.tables.workbooks import Sheets, xls_sheets, xlsx_sheets

Source = bytes | str | Path
"""A file's content, or its path."""

_JSON = re.compile(r'\{|\[\s*(?:[\[\]{"\d-]|null|NaN)')
_FENCE_OR_COMMENT = re.compile(r"^(?:```\w*[ \t]*(?=\r|$)|[ \t]*//[^\r\n]*)", re.MULTILINE)


class NoTableError(FileError):
    """Nothing like the table that was looked for. In a workbook, the next sheet is tried."""


def bytes_of(source: Source) -> bytes:
    if isinstance(source, bytes):
        return source
    with open(source, "rb") as file:
        return file.read(MAX_BYTES + 1)


def open_file(source: Source, encoding: str | None = None, expected: Collection[str] = ()) -> Sheets:
    """The file's tables by name. A text file has one, named "". `expected` is as for `decode`."""
    if len(data := bytes_of(source)) > MAX_BYTES:
        raise TooLargeError(f"{MAX_BYTES >> 20} MB")
    if data.startswith((b"PK", b"\x1f\x8b")):
        data = _unpacked(data)
    if data.startswith(b"PK\x03\x04"):
        sheets = xlsx_sheets(data)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        sheets = xls_sheets(data)
    elif data.startswith((b"%PDF", b"PAR1")):
        raise FileError("The file is PDF or Parquet. Upload CSV, TSV, JSON, xlsx or xls.")
    else:
        sheets = _text_sheets(*decode(data, encoding, expected))
    if len(sheets) > MAX_SHEETS:
        raise TooLargeError(f"{MAX_SHEETS} sheets")
    if not sheets:
        raise FileError("The workbook has no sheet that can be read. Save it again as xlsx or CSV.")
    return {name: partial(_resplit, load) for name, load in sheets.items()}


def read_first(sheets: Sheets, wanted: str | None, read: Callable[[Table], T]) -> T:
    """What `read` makes of the sheet that is wanted, or else of the first that holds a table."""
    if wanted is not None:
        return read(sheets[_sheet_named(list(sheets), wanted)]())
    failures = []
    for name, load in sheets.items():
        try:
            return read(load())
        except NoTableError as error:
            failures.append(error)
        except InputError as error:
            if len(sheets) == 1 or isinstance(error, RowErrors):
                raise
            others = listed([other for other in sheets if other != name])
            where = f" This is in sheet {quoted(name)}; `sheet` may name another: {others}."
            raise InputError(error.pointer, error.detail + where) from error
    if len(sheets) == 1:
        raise failures[0]
    raise FileError(
        f"None of the sheets {listed(list(sheets))} can be read. In the first: {failures[0].detail}"
    )


def _sheet_named(names: list[str], wanted: str) -> str:
    matches = [name for name in names if name.casefold() == wanted.strip().casefold()]
    if matches:
        return matches[0]
    if wanted.isdecimal() and len(wanted) < 4 and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    if names == [""]:
        raise InputError("/sheet", "The file is not a workbook, so it has no sheets. Leave `sheet` out.")
    raise InputError("/sheet", f"There is no sheet {quoted(wanted)}. Give one of {listed(names)}.")


def _unpacked(data: bytes, nested: bool = False) -> bytes:
    """The one file in an archive. A workbook is checked for size and stays as it is."""
    too_large = TooLargeError(f"{MAX_UNPACKED_BYTES >> 20} MB when unpacked")
    if not data.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        return data
    try:
        if data.startswith(b"\x1f\x8b"):
            inner = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        else:
            archive = zipfile.ZipFile(io.BytesIO(data))
            # zipfile never gives more than the stated size, so that can be trusted.
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise too_large
            if any(
                m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in archive.infolist()
            ):
                raise NotImplementedError
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if "[Content_Types].xml" in names or "xl/workbook.xml" in names:
                return data
            if len(names) != 1:
                raise FileError("The file is not an xlsx workbook or an archive of one file. Save it as CSV.")
            with archive.open(names[0]) as member:
                inner = member.read(MAX_BYTES + 1)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError) as error:
        raise FileError(
            "The workbook or archive is damaged or cut short. Save or download it again."
        ) from error
    if len(inner) > MAX_BYTES:
        raise TooLargeError(f"{MAX_BYTES >> 20} MB when unpacked")
    if nested:
        raise FileError("The archive holds another archive. Unpack it first.")
    return _unpacked(inner, nested=True)


def _text_sheets(text: str, encoding: str) -> Sheets:
    text = _FENCE_OR_COMMENT.sub("", printable(text))
    start = text.lstrip()
    if not start:
        raise FileError("The file is empty.")
    if re.match(r"<(?:!doctype|html|\?xml|table|head|body|meta|div)\b", start, re.IGNORECASE):
        raise FileError(
            "The file is a web page or XML, not a table. If a spreadsheet opens it, save it as xlsx or CSV; "
            "if not, the download failed."
        )
    if _JSON.match(start):
        sheets: Sheets = {}
        for number, table in enumerate(read_json(start, encoding), 1):
            name = table.sheet or ""
            name = f"{name} {number}".strip() if name in sheets else name
            sheets[name] = partial(replace, table, sheet=name or None)
        return sheets
    rows, separator = split(text)
    return {"": partial(Table, rows, "csv", None, encoding, separator)}


def _resplit(load: Callable[[], Table]) -> Table:
    """A spreadsheet that expects another separator puts each whole line of a CSV file in one cell."""
    table = load()
    lines = [row.cells[0] for row in table.rows]
    if not lines or any(cell != "" for row in table.rows for cell in row.cells[1:]):
        return table
    if sum(len(str(line)) for line in lines) > MAX_BYTES:
        raise TooLargeError(f"{MAX_BYTES >> 20} MB of text")
    if not all(isinstance(line, str) and "\n" not in line for line in lines):
        return table
    rows, separator = split("\n".join(map(str, lines)))
    if separator in (None, " ") or len(rows) != len(lines):
        return table
    rows = [new._replace(number=old.number) for new, old in zip(rows, table.rows, strict=True)]
    return replace(table, rows=rows, separator=separator)
