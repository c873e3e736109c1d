"""A result of any kind as text for a terminal."""

import json
from collections.abc import Iterator
from math import floor, log10
from typing import Any

import typer

Row = tuple[str, Any, float | None]

# What is there to be plotted, and is left to --json.
_CHARTS = {"distribution", "qq", "density", "smiles", "fan", "sample_paths", "worst", "ranking", "warnings"}
_LONGEST_LIST = 30
_LABELS = ("name", "label", "level")


def harmless(text: str) -> str:
    """Text that cannot steer a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def show(result: dict[str, Any], as_json: bool) -> None:
    if as_json:
        typer.echo(json.dumps(result, indent=2))
        return
    rest = dict(result)
    if errors := rest.pop("standard_errors", None):
        parameters = [(name, value, errors.get(name)) for name, value, _ in _rows(rest.pop("model"))]
        _figures("Parameter", parameters)
    _figures("Figure", list(_rows(rest)))
    if ranking := result.get("ranking"):
        _records(ranking, family="Family", log_likelihood="Log-likelihood", aic="AIC", bic="BIC")
    if worst := result.get("goodness_of_fit", {}).get("worst"):
        _records(worst, date="Worst periods", value="Move", years_between="Fitted years between")
    for warning in result.get("warnings", []):
        typer.echo(harmless(f"Warning ({warning['code']}): {warning['message']}"))


def _rows(value: Any, path: str = "") -> Iterator[Row]:
    """Every single figure in a result, by its dotted path."""
    if isinstance(value, dict) and {"value", "standard_error"} <= value.keys():
        yield path, value["value"], value["standard_error"]
    elif isinstance(value, dict):
        for name, part in value.items():
            if name not in _CHARTS:
                yield from _rows(part, f"{path}.{name}".lstrip("."))
    elif isinstance(value, list):
        for index, item in enumerate(value if len(value) <= _LONGEST_LIST else []):
            key = next((key for key in _LABELS if isinstance(item, dict) and item.get(key)), None)
            rest = {name: part for name, part in item.items() if name != key} if key else item
            yield from _rows(rest, f"{path}[{item[key] if key else index}]")
        if len(value) > _LONGEST_LIST:
            yield path, f"{len(value)} entries; see --json", None
    elif value is not None:
        yield path, value, None


def _text(value: Any, error: float | None = None) -> str:
    """A figure to the second digit of its standard error."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "" if value is None else harmless(str(value))
    if error and 1e-9 < error < 1e9:
        return f"{value:,.{max(1 - floor(log10(error)), 0)}f}"
    return f"{value:,.2f}" if 1000 <= abs(value) < 1e12 else f"{value:.5g}"


def _figures(title: str, rows: list[Row]) -> None:
    cells = [[harmless(name), _text(value, error), _text(error, error)] for name, value, error in rows]
    headings = [title, "Value", "Standard error"][: 3 if any(error for *_, error in cells) else 2]
    _table(headings, [row[: len(headings)] for row in cells])


def _records(records: list[dict[str, Any]], **headings: str) -> None:
    _table(list(headings.values()), [[_text(record[key]) for key in headings] for record in records])


def _table(headings: list[str], cells: list[list[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if index else "left", overflow="fold")
    for row in cells:
        table.add_row(*row)
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200
    console.print(table)
    console.print()
