"""Whether returns and rates are in percent, and whether values are what they are said to be."""

from collections.abc import Sequence

import numpy as np

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats
from gaprisk.files.options import RatePer, SeriesKind, Unit
from gaprisk.files.report import Notes
from gaprisk.files.series.series import TRADING_DAYS
from gaprisk.files.tables.numbers import from_percent
from gaprisk.files.tables.table import FileError, Row, quoted

_LARGEST_PRICE = 1e30
_IF_PER_DAY = " If they are earned in a day or a month, say so in `rate_per`."


def check_prices(values: Floats, signed: Sequence[bool], rows: Sequence[Row], name: str) -> None:
    if any(signed):
        raise InputError(
            "/kind", f"Column {quoted(name)} holds percentages, not prices. Give kind=returns or kind=rates."
        )
    bad = np.flatnonzero((values < 1 / _LARGEST_PRICE) | (values > _LARGEST_PRICE))
    if len(bad):
        others = f", and so have {len(bad) - 1:,} more rows" if len(bad) > 1 else ""
        advice = (
            "If these are returns or rates, give `kind`."
            if len(bad) > 3 or 0 < values.max() < 1
            else "Correct it, or leave it empty."
        )
        advice += " If 0 means no value, give zeros=missing." * bool(values[bad[0]] == 0)
        raise FileError(
            f"Row {rows[bad[0]].number} has an impossible price of {values[bad[0]]:g} in column "
            f"{quoted(name)}"
            f"{others}. Prices must be positive. {advice}"
        )


def _size(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.clip(values, -1e100, 1e100) ** 2)))


def _could_be_percent(values: Floats, kind: SeriesKind, per_year: float) -> bool:
    """False only for values that are ordinary as decimals."""
    if kind == "rates":
        # Near zero, 0.05 is a likely rate in either unit; but decimals would need more digits.
        coarse = len(values) >= 10 and len(set(values)) > 2 and np.array_equal(values, values.round(2))
        return bool(values.max() > 0.25 or values.min() < -0.02 or np.median(values) > 0.15 or coarse)
    return bool(
        values.min() <= -1 or _size(values) > min(0.35, 1.5 / per_year**0.5, 0.6 / per_year**0.35 + 0.02)
    )


def in_decimals(
    values: Floats,
    signed: Sequence[bool],
    *,
    kind: SeriesKind,
    unit: Unit | None,
    header_says_percent: bool,
    per_year: float,
    name: str,
    notes: Notes,
    typical: Floats | None = None,
) -> tuple[Floats, Unit]:
    """Returns or rates as decimals, and the file's unit. Values `signed` with % are decimals already.

    The unit is judged by `typical`, if the values themselves are not of one period or one year.
    """
    bare = ~np.array(signed) & (values != 0)
    if not bare.any():
        return values, "percent" if any(signed) else unit or "decimal"
    sample = values if typical is None else typical
    could_be_percent = _could_be_percent(values[bare] if typical is None else typical, kind, per_year)
    if unit is None:
        if header_says_percent and could_be_percent and not any(signed):
            unit = "percent"
        elif could_be_percent or header_says_percent or any(signed):
            example = values[bare][np.argmax(np.abs(values[bare]))]
            raise InputError(
                "/unit",
                f"Column {quoted(name)} holds values such as {example:g}. Give unit=percent if that means "
                f"{example:g}%, or unit=decimal if it means {float(example) * 100:g}%.",
            )
        else:
            unit = "decimal"
            yearly = _size(sample) * per_year**0.5
            if kind != "rates" and len(values) >= 10 and yearly > 0.7:
                notes.warn(
                    "doubtful_unit",
                    f"Read as decimals, these returns have a yearly volatility of {yearly:.0%}. If they are "
                    "percent, say so in `unit`.",
                )
            elif kind == "rates" and len(values) >= 10 and np.array_equal(values, values.round(3)):
                # Percent rates near 0 are quoted to three places, and look like ordinary decimals.
                notes.warn(
                    "doubtful_unit",
                    f"Read as decimals, these rates average {values.mean():.1%}. If they are percent, say so "
                    "in `unit`.",
                )
    elif unit == "decimal" and could_be_percent:
        notes.warn(
            "doubtful_unit", "These values are unusual for decimals. If they are percent, say so in `unit`."
        )
    elif unit == "percent" and not could_be_percent and len(values) >= 10 and _size(sample) < 0.06:
        notes.warn(
            "doubtful_unit",
            "These values are small for percent. If they are decimals, say so in `unit`."
            + (_IF_PER_DAY if kind == "rates" else ""),
        )
    if unit == "percent":
        values = np.array([from_percent(v) if b else v for v, b in zip(values.tolist(), bare, strict=True)])
    return values, unit


def warn_of_unstated_rate_unit(rates: Floats, is_vague: bool, notes: Notes) -> None:
    """0.04321 is a year's rate as a decimal, or a day's in percent. A policy rate would be rounder."""
    is_round = np.allclose(rates * 1e4, (rates * 1e4).round()) or np.allclose(
        rates * 1600, (rates * 1600).round()
    )
    in_steps = len(rates) >= 10 and np.mean(np.diff(rates) == 0) > 0.6
    if not is_round and (in_steps or is_vague):
        notes.warn(
            "doubtful_unit",
            f"The file states no unit, so {rates[-1]:g} was read as {rates[-1]:.2%} a year. Give "
            "unit=decimal if that is right, or unit=percent and rate_per=day if it is a percentage for one "
            "day.",
        )


def periods_a_year(rate_per: RatePer | None, per_year: float) -> float:
    """A day's rate is earned on each day of the series' own calendar."""
    return {"day": 365.0 if per_year == 365 else TRADING_DAYS, "month": 12.0}.get(rate_per or "year", 1.0)


def check_range(values: Floats, kind: SeriesKind, unit: Unit, rows: Sequence[Row]) -> None:
    low, high = {"returns": (-1.0, 100.0), "log_returns": (-10.0, 10.0), "rates": (-1.0, 1.0)}[kind]
    high *= 10 if kind == "rates" and unit == "percent" else 1
    bad = np.flatnonzero((values <= low) | (values >= high))
    advice = (
        "If the file is in percent, give unit=percent." if unit == "decimal" else "Check `kind` and `column`."
    )
    if len(bad):
        raise InputError(
            "/unit" if unit == "decimal" else "/file",
            f"Row {rows[bad[0]].number} gives {float(values[bad[0]]) * 100:g}%, and {kind.replace('_', ' ')} "
            f"must lie between {low:.0%} and {high:.0%}. {advice}",
        )
    if kind != "rates" and len(values) >= 10 and values.min() > 0.2:
        raise InputError(
            "/kind",
            f"Every return is above {values.min():.0%}, so these look like prices or gross returns. "
            "Give kind=prices, or returns in which 0 means no change.",
        )
