"""A result as a plotly figure, with a panel for each part of it that has a picture."""

from collections.abc import Iterator, Sequence
from html import escape
from itertools import islice, pairwise
from typing import Any, NamedTuple

import plotly.graph_objects as go
from plotly.colors import qualitative
from plotly.subplots import make_subplots

from gaprisk.views.tree import (
    Figure,
    Tree,
    at,
    columns_of,
    figures,
    is_number,
    is_records,
    key_of,
    number,
    tree_of,
)
from gaprisk.views.wording import label, words

_BLUE, _ORANGE, _GREY = "#2563eb", "#d97706", "#6b7280"
_MOST_PANELS, _MOST_BARS = 4, 20


class Panel(NamedTuple):
    title: str
    x_title: str
    y_title: str
    traces: list[Any]
    y_type: str = "linear"
    x_type: str = "-"  # Plotly's own guess would take ids such as 1001 for numbers.


def plot(result: Any) -> go.Figure:
    tree = tree_of(result)
    drawers = (_history_fit, _smiles, _replay, _sweep, _options, _rows, _distributions, _tails)
    panels = list(islice((panel for draw in drawers for panel in draw(tree)), _MOST_PANELS))
    panels = panels or [_any_figures(tree)]
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    figure = make_subplots(
        rows, columns, subplot_titles=[panel.title for panel in panels], vertical_spacing=0.2
    )
    named = set()
    for index, panel in enumerate(panels):
        place = {"row": index // columns + 1, "col": index % columns + 1}
        for trace in panel.traces:
            trace.update(legendgroup=trace.name, showlegend=bool(trace.name) and trace.name not in named)
            named.add(trace.name)
            figure.add_trace(trace, **place)
        figure.update_xaxes(title=panel.x_title, type=panel.x_type, **place)
        figure.update_yaxes(title=panel.y_title, type=panel.y_type, **place)
        if panel.y_type == "log":
            figure.update_yaxes(exponentformat="power", dtick=1, **place)
    return figure.update_layout(template="plotly_white", height=80 + 340 * rows, margin={"t": 50})


def _line(x: Any, y: Any, name: str, colour: str, **style: Any) -> go.Scatter:
    return go.Scatter(x=x, y=y, name=name, mode="lines", line={"color": colour, **style})


def _dots(x: Any, y: Any, name: str, colour: str) -> go.Scatter:
    return go.Scatter(x=x, y=y, name=name, mode="markers", marker={"color": colour, "size": 5})


def _errors(estimates: Sequence[Any]) -> dict[str, Any]:
    """Two standard errors each way."""
    errors = [2 * (at(each, "standard_error") or 0) for each in estimates]
    return {"array": errors, "visible": any(errors), "color": _GREY, "thickness": 1}


def _bars(title: str, names: Sequence[Any], estimates: Sequence[Any], y_title: str = "") -> Panel:
    # Plotly reads tags in text, and names may be a user's.
    x, y = [escape(str(name), quote=False) for name in names], list(map(number, estimates))
    bars = go.Bar(x=x, y=y, error_y=_errors(estimates), marker_color=_BLUE, name="")
    return Panel(title, "", y_title, [bars], x_type="category")


def _middles(edges: Sequence[float]) -> list[float]:
    return [(low + high) / 2 for low, high in pairwise(edges)]


def _history_fit(tree: Tree) -> Iterator[Panel]:
    what = "Log return" if at(tree, "goodness_of_fit.of") == "log_returns" else "Residual"
    if density := at(tree, "goodness_of_fit.density"):
        x, least = _middles(density["edges"]), min(filter(None, density["sample"]))
        # A thin-tailed law would stretch the axis over hundreds of powers of ten.
        fitted = [each if each > least / 1000 else None for each in density["model"]]
        traces = [_dots(x, density["sample"], "Sample", _BLUE), _line(x, fitted, "Fitted law", _ORANGE)]
        yield Panel("The sample and the fitted law", what, "Density", traces, "log")
    if qq := at(tree, "goodness_of_fit.qq"):
        ends = [qq["model"][0], qq["model"][-1]]
        traces = [_dots(qq["model"], qq["sample"], "Sample", _BLUE), _line(ends, ends, "Fitted law", _ORANGE)]
        yield Panel("Quantiles: a good fit follows the line", "Fitted law", "Sample", traces)


def _smiles(tree: Tree) -> Iterator[Panel]:
    traces = []
    for index, smile in enumerate(tree.get("smiles") or ()):
        colour, name = qualitative.Dark24[index % 24], escape(f"{smile['expiry']} {smile['root']}".strip())
        traces.append(_dots(smile["strikes"], smile["market_volatilities"], name, colour))
        traces.append(_line(smile["strikes"], smile["model_volatilities"], name, colour))
    if traces:
        yield Panel("The market's smiles (dots) and the model's", "Strike", "Implied volatility", traces)


def _replay(tree: Tree) -> Iterator[Panel]:
    if marks := at(tree, "replay.series"):
        x, x_title = [mark["date"] or mark["time"] for mark in marks], "" if marks[0]["date"] else "Years"
        value, floor, exposure, asset, drawdown = (
            [mark[name] for mark in marks] for name in ("value", "floor", "exposure", "asset", "drawdown")
        )
        traces = [
            _line(x, [value[0] * each for each in asset], "Buy and hold", _GREY, width=1),
            _line(x, value, "Fund", _BLUE),
            _line(x, floor, "Floor", _ORANGE, dash="dash"),
        ]
        yield Panel("The fund and its floor", x_title, "Money", traces)
        yield Panel("Exposure", x_title, "Money", [_line(x, exposure, "Fund", _BLUE)])
        falls = _line(x, [-100 * each for each in drawdown], "Fund", _BLUE)
        yield Panel("Drawdown", x_title, "% from the peak", [falls])
    if lives := at(tree, "starts.lives"):
        x = [life["start"] or life["start_index"] for life in lives]
        values = _line(x, [life["final_value"] for life in lives], "Fund", _BLUE)
        yield Panel("Final value, by start", "Start", "Money", [values])


def _by_row(rows: Sequence[Tree]) -> Iterator[tuple[str, list[Any]]]:
    """The fee and the expected loss of each row, where any row has them."""
    for title, name in (("Gap fee", "price.gap_fee"), ("Expected loss", "risk.expected_loss")):
        if any(estimates := [at(row, name) for row in rows]):
            yield title, estimates


def _sweep(tree: Tree) -> Iterator[Panel]:
    points = tree.get("points") or ()
    x = [next(figures(each["value"])).value for each in points]
    for title, estimates in _by_row(points):
        line = _line(x, list(map(number, estimates)), "", _BLUE)
        line.update(mode="lines+markers", error_y=_errors(estimates))
        yield Panel(title, words(tree["varied"]), "Money", [line])


def _options(tree: Tree) -> Iterator[Panel]:
    options = tree.get("options") or ()
    for name in ("price", "implied_volatility") if options else ():
        traces = []
        for index, (years, kind) in enumerate(sorted({(each["maturity"], each["type"]) for each in options})):
            own = [each for each in options if (each["maturity"], each["type"]) == (years, kind)]
            x, y = [each["strike"] for each in own], [each[name] for each in own]
            traces.append(_dots(x, y, f"{years:g}-year {kind}s", qualitative.Dark24[index % 24]))
        yield Panel(words(name), "Strike", "", traces)


def _rows(tree: Tree) -> Iterator[Panel]:
    """Bars for contracts, models, scenarios, funds and any other list of things that have a figure."""
    for name, rows in tree.items():
        if not is_records(rows) or name in ("points", "differences"):
            continue
        key = key_of(rows[0])
        for figure in ("price.gap_fee", "gap_fee_change", "contribution", "risk.expected_loss"):
            bars = [
                (row[key] if key else n, at(row, figure)) for n, row in enumerate(rows) if at(row, figure)
            ]
            if not bars:
                continue
            title = f"{words(name)}: {words(figure.rpartition('.')[2]).lower()}"
            if len(bars) > _MOST_BARS:
                bars = sorted(bars, key=lambda bar: -abs(number(bar[1])))[:_MOST_BARS]
                title += f", the {_MOST_BARS} largest"
            yield _bars(title, *zip(*bars, strict=True))
            break


def _distributions(tree: Tree) -> Iterator[Panel]:
    if fan := at(tree, "outcome.fan"):
        traces = [
            _line(
                fan["times"], line["values"], "Percentiles", _BLUE, width=1 + (line["level"] == 0.5)
            ).update(hovertext=f"{line['level']:.0%}")
            for line in fan["percentiles"]
        ]
        traces.append(_line(fan["times"], fan["floor"], "Floor", _ORANGE, dash="dash"))
        yield Panel("The fund's value", "Years", "Money", traces)
    for name, title, y_type in (
        ("outcome.distribution", "The final value", "linear"),
        ("risk.distribution", "The issuer's loss, when there is one", "log"),
    ):
        if (histogram := at(tree, name)) and any(histogram["probabilities"]):
            # The outer bins are wider than the rest, and as probabilities would look like heavy tails.
            widths = [high - low for low, high in pairwise(histogram["edges"])]
            y = [
                each / width if width else None
                for each, width in zip(histogram["probabilities"], widths, strict=True)
            ]
            bars = go.Bar(x=_middles(histogram["edges"]), y=y, width=widths, marker_color=_BLUE, name="")
            yield Panel(title, "Money", "Density", [bars], y_type)


def _tails(tree: Tree) -> Iterator[Panel]:
    for name, title in (
        ("risk.tail", "The issuer's worst losses"),
        ("tail", "Tail"),
        ("normal_tail", "Normal tail"),
    ):
        tail = [each for each in figures(at(tree, name)) if each.path[-1] != "log_return"]
        if tail:
            yield _figure_bars(title, tail)


def _figure_bars(title: str, shown: list[Figure]) -> Panel:
    estimates = [{"value": each.value, "standard_error": each.standard_error} for each in shown]
    return _bars(title, [label(each.path) for each in shown], estimates)


def _any_figures(tree: Tree) -> Panel:
    """For a result of a shape that has no picture of its own."""
    if columns := columns_of(tree):
        (x_name, x), *others = ((name, cells) for name, cells in columns.items() if name != "to")
        lines = [go.Scatter(x=x, y=cells, name=words(name)) for name, cells in others]
        return Panel("", words(x_name), "", lines)
    numbers = [each for each in figures(tree) if is_number(each.value) and each.path[:1] != ("run",)]
    estimates = [each for each in numbers if each.standard_error is not None]
    return _figure_bars("Figures", (estimates or numbers)[:_MOST_BARS])
