"""CSV downloads that are safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from fastapi import Response

# A spreadsheet set to split on semicolons starts a new cell after one, inside quotes or not.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])|^(?=[\t\r])")


class CsvResponse(Response):
    """A table as a file. Name it as the route's `response_class` too, so that OpenAPI describes it.

    Give numbers as numbers: text that a spreadsheet would run as a formula gets a leading apostrophe.
    """

    media_type = "text/csv"

    def __init__(
        self, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]], status_code: int = 200
    ) -> None:
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)
        content = text.getvalue()
        filename = re.sub(r"[^A-Za-z0-9._-]+", "-", name.removesuffix(".csv"))[:100]
        super().__init__(
            # Without the byte order mark, Excel does not read the file as UTF-8.
            content.encode("ascii" if content.isascii() else "utf-8-sig"),
            status_code,
            {"Content-Disposition": f'attachment; filename="{filename}.csv"'},
        )


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return _FORMULA.sub(r"\g<0>'", value) if isinstance(value, str) else value
