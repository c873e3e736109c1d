"""Which column holds the series, and which its dates."""

import re
from collections import Counter
from difflib import SequenceMatcher
from itertools import permutations

from gaprisk.engine.core.errors import InputError
from gaprisk.files.options import SeriesKind
from gaprisk.files.report import Notes
from gaprisk.files.series.layout import Layout, is_counter
from gaprisk.files.series.names import UNITS, Role, date_merit, date_rank, is_whole_fund, role, subject
from gaprisk.files.tables.dates import meanings
from gaprisk.files.tables.numbers import is_missing, numeral
from gaprisk.files.tables.opening import NoTableError
from gaprisk.files.tables.spellings import Meanings
from gaprisk.files.tables.table import as_text, listed, quoted, refuse_uncalculated, spread
from gaprisk.files.tables.words import fold, key, words

_TICKER = re.compile(r"[A-Z]{1,4}")
_FIGURE = re.compile(r"\d+(?:\.\d+)?")
_TENOR = re.compile(
    r"(\d{1,3}(?:[.,]\d{1,3})?)[-_ ]?(d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)(?![a-z])"
)
_TENOR_UNITS = {"d": (1, "days"), "w": (7, "days"), "m": (1, "months"), "y": (12, "months")}
_PRICES = (Role.ADJUSTED, Role.CLOSE, Role.LAST, Role.PRICE)
_PREFERRED: dict[SeriesKind, tuple[Role, ...]] = {
    "prices": (*_PRICES, Role.VALUE),
    "returns": (Role.RETURN, Role.CHANGE, Role.VALUE),
    "log_returns": (Role.LOG_RETURN, Role.RETURN, Role.VALUE),
    "rates": (Role.RATE, Role.CLOSE, Role.LAST, Role.PRICE, Role.VALUE),
}


def column_names(layout: Layout) -> dict[int, str]:
    """A distinct name for each column of numbers. Namesakes take on the other header rows."""
    names = {j: next(iter(layout.labels(j)), "") for j in layout.numbers}
    counts = Counter(names.values())
    names = {j: " ".join(layout.labels(j)[:3]) if counts[name] > 1 else name for j, name in names.items()}
    counts = Counter(names.values())
    return {
        j: name if name and counts[name] == 1 else f"{name} column {j + 1}".strip()
        for j, name in names.items()
    }


def choose_values(layout: Layout, kind: SeriesKind, wanted: str | None, notes: Notes) -> int:
    names = column_names(layout)
    if wanted is not None:
        candidates = _named(layout, names, wanted)
        if len(candidates) == 1:
            return candidates[0]
    else:
        candidates = [j for j in names if not _numbers_the_rows(layout, j)] or list(names)
    roles = {j: role(layout.name(j)) for j in candidates}
    if kind == "prices" and wanted is None:
        roles |= dict.fromkeys(_totals(layout), Role.TOTAL)
    if not roles:
        raise NoTableError("The file has dates but no column of numbers beside them.")
    preferred = _PREFERRED[kind]
    unknown = [j for j in roles if roles[j] == Role.UNKNOWN]
    best = next(
        ([j for j in roles if roles[j] == each] for each in preferred if each in roles.values()), unknown
    )
    if not best and kind == "prices" and (totals := [j for j in roles if roles[j] == Role.TOTAL]):
        best = totals
    elif not best and len(roles) == 1 and Role.ASIDE not in roles.values():
        best = candidates
        notes.warn("column_name", f"Column {quoted(names[best[0]])} was read as {kind}. Check `kind`.")
    if not best:
        raise InputError(
            "/column",
            f"No column is named like {kind.replace('_', ' ')}. Check `kind`, or give `column` as one of "
            f"{listed([names[j] for j in candidates])}.",
        )
    chosen = best[0]
    rivals = best
    if roles[chosen] == Role.VALUE or key(layout.name(chosen)) == "index":
        # "Value" beside "Growth" is one fund among several.
        rivals = best + [j for j in unknown if _varies(layout, j)]
    elif all(_TICKER.fullmatch(layout.name(j)) for j in candidates) and unknown:
        rivals = candidates  # LOW and T are shares too.
    elif own := subject(layout.name(chosen)):
        # "Benchmark close" does not outrank "NAV".
        rivals = best + [
            j for j in roles if j not in best and roles[j] in preferred and subject(layout.name(j)) != own
        ]
    if len(rivals) > 1:
        raise InputError(
            "/column",
            f"Several columns could hold the {kind.replace('_', ' ')}. Give `column` as one of "
            f"{listed([names[j] for j in sorted(rivals)], 40)}.",
        )
    if wanted is None:
        _warn_of_rivals(layout, names, chosen, unknown, preferred, notes)
    return chosen


