"""A result in one line."""

from collections.abc import Mapping
from typing import Any

from gaprisk.views.tree import Figure, Tree, figures, is_fit, is_list, is_records, parameters, tree_of
from gaprisk.views.wording import with_error

_WIDTH = 240
_LONGEST_IN_FULL = 8
_HEADLINES = (
    *("family", "multiplier", "gap_fee", "loss_probability", "expected_loss"),
    *("final_value", "loss", "breach_count"),
)


def brief(result: Any) -> str:
    """A result that holds only a few plain fields is shown in full."""
    tree, name = tree_of(result), type(result).__name__
    nested = any(isinstance(part, Mapping) or is_list(part) for part in tree.values())
    if not nested and len(tree) <= _LONGEST_IN_FULL:
        return f"{name}({', '.join(f'{key}={value!r}' for key, value in tree.items())})"
    parts: list[str] = []
    for part in _parts(tree):
        if sum(map(len, parts)) + len(part) > _WIDTH:
            parts.append("…")
            break
        parts.append(part)
    if codes := [warning["code"] for warning in tree.get("warnings") or ()]:
        parts.append(f"warnings: {' '.join(dict.fromkeys(codes))}")
    return f"<{name} {', '.join(parts)}>"


def _parts(tree: Tree) -> list[str]:
    lists = {name: part for name, part in tree.items() if is_list(part) and part and name != "warnings"}
    single = list(figures({name: part for name, part in tree.items() if name not in lists}))
    headlines = [each for each in single if len(each.path) <= 2 and each.path[-1] in _HEADLINES]
    if is_fit(tree):
        return [*(_named(each) for each in headlines[:1]), *map(_named, parameters(tree))]
    sizes = [f"{name}: {len(part):,}" for name, part in lists.items() if is_records(part) or not headlines]
    if headlines:
        return [*(_named(each._replace(path=each.path[-1:])) for each in headlines), *sizes]
    return [*sizes, *(_named(each) for each in single if each.path[0] != "run")]


def _named(figure: Figure) -> str:
    return f"{figure.name}={with_error(figure.value, figure.standard_error)}"
