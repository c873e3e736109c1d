"""Which rows under a header hold the series."""

from collections import Counter

from gaprisk.app.datasets.files.dates import meanings
from gaprisk.app.datasets.files.numbers import is_missing, is_number
from gaprisk.app.datasets.files.table import Row
from gaprisk.app.datasets.readers.layout import Layout, looks_like_date
from gaprisk.app.datasets.readers.names import is_total
from gaprisk.app.datasets.readers.report import Notes


def data_rows(layout: Layout, column: int, date_column: int | None, notes: Notes) -> list[Row]:
    """The rows of the first table. A faulty one stays in, so that reading it names the fault."""
    body = layout.body
    notes.skip("title", (row for row in layout.above if row not in layout.headers))
    if date_column is None:
        is_data = [is_number(row.at(column)) and not any(map(is_total, row.cells[:3])) for row in body]
    else:
        style = layout.dates[date_column]
        is_data = [meanings(row.at(date_column), style) is not None for row in body]
    last = max((i for i, found in enumerate(is_data) if found), default=-1)
    headers = [row.cells for row in layout.headers]
    rows: list[Row] = []
    for i, row in enumerate(body):
        if is_data[i]:
            rows.append(row)
        elif row.cells in headers:
            # Files that were joined repeat the header; a second table has a title of its own too.
            if i and not is_data[i - 1] and body[i - 1].cells not in headers:
                notes.warn("other_tables", f"Another table starts at row {row.number}, and was not read.")
                notes.skip("footer", body[i:])
                break
            notes.skip("not_data", [row])
        elif date_column is None:
            if i < last or is_missing(row.at(column)):
                rows.append(row)
            else:
                notes.skip("footer", [row])
        elif not is_number(row.at(column)):
            notes.skip("footer" if i > last else "not_data", [row])
        elif is_missing(row.at(date_column)):
            notes.skip("missing_date", [row])
        elif i < last or (i == last + 1 and looks_like_date(row.at(date_column))):
            rows.append(row)
        else:
            notes.skip("footer", [row])
    if undated := notes.skipped.get("missing_date"):
        notes.warn("missing_dates", f"Rows with a value but no date were left out, from row {undated[0]}.")
    return rows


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