def _warn_of_rivals(
    layout: Layout,
    names: dict[int, str],
    chosen: int,
    unknown: list[int],
    preferred: tuple[Role, ...],
    notes: Notes,
) -> None:
    own_role = role(layout.name(chosen))
    others = (
        [j for j in names if j != chosen and not _numbers_the_rows(layout, j)]
        if own_role == Role.UNKNOWN
        else unknown
    )
    if others and own_role not in (Role.ADJUSTED, Role.CLOSE):
        notes.warn(
            "other_columns",
            f"Column {quoted(names[chosen])} was read. `column` picks another: "
            f"{listed([names[j] for j in others])}.",
        )
    better = preferred[: preferred.index(own_role)] if own_role in preferred else preferred
    for j, name in enumerate(layout.header.cells if layout.header else ()):
        if j not in names and j not in layout.dates and role(name) in better:
            refuse_uncalculated(layout.body, [j])
            blank = all(is_missing(row.at(j)) for row in spread(layout.body, 100))
            if not blank or own_role == Role.UNKNOWN:
                raise InputError(
                    "/column",
                    f"Column {quoted(name)} holds no numbers that can be read. Correct it, or give `column` "
                    f"as one of {listed(list(names.values()))}.",
                )
            notes.warn(
                "empty_column", f"Column {quoted(name)} is empty, so {quoted(names[chosen])} was read."
            )


def _totals(layout: Layout) -> list[int]:
    """The columns of a whole fund's worth: a count of units times another column, or vast beside a price."""
    columns = layout.numbers[:20]
    rows = [[numeral(row.at(j)) for j in columns] for row in spread(layout.body, 10)]
    figures = [
        {j: n.point or n.comma or 0 for j, n in zip(columns, row, strict=True) if n}
        for row in rows
        if all(row)
    ]
    counts = [j for j in columns if UNITS.intersection(words(layout.name(j)))]
    prices = [j for j in columns if role(layout.name(j)) <= Role.VALUE]
    vast = [
        total
        for total, price in (permutations(prices, 2) if figures else ())
        if role(layout.name(total)) > Role.CLOSE
        and all(f[total] > max(1e6, 1000 * f[price]) for f in figures)
    ]
    return vast + [
        total
        for count in (counts if figures else ())
        for total, price in permutations(set(columns) - {count}, 2)
        if all(f[count] > 2 and abs(f[count] * f[price] - f[total]) < 0.002 * f[total] for f in figures)
    ]


def warn_of_total(layout: Layout, column: int, notes: Notes) -> None:
    if is_whole_fund(layout.name(column)) or column in _totals(layout):
        notes.warn(
            "total_assets",
            f"Column {quoted(layout.name(column))} looks like a whole fund's worth, in which a redemption "
            "passes for a crash. Give the price of one unit as `column`, or the flows beside it and "
            "payouts=add_back.",
        )


def _varies(layout: Layout, column: int) -> bool:
    return len({row.at(column) for row in spread(layout.body, 50)} - {""}) > 1


