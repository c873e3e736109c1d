"""A result as a few small tables, in text or HTML."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

from gaprisk.views.tree import (
    Figure,
    Path,
    Tree,
    columns_of,
    figures,
    is_estimate,
    is_fit,
    is_records,
    key_of,
    parameters,
    tree_of,
    warnings_in,
)
from gaprisk.views.wording import harmless, label, shown, with_error, words

_MOST_ROWS, _MOST_COLUMNS, _WIDTH = 12, 6, 100

# Each of these goes by the end of a dotted name. What none of them names is still shown, in its own words.
_TITLES = {
    "risk": "The issuer's risk",
    "risk.tail": "The issuer's worst losses",
    "outcome": "The investor's outcome",
    "normal_tail": "The tail of a normal law, for comparison",
    "goodness_of_fit.worst": "Worst periods",
    "gap_record": "Gaps in the sample, and those that the fit expects (losses per unit of cushion)",
    "ranking": "Families, best first",
    "differences": "Each less the first",
    "replay": "From the first date",
    "starts": "From every start",
}
# Detail that is left to `to_frame` and `plot`.
_DETAIL = {
    *("run", "warnings", "distribution", "qq", "density", "fan", "sample_paths", "weibull", "percentiles"),
    *("after_guarantee", "outcome.tail", "breach_shortfall.mean", "breach_shortfall.stdev"),
    *("sample_moments", "model_moments", "goodness_of_fit.of", "kolmogorov_smirnov.statistic"),
    *("series", "lives", "forecasts", "start_index", "filters", "removed", "market", "reading", "request"),
    *("model", "standard_errors", "parameter_correlations"),
}
_COLUMNS = {
    "worst": ("value", "years_between"),
    "ranking": ("log_likelihood", "aic", "bic", "converged"),
    "gap_record": ("per_year", "multiplier", "breaches", "expected_breaches", "loss", "expected_loss"),
    "smiles": ("maturity", "forward", "rate", "dividend_yield", "rmse"),
}
# In a table with too many columns, these come first.
_MAIN = ("value", "gap_fee", "gap_fee_change", "loss_probability", "expected_loss", "expected_shortfall")


class Table(NamedTuple):
    title: str
    headings: list[str]  # Empty for a list of names and figures.
    rows: list[list[str]]
    note: str = ""


@dataclass(frozen=True, repr=False)
class Summary:
    """Prints as text, and shows as HTML in a notebook."""

    tables: list[Table]
    footer: str
    warnings: list[str]

    def __repr__(self) -> str:
        blocks = [*map(_as_text, self.tables), self.footer]
        blocks += [textwrap.fill(each, _WIDTH, subsequent_indent="  ") for each in self.warnings]
        return "\n\n".join(filter(None, blocks))

    def _repr_html_(self) -> str:
        style = "border-left:3px solid #d97706;padding-left:.6em"
        warnings = "".join(f'<p style="{style}">{escape(each)}</p>' for each in self.warnings)
        tables = "".join(map(_as_html, self.tables))
        layout = "display:flex;flex-wrap:wrap;gap:.5em 2em;align-items:flex-start"
        footer = f"<p><small>{escape(self.footer)}</small></p>" if self.footer else ""
        # Without these classes, a notebook would typeset a user's text between two dollar signs.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{warnings}'
            f'<div style="{layout}">{tables}</div>{footer}</div>'
        )


def summarise(result: Any) -> Summary:
    tree = tree_of(result)
    tables = list(_sections({"estimate": tree} if is_estimate(tree) else tree, ()))
    if columns := columns_of(tree):
        entries = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
        tables = [_records(entries, ("entries",))]
    if is_fit(tree):
        rows = [[each.name, with_error(each.value, each.standard_error)] for each in parameters(tree)]
        tables.insert(0, Table(harmless(f"Parameters of the {tree['family']} model"), [], rows))
    warnings = [harmless(f"Warning ({each['code']}): {each['message']}") for each in warnings_in(tree)]
    return Summary([table for table in tables if table.rows], _footer(tree.get("run")), warnings)


def _is_detail(path: Path) -> bool:
    return path[-1] in _DETAIL or ".".join(path[-2:]) in _DETAIL


def _title(path: Path) -> str:
    return _TITLES.get(".".join(path[-2:])) or _TITLES.get(path[-1]) or words(path[-1])


def _sections(node: Tree, path: Path) -> Iterator[Table]:
    """The node's own figures, then a table for each of its lists and its larger parts."""
    parts = {name: part for name, part in node.items() if not _is_detail((*path, name))}
    apart = {name: part for name, part in parts.items() if _stands_apart(part, path)}
    own = figures({name: part for name, part in parts.items() if name not in apart})
    rows = [[label(each.path, path), shown(each)] for each in own if not _is_detail(each.path)]
    yield Table(_title(path) if path else "", [], [row for row in rows if row[1]])
    spreads = [{"name": words(name), **part} for name, part in apart.items() if "median" in part]
    if spreads:
        yield _records(spreads, (*path, "spread"))
    for name, part in apart.items():
        if is_records(part):
            yield _records(part, (*path, name))
        elif "median" not in part:
            yield from _sections(part, (*path, name))


