"""Made-up files, and short ways to read them."""

import io
import zipfile
from pathlib import Path

import openpyxl
import pytest

from gaprisk.engine.core.errors import InputError
from gaprisk.files import read_series

FAULTS = Path(__file__).parent / "faults"
"""Made-up files in layouts that were once misread."""


def as_bytes(file):
    return file.encode() if isinstance(file, str) else file


def read(file, kind="prices", **options):
    return read_series(as_bytes(file), kind, **options)


def pairs(file, kind="prices", **options):
    series, *_ = read(file, kind, **options)
    return list(zip(map(str, series.dates), series.values.tolist(), strict=True))


def codes(warnings):
    return [warning.code for warning in warnings]


def refused(reader, *arguments, **options):
    """The pointer and the message, as one text."""
    with pytest.raises(InputError) as caught:
        reader(*arguments, **options)
    return f"{caught.value.pointer}: {caught.value.detail}"


def xlsx(number_format=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"] if number_format else ():
            cell.number_format = number_format
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def zipped(name, data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(name, data)
    return buffer.getvalue()
