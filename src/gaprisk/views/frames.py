"""A result as pandas tables."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from gaprisk.views.tree import (
    Figure,
    Path,
    Tree,
    at,
    columns_of,
    dotted,
    figures,
    is_fit,
    is_list,
    is_records,
    key_of,
    parameters,
    telling_steps,
    tree_of,
)

# The first of these that a result has is its main table.
_MAIN = ("models", "contracts", "points", "options", "funds", "parts", "items", "replay.series")


def to_frame(result: Any, table: str | None = None) -> Any:
    tree = tree_of(result)
    if table is None and columns_of(tree):
        return _pandas().DataFrame(columns_of(tree))
    if table is None:
        main = next((name for name in _MAIN if is_list(at(tree, name))), "figures")
        table = "parameters" if is_fit(tree) else main
        if table == "figures" and all(isinstance(part, str | None) for part in tree.values()):
            return of_records([tree])
    if table == "figures":
        plain = {name: part for name, part in tree.items() if name not in (*_MAIN, "run", "standard_errors")}
        frame = _of_figures([each for each in figures(plain) if isinstance(each.value, int | float)])
    elif table == "parameters" and is_fit(tree):
        frame = _of_figures(parameters(tree))
    elif is_records(part := at(tree, table)) or part == []:
        frame = of_records(part)
    elif isinstance(part, Mapping) and columns_of(part):
        frame = _pandas().DataFrame(columns_of(part))
    else:
        names = ["figures", *["parameters"] * is_fit(tree), *_tables(tree, ())]
        raise ValueError(f"This result has no table {table!r}. It has {', '.join(names)}.")
    frame.attrs["warnings"] = [dict(each) for each in tree.get("warnings") or ()]
    return frame


def _pandas() -> Any:
    try:
        import pandas
    except ImportError as error:
        raise ImportError("Tables need pandas: pip install pandas. summary() works without it.") from error
    return pandas


def _tables(node: Tree, path: Path) -> Iterator[str]:
    for name, part in node.items():
        if is_records(part) or (isinstance(part, Mapping) and columns_of(part)):
            yield dotted((*path, name))
        elif isinstance(part, Mapping):
            yield from _tables(part, (*path, name))


def _of_figures(rows: list[Figure]) -> Any:
    pandas = _pandas()
    return pandas.DataFrame(
        [(each.value, each.standard_error) for each in rows],
        index=pandas.Index([each.name for each in rows], name="figure"),
        columns=["value", "standard_error"],
        dtype=float,
    )


def column_name(path: Path) -> str:
    """Such as gap_fee, value_at_risk_0.99 and sensitivities_rate."""
    return "_".join([*telling_steps(path), *(step[1:-1] for step in path if step.startswith("["))])


def of_records(records: Sequence[Tree]) -> Any:
    """A row for each record. One that holds columns of its own, as a smile does, has a row for each entry."""
    pandas, rows = _pandas(), []
    for record in records:
        row = {}
        for figure in figures(record):
            row[name := column_name(figure.path)] = figure.value
            if figure.standard_error is not None:
                row[f"{name}_standard_error"] = figure.standard_error
        if record.get("warnings"):
            row["warning_codes"] = " ".join(each["code"] for each in record["warnings"])
        if columns := columns_of(record):
            rows += [
                row | dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)
            ]
        else:
            rows.append(row)
    frame = pandas.DataFrame(rows)
    for name in frame:
        if isinstance(frame[name].dropna().iloc[0], date):
            frame[name] = pandas.to_datetime(frame[name])
    key = key_of(records[0]) if records else None
    return frame.set_index(key) if key else frame
