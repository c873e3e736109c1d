"""A result as plain data, and the single figures in it."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

Tree = Mapping[str, Any]
Path = tuple[str, ...]

# The first of these that a record has tells it from the others in its list.
KEYS = ("id", "name", "label", "family", "cause", "level", "date", "expiry", "start")
_MOST_NESTED = 30


class Figure(NamedTuple):
    """A record in a list is a step of the path too, written as "[its key]"."""

    path: Path
    value: Any
    standard_error: float | None = None

    @property
    def name(self) -> str:
        return dotted(self.path)


def dotted(path: Path) -> str:
    return ".".join(path).replace(".[", "[")


def telling_steps(path: Path) -> list[str]:
    """The names in a path, without those that go without saying, such as the "price" of "price.gap_fee"."""
    names = [step for step in path if not step.startswith("[")]
    return [name for name in names[:-1] if name not in ("price", "risk", "tail")] + names[-1:]


def tree_of(result: Any) -> Tree:
    return result.model_dump() if hasattr(result, "model_dump") else result


def at(tree: Any, name: str) -> Any:
    """The part with this dotted name, or None."""
    for step in name.split("."):
        tree = tree.get(step) if isinstance(tree, Mapping) else None
    return tree


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def is_estimate(value: Any) -> bool:
    return isinstance(value, Mapping) and value.keys() == {"value", "standard_error"}


def is_records(value: Any) -> bool:
    return is_list(value) and bool(value) and isinstance(value[0], Mapping)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def number(value: Any) -> Any:
    """An estimate's value, or else the thing itself."""
    return value["value"] if is_estimate(value) else value


def key_of(record: Tree) -> str | None:
    return next((key for key in KEYS if record.get(key) is not None), None)


def figures(node: Any, path: Path = ()) -> Iterator[Figure]:
    """Every single figure. Lists of numbers, long lists and warnings are left out."""
    if is_estimate(node):
        yield Figure(path, node["value"], node["standard_error"])
    elif isinstance(node, Mapping) and node.keys() == {"per_year"}:
        yield Figure(path, f"{node['per_year']:g} a year")
    elif isinstance(node, Mapping):
        has_error = "value" in node and "standard_error" in node
        for name, part in node.items():
            if has_error and name == "value":
                yield Figure((*path, name), part, node["standard_error"])
            elif name != "warnings" and not (has_error and name == "standard_error"):
                yield from figures(part, (*path, name))
    elif is_records(node):
        for index, record in enumerate(node if len(node) <= _MOST_NESTED else ()):
            key = key_of(record)
            rest = {name: part for name, part in record.items() if name != key}
            yield from figures(rest, (*path, f"[{record[key] if key else index}]"))
    elif is_list(node) and node and is_list(node[0]) and len(node) <= _MOST_NESTED:  # A matrix.
        for row, cells in enumerate(node):
            yield from (Figure((*path, f"[{row},{column}]"), cell) for column, cell in enumerate(cells))
    elif is_list(node):
        if node and isinstance(node[0], str) and len(node) <= _MOST_NESTED:
            yield Figure(path, " ".join(node))
    elif node is not None:
        yield Figure(path, node)


def columns_of(node: Tree) -> dict[str, Any]:
    """The node's lists of numbers, side by side: a histogram's bins, or the lines of a fan."""
    columns = {name: part for name, part in node.items() if is_list(part) and part and not is_records(part)}
    if edges := columns.pop("edges", None):
        columns = {"from": edges[:-1], "to": edges[1:], **columns}
    for line in node.get("percentiles") or () if "times" in columns else ():
        columns[f"percentile_{line['level']:g}"] = line["values"]
    is_table = len(columns) > 1 and len(set(map(len, columns.values()))) == 1
    return columns if is_table else {}


def is_fit(tree: Tree) -> bool:
    return "model" in tree and "standard_errors" in tree


def parameters(fit: Tree) -> list[Figure]:
    """A fitted model's numbers, each with its standard error."""
    errors = {figure.name: figure.value for figure in figures(fit["standard_errors"] or {})}
    return [
        figure._replace(standard_error=errors.get(figure.name))
        for figure in figures(fit["model"])
        if is_number(figure.value)
    ]


def warnings_in(tree: Tree) -> list[Tree]:
    """The result's own warnings, then those that only some of its rows have."""
    own = list(tree.get("warnings") or ())
    rows = [row for part in tree.values() if is_records(part) for row in part]
    for warning in (warning for row in rows for warning in row.get("warnings") or ()):
        if all(warning["code"] != earlier["code"] for earlier in own):
            own.append(warning)
    return own
