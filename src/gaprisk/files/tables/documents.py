"""JSON as tables: records, columns, pandas' orientations, and the envelopes that data services add."""

import json
from collections.abc import Iterator
from itertools import chain
from typing import Any

from gaprisk.files.tables.spellings import is_date, plain_number
from gaprisk.files.tables.table import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_SHEETS,
    Cell,
    FileError,
    Table,
    TooLargeError,
    as_text,
    collect,
    printable,
    quoted,
)

_MAX_DEPTH = 8
_NAME_LISTS = ("columns", "column_names", "fields", "headers", "header")

Grid = tuple[list[Any], list[list[Any]]]  # Column names, which may be absent, and rows.


def read_json(text: str, encoding: str) -> list[Table]:
    """Every table in the document, the longest first. Rows are numbered as records, from 1."""
    if text.count(",") + text.count("\n") > MAX_CELLS:
        raise TooLargeError(f"{MAX_CELLS:,} cells")
    details: dict[str, Cell] = {}
    grids: list[tuple[str, Grid]] = []
    for entry in _grids(_parse(text), "", details, 0):
        grids.append(entry)
        if len(grids) > MAX_SHEETS:
            raise TooLargeError(f"{MAX_SHEETS} tables")
    if not grids:
        raise FileError(
            'The JSON holds no table. Send a list such as [{"date": "2024-01-31", "value": 101.5}].'
        )
    grids.sort(key=lambda entry: -len(entry[1][1]))
    longest = len(grids[0][1][1])
    tables = []
    for name, (names, rows) in grids:
        if len(rows) > 1 or longest == 1:
            cells = collect(
                (n, [_cell(value) for value in row]) for n, row in enumerate(chain([names], rows))
            )
            tables.append(Table(cells, "json", as_text(printable(name)) or None, encoding, None, details))
    return tables


def unique_members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for name, value in pairs:
        if members.setdefault(name, value) != value:
            raise FileError(
                f"The JSON gives {quoted(printable(name))} twice, with different values. Keep one."
            )
    return members


def _parse(text: str) -> Any:
    decoder = json.JSONDecoder(
        parse_int=float, parse_constant=str, object_pairs_hook=unique_members, strict=False
    )
    documents, position = [], 0
    try:
        while position < len(text):  # JSON Lines holds one document a line.
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
            while position < len(text) and text[position].isspace():
                position += 1
    except json.JSONDecodeError as error:
        raise FileError(
            f"The JSON is broken at line {error.lineno}, column {error.colno}: {error.msg}."
        ) from error
    except RecursionError as error:
        raise FileError("The JSON is nested too deeply. Send a list of records.") from error
    return documents[0] if len(documents) == 1 else documents


def _cell(value: Any) -> Cell:
    if isinstance(value, float):
        return value
    if isinstance(value, str):
        return printable(value).strip()
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else "(nested)"


