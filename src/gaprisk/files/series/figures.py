"""What a column's numbers stand for: their unit, their period, and what stands beside them."""

import re
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats
from gaprisk.files.options import Mending, SeriesOptions, Unit
from gaprisk.files.report import Notes, Reading
from gaprisk.files.series import units
from gaprisk.files.series.columns import column_names, warn_of_total
from gaprisk.files.series.false_moves import with_payouts_added_back
from gaprisk.files.series.layout import Layout
from gaprisk.files.series.names import CUMULATIVE, PERCENT, Role, role
from gaprisk.files.series.payouts import payouts_beside
from gaprisk.files.series.series import Series
from gaprisk.files.tables.numbers import DecimalMark
from gaprisk.files.tables.table import FileError, Row, Table, quoted
from gaprisk.files.tables.words import fold, key, vocabulary, words

_PER_PERIOD = re.compile(
    r"\b(?:per|a|ao|pro|par|al)[ _](?:day|diem|dia|tag|jour|month|mes|monat|mois)\b|% ?[ap]\.[dm]\b"
)
_DAILY = vocabulary("daily diária diaria diário diario täglich tageszins journalier giornaliero")


@dataclass
class Figures:
    """`rows` are those of the series' observations, and `signed` says which have a percent sign."""

    table: Table
    layout: Layout
    column: int
    rows: list[Row]
    signed: list[bool]
    options: SeriesOptions
    earlier: Reading | None
    notes: Notes
    choices: dict[str, Any] = field(default_factory=dict)  # For the `Reading`.
    mended: list[date] = field(default_factory=list)

    def read(self, series: Series, mending: Mending, mark: DecimalMark | None) -> Series:
        """From the numbers as they were written, to prices, decimal returns or yearly decimal rates."""
        self.name = column_names(self.layout)[self.column]
        if series.kind == "prices":
            return self._prices(series, mending, mark)
        return self._rates(series) if series.kind == "rates" else self._returns(series)

    def _prices(self, series: Series, mending: Mending, mark: DecimalMark | None) -> Series:
        units.check_prices(series.values, self.signed, self.rows, self.name)
        payouts = None
        if role(self.layout.name(self.column)) != Role.ADJUSTED:
            payouts = payouts_beside(self.layout, self.column, self.rows, series.values, mark)
        series = replace(series, payouts=payouts)
        if mending.payouts != "add_back" or payouts is None:
            warn_of_total(self.layout, self.column, self.notes)
        if self.options.payouts == "add_back" and payouts is None and not self.earlier:
            raise InputError(
                "/payouts",
                "There is nothing to add back: the prices are adjusted, or no column is named like "
                "dividends, withdrawals or flows.",
            )
        if mending.payouts == "add_back" and payouts is not None:
            series = with_payouts_added_back(series)
            assert series.payouts is not None
            self.mended += filter(None, map(series.date_at, np.flatnonzero(series.payouts).tolist()))
        return series

    def _rates(self, series: Series) -> Series:
        name, earlier = self.name, self.earlier
        rate_per = self.options.rate_per or (
            earlier.rate_per if earlier and self._is_like_earlier() else None
        )
        if rate_per is None and _PER_PERIOD.search(fold(" ".join(self.layout.labels(self.column)))):
            raise InputError(
                "/rate_per",
                f"Column {quoted(name)} seems to hold a day's or a month's rate. Give `rate_per`.",
            )
        periods = units.periods_a_year(rate_per, series.per_year)
        rates = self._in_decimals(series, None if periods == 1 else series.values * periods)
        if periods > 1:
            units.check_range(rates * periods, "rates", self.choices["unit"], self.rows)
            rates, self.choices["rate_per"] = periods * np.log1p(rates), rate_per
        units.check_range(rates, "rates", self.choices["unit"], self.rows)
        is_stated = self.options.unit or rate_per or earlier or self.choices["unit"] == "percent"
        if not is_stated and all(warning.code != "doubtful_unit" for warning in self.notes.warnings):
            is_vague = role(name) == Role.VALUE and key(name) != "value"
            units.warn_of_unstated_rate_unit(rates, is_vague or bool(_DAILY & set(words(name))), self.notes)
        return replace(series, values=rates)

    def _returns(self, series: Series) -> Series:
        if self._is_cumulative(series):
            series = self._from_cumulative(series)
        else:
            series = replace(series, values=self._in_decimals(series))
        units.check_range(series.values, series.kind, self.choices["unit"], self.rows)
        return series

    def _is_cumulative(self, series: Series) -> bool:
        if self.options.cumulative is not None:
            return self.options.cumulative
        if self.earlier and self._is_like_earlier():
            return self.earlier.cumulative
        if CUMULATIVE.isdisjoint(words(self.name)):
            return False
        if np.isclose(series.values[0], [1, 100], rtol=0.05).any() and not self.signed[0]:
            raise InputError(
                "/cumulative",
                f"Column {quoted(self.name)} is cumulative and starts near {series.values[0]:.0f}. Give "
                "kind=prices if it is the growth of that amount, or cumulative=true if 0 means no change.",
            )
        self.notes.warn(
            "assumed_cumulative",
            f"Column {quoted(self.name)} was taken as cumulative, and turned into each period's return. "
            "`cumulative` says whether that is right.",
        )
        return True

    def _from_cumulative(self, series: Series) -> Series:
        """The first row is only the base of the second."""
        if len(series) < 2:
            raise FileError("Cumulative returns need the row before the first new one too.")
        restarts = np.zeros(len(series) - 1, bool)
        if "ytd" in words(self.name) and series.dates is not None:
            restarts = np.diff(series.dates.astype("datetime64[Y]")).astype(bool)
        totals = self._in_decimals(series, np.where(restarts, 0, np.diff(series.values)))
        if series.kind == "returns" and totals.min() <= -1:
            units.check_range(totals, series.kind, self.choices["unit"], self.rows)
        before = np.where(restarts, 0.0, totals[:-1])
        returns = (totals[1:] - before) / (1 + before if series.kind == "returns" else 1)
        self.notes.skip("base", self.rows[:1])
        self.rows, self.choices["cumulative"] = self.rows[1:], True
        return replace(series.only(np.arange(1, len(series))), values=returns)

    def _in_decimals(self, series: Series, typical: Floats | None = None) -> Floats:
        values, self.choices["unit"] = units.in_decimals(
            series.values,
            self.signed,
            kind=series.kind,
            unit=self.options.unit or self._earlier_unit(),
            header_says_percent=self._says_percent(),
            per_year=series.per_year,
            name=self.name,
            notes=self.notes,
            typical=typical,
        )
        return values

    def _says_percent(self) -> bool:
        """A bare sign in a title may belong to anything, so only the word counts there."""
        titles = [row.cells[0] for row in self.layout.above if row not in self.layout.headers]
        in_titles = {word for title in titles for word in words(title)} - {"%"}
        return not PERCENT.isdisjoint(in_titles.union(*map(words, self.layout.labels(self.column))))

    def _is_like_earlier(self) -> bool:
        """A column named `value` is as the service answers, whatever the first file was like."""
        assert self.earlier
        is_same_format = (self.earlier.format == "json") == (self.table.format == "json")
        return is_same_format and self.earlier.column == self.name != "value"

    def _earlier_unit(self) -> Unit | None:
        """A few new values cannot show their unit, so a file like the first is taken to share it."""
        if self.earlier is None or self.earlier.unit != "percent" or all(self.signed):
            return None
        if self._is_like_earlier():
            return "percent"
        if self.table.format == "json" or self._says_percent():
            return None
        raise InputError(
            "/unit",
            "The dataset came from a file in percent, and this one differs. Give unit=percent or "
            "unit=decimal.",
        )
