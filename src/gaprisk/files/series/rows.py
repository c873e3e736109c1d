"""Which rows under a header hold the series."""

from collections import Counter
from collections.abc import Mapping

from gaprisk.files.report import Notes
from gaprisk.files.series.layout import Layout, looks_like_date
from gaprisk.files.series.names import ASSET, date_rank, is_total
from gaprisk.files.tables.numbers import is_missing, is_number
from gaprisk.files.tables.spellings import Meanings
from gaprisk.files.tables.table import Cell, FileError, Row, quoted
from gaprisk.files.tables.words import key


def data_rows(
    layout: Layout, column: int, date_column: int | None, dates: Mapping[Cell, Meanings | None], notes: Notes
) -> list[Row]:
    """The rows of the first table. A faulty one stays in, so that reading it names the fault.

    `dates` has the meaning of each cell in the column of dates.
    """
    body = layout.body
    notes.skip("title", (row for row in layout.above if row not in layout.headers))
    if date_column is None:
        is_data = [is_number(row.at(column)) and not any(map(is_total, row.cells[:3])) for row in body]
    else:
        is_data = [dates[row.at(date_column)] is not None for row in body]
    last = max((i for i, holds_data in enumerate(is_data) if holds_data), default=-1)
    headers = [row.cells for row in layout.headers]

    def names_dates(i: int) -> bool:
        if date_column is None:
            return False
        cell, value = body[i].at(date_column), body[i].at(column)
        heads_figures = i < last and not is_missing(value) and not is_number(value)
        return cell == layout.name(date_column) != "" or (heads_figures and date_rank(cell) > 0)

    rows: list[Row] = []
    for i, row in enumerate(body):
        if is_data[i]:
            rows.append(row)
        elif row.cells in headers or names_dates(i):
            # Files that were joined repeat the header. A second table has other names, or a title.
            if row.cells not in headers or (i and not is_data[i - 1] and body[i - 1].cells not in headers):
                notes.warn("other_tables", f"Another table starts at row {row.number}, and was not read.")
                notes.skip("footer", body[i:])
                break
            notes.skip("not_data", [row])
        elif date_column is None:
            if i < last or is_missing(row.at(column)):
                rows.append(row)
            else:
                notes.skip("footer", [row])
        elif (
            not is_number(row.at(column))
            or str(row.cells[0]).startswith("# ")
            or (i > last and is_total(row.cells[0]))
        ):
            notes.skip("footer" if i > last else "not_data", [row])
        elif is_missing(row.at(date_column)):
            notes.skip("missing_date", [row])
        elif i < last or (i == last + 1 and looks_like_date(row.at(date_column))):
            rows.append(row)
        else:
            notes.skip("footer", [row])
    if undated := notes.skipped.get("missing_date"):
        notes.warn("missing_dates", f"Rows with a value but no date were left out, from row {undated[0]}.")
    _refuse_several_assets(layout, rows)
    return rows


def _refuse_several_assets(layout: Layout, rows: list[Row]) -> None:
    for column, name in enumerate(layout.header.cells if layout.header else ()):
        if key(name) not in ASSET:
            continue
        assets: dict[Cell, Row] = {}
        for row in rows:
            assets.setdefault(row.at(column), row)
        assets.pop("", None)
        if len(assets) > 1:
            first, second = list(assets)[:2]
            raise FileError(
                f"Column {quoted(name)} names several assets: {quoted(first)}, and {quoted(second)} in row "
                f"{assets[second].number}. Keep one asset to a file, or remove the column if it was renamed."
            )


def warn_of_short_rows(rows: list[Row], column: int, notes: Notes) -> None:
    """In text, a row with too few cells was cut short or has lost a separator."""
    if not rows:
        return
    usual, count = Counter(len(row.cells) for row in rows).most_common(1)[0]
    short = [row for row in rows if len(row.cells) < usual and is_number(row.at(column))]
    if short and count > len(rows) / 2:
        notes.warn(
            "short_rows",
            f"Row {short[0].number} has {len(short[0].cells)} cells where most have {usual}. "
            "Check that it is not cut short, and that its value is in the right column.",
        )