def _is_plain(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _is_label(name: str) -> bool:
    """Whether an object's key names a row and not a column."""
    return plain_number(name) is not None or is_date(name)


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    flat = {}
    for name, value in record.items():
        if isinstance(value, dict) and "raw" in value:
            flat[name] = value["raw"]
        elif isinstance(value, dict):
            flat.update({f"{name} {inner}": item for inner, item in value.items()})
        else:
            flat[name] = value
    return flat


def _from_records(records: list[dict[str, Any]]) -> Grid:
    flat = [_flat(record) for record in records]
    names = list(dict.fromkeys(chain.from_iterable(flat)))
    _check_size(len(names), len(flat))
    return names, [[record.get(name) for name in names] for record in flat]


def _check_size(columns: int, rows: int) -> None:
    if columns > MAX_COLUMNS:
        raise TooLargeError(f"{MAX_COLUMNS:,} columns")
    if columns * rows > MAX_CELLS:
        raise TooLargeError(f"{MAX_CELLS:,} cells")


def _from_list(items: list[Any]) -> Grid | None:
    if all(map(_is_plain, items)):
        return [], [["null" if item is None else item] for item in items]
    if all(isinstance(item, list) and all(map(_is_plain, item)) for item in items):
        return [], items
    if all(isinstance(item, dict) for item in items):
        holds_lists = any(isinstance(value, list) and value for value in items[0].values())
        return None if holds_lists and len(items) == 1 else _from_records(items)
    return None


def _from_named_rows(node: dict[str, Any]) -> Grid | None:
    """{"columns": […], "data": [[…]], "index": […]}"""
    names = next((node[key] for key in _NAME_LISTS if isinstance(node.get(key), list)), None)
    rows = node.get("data", node.get("rows"))
    if names is None or not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        return None
    names = [name.get("name") if isinstance(name, dict) else name for name in names]
    names = [" ".join(as_text(_cell(part)) for part in n) if isinstance(n, list) else n for n in names]
    index = node.get("index")
    if isinstance(index, list) and len(index) == len(rows):
        return ["", *names], [[label, *row] for label, row in zip(index, rows, strict=True)]
    return names, rows


def _from_labels(node: dict[str, Any]) -> Grid | None:
    """{date: value}, {date: {column: value}} or {column: {date: value}}"""
    values = list(node.values())
    if all(map(_is_label, node)):
        if all(map(_is_plain, values)):
            return [], [[label, value] for label, value in node.items()]
        if all(isinstance(value, dict) for value in values):
            names, rows = _from_records(values)
            if not (names and all(map(_is_label, names))):
                return ["", *names], [[label, *row] for label, row in zip(node, rows, strict=True)]
    if all(isinstance(v, dict) and v and all(map(_is_plain, v.values())) for v in values):
        labels = list(dict.fromkeys(chain.from_iterable(values)))
        if all(map(_is_label, labels)):
            _check_size(len(values), len(labels))
            return ["", *node], [[label, *(column.get(label) for column in values)] for label in labels]
    return None


def _from_columns(node: dict[str, Any]) -> Grid | None:
    """{column: […]}"""
    if "timestamp" in node and isinstance(node.get("indicators"), dict):  # Yahoo's chart.
        groups = [group[0] for group in node["indicators"].values() if isinstance(group, list) and group]
        node = {"timestamp": node["timestamp"]} | {
            name: column for group in groups if isinstance(group, dict) for name, column in group.items()
        }
    if node.keys() == {"name", "index", "data"}:  # A pandas series.
        node = {"": node["index"], "series": node["data"]}
    lists = {name: value for name, value in node.items() if isinstance(value, list) and value}
    if not lists or not all(all(map(_is_plain, column)) for column in lists.values()):
        return None
    longest = max(lists, key=lambda name: len(lists[name]))
    if any(isinstance(value, dict) and len(value) > len(lists[longest]) for value in node.values()):
        return None
    for name, column in lists.items():
        if 1 < len(column) < len(lists[longest]):
            raise FileError(
                f"{quoted(printable(longest))} has {len(lists[longest])} entries and "
                f"{quoted(printable(name))} has {len(column)}. Make the lists equally long."
            )
    lists = {name: column for name, column in lists.items() if len(column) == len(lists[longest])}
    rows = zip(*lists.values(), strict=True)
    return list(lists), [["null" if value is None else value for value in row] for row in rows]


def _grids(node: Any, name: str, details: dict[str, Cell], depth: int) -> Iterator[tuple[str, Grid]]:
    if _is_plain(node) or not node or depth > _MAX_DEPTH:
        return
    if isinstance(node, list):
        grid, children = _from_list(node), [(name, item) for item in node[: MAX_SHEETS + 1]]
    else:
        grid = _from_named_rows(node) or _from_labels(node) or _from_columns(node)
        children = [(key, value) for key, value in node.items() if key != "schema"]
        if len(node) < 100 and len(details) < 1000:
            details.update({key: _cell(value) for key, value in children if _is_plain(value)})
        if not grid and depth == 0 and all(map(_is_plain, node.values())):
            grid = _from_records([node])
    if grid:
        yield name, grid
    else:
        for key, child in children:
            yield from _grids(child, key, details, depth + 1)