def _numbers_the_rows(layout: Layout, column: int) -> bool:
    cells = [row.at(column) for row in layout.body[:50]]
    unnamed = layout.name(column) == "" or key(layout.name(column)) in ("index", "x", "n", "obs")
    return is_counter(cells) and (cells[0] in (0, 1, "0", "1") or (unnamed and column == 0))


def _terms(name: str) -> frozenset[str]:
    """A name's words, with each figure whole and each tenor in one spelling: `1 Mo` is `1-month`."""
    text = fold(name)
    tenors = {
        f"{float(n.replace(',', '.')) * _TENOR_UNITS[unit[0]][0]:g} {_TENOR_UNITS[unit[0]][1]}"
        for n, unit in _TENOR.findall(text)
    }
    rest = _TENOR.sub(" ", text) if tenors else name
    return frozenset({*tenors, *_figures(rest), *(word for word in words(rest) if not word.isdecimal())})


def _figures(name: str) -> list[str]:
    return _FIGURE.findall(name.replace(",", "."))


def _named(layout: Layout, names: dict[int, str], wanted: str) -> list[int]:
    """The columns that match most closely."""
    labels = {j: [name, *layout.labels(j), *layout.legend(j)] for j, name in names.items()}
    parts = _terms(wanted)
    position = int(wanted) - 1 if wanted.isdecimal() and len(wanted) < 6 else None
    for matches in (
        [j for j in names if wanted.strip() in labels[j]],
        [
            j
            for j in names
            if any(key(wanted) == key(t) != "" and _figures(wanted) == _figures(t) for t in labels[j])
        ],
        [j for j in names if parts and parts in map(_terms, labels[j])],
        [j for j in names if j == position],
        [
            j
            for j in names
            if position is None and parts and parts <= {w for t in labels[j] for w in _terms(t)}
        ],
    ):
        if matches:
            header = [_terms(as_text(cell)) for cell in layout.header.cells] if layout.header else []
            if parts in header and not any(header[j] == parts for j in names if j < len(header)):
                break  # It names an empty column, which a similar name must not stand in for.
            return matches
    nearest = sorted(names.values(), key=lambda name: -SequenceMatcher(None, key(wanted), key(name)).ratio())
    raise InputError(
        "/column", f"No column of numbers is named {quoted(wanted)}. Give one of {listed(nearest)}."
    )


def choose_dates(layout: Layout, values: int, wanted: str | None, notes: Notes) -> int | None:
    """The best named of those that vary. Where each series has its own dates, the nearest on its left."""
    names = {j: layout.name(j) or f"column {j + 1}" for j in layout.dates}

    def merit(column: int) -> tuple[bool, bool, int, int, bool, int]:
        name = layout.name(column)
        is_own = column < values and not any(column < j < values for j in layout.numbers)
        rank, nearness = max(date_rank(name), 2 * (name == "")), -column if is_own else -abs(column - values)
        return _varies(layout, column), date_merit(name) >= 0, rank, date_merit(name), is_own, nearness

    candidates = [j for j in names if wanted is None or key(wanted) in (key(names[j]), str(j + 1))]
    if wanted is not None and not candidates:
        choices = f"Give one of {listed(list(names.values()))}." if names else "Leave it out."
        raise InputError("/date_column", f"No column of dates is named {quoted(wanted)}. {choices}")
    chosen = max(candidates, key=merit, default=None)
    if chosen is not None and wanted is None:

        def days(column: int) -> list[Meanings | None]:
            return [meanings(row.at(column), layout.dates[column]) for row in spread(layout.body, 50)]

        rivals = [j for j in names if merit(j)[:5] == merit(chosen)[:5] and days(j) != days(chosen)]
        if rivals:
            notes.warn(
                "other_dates",
                f"The dates are those in {quoted(names[chosen])}. If the values belong to those in "
                f"{listed([names[j] for j in rivals])}, give that as `date_column`.",
            )
    return chosen