def _stands_apart(part: Any, path: Path) -> bool:
    if isinstance(part, Mapping) and not is_estimate(part):
        return not path or "median" in part or any(map(is_records, part.values()))
    return is_records(part)


def _records(records: Sequence[Tree], path: Path) -> Table:
    key = key_of(records[0])
    rows = [{each.path: each for each in figures(record)} for record in records[:_MOST_ROWS]]
    columns = [each for each in dict.fromkeys(name for row in rows for name in row) if each != (key,)]
    columns = [
        each
        for each in columns
        if not any(_is_detail(each[: n + 1]) for n in range(len(each))) or path == ("entries",)
    ]
    if path[-1] in _COLUMNS:
        columns = [each for each in columns if each[0] in _COLUMNS[path[-1]]]
    elif len(columns) > _MOST_COLUMNS:
        columns = _main_columns(columns, has_key=key is not None)
    columns = [(key,), *columns] if key else columns
    cells = [[shown(row.get(column, Figure((), None))) for column in columns] for row in rows]
    headings = ["Gap fee" if column[-1] == "gap_fee" else label(column, path) for column in columns]
    if "price" in records[0] and "risk" in records[0] and not key and "value" not in records[0]:
        headings, cells = ["", *headings], [[str(index), *row] for index, row in enumerate(cells)]
    note = f"The first {len(rows)} of {len(records):,}." if len(records) > len(rows) else ""
    return Table(_title(path), headings, cells, note)


def _main_columns(columns: list[Path], has_key: bool) -> list[Path]:
    """The last figure of each main name, which in a tail is at the last level."""
    lead = [each for each in columns if each in (("contract",), ("model_name",))]
    own = [each for each in columns if each[0] in ("price", "risk", "tail") or len(each) == 1]
    last = {each[-1]: each for each in own}
    main = [last[name] for name in _MAIN if name in last]
    return [*lead, *main] if len(main) > 1 else columns[: _MOST_COLUMNS + (not has_key)]


def _footer(run: Tree | None) -> str:
    run = run or {}
    texts = {"paths": "{:,} paths", "seed": "seed {}", "seconds": "{:.2f} s", "engine_version": "gaprisk {}"}
    line = ", ".join(text.format(run[name]) for name, text in texts.items() if run.get(name) is not None)
    return line and harmless(f"{line}. A figure after ± is a standard error.")


def _as_text(table: Table) -> str:
    lines = [table.headings, *table.rows] if table.headings else table.rows
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    body = [
        "  " + "   ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip()
        for first, *rest in lines
    ]
    return "\n".join(filter(None, [table.title, *body, table.note and f"  {table.note}"]))


def _as_html(table: Table) -> str:
    def line(cells: list[str], tag: str) -> str:
        sides = ["left", *["right"] * len(cells)]
        return "<tr>{}</tr>".format(
            "".join(
                f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=False)
            )
        )

    title = escape(f"{table.title}. {table.note}" if table.note else table.title)
    caption = f'<caption style="caption-side:top;text-align:left;font-weight:bold">{title}</caption>'
    head = f"<thead>{line(table.headings, 'th')}</thead>" if table.headings else ""
    body = "".join(line(row, "td") for row in table.rows)
    return f'<table style="margin:0">{caption}{head}<tbody>{body}</tbody></table>'
