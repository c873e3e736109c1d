"""The quotes in one table of options."""

from datetime import date, timedelta
from statistics import median

from gaprisk.engine.core.errors import InputError
from gaprisk.files.chains.columns import SIDES, Leg, find_chain, heading_side, side_of, symbol
from gaprisk.files.chains.heading import read_heading
from gaprisk.files.chains.quotes import Quote, Side, apparent_side
from gaprisk.files.options import ReadOptions
from gaprisk.files.report import Notes
from gaprisk.files.series.names import is_total
from gaprisk.files.tables.dates import DateOrder, meanings, number_style, read_dates
from gaprisk.files.tables.numbers import is_missing, is_number, mark_of_columns, read_numbers
from gaprisk.files.tables.opening import NoTableError
from gaprisk.files.tables.preamble import lone_date
from gaprisk.files.tables.spellings import is_date, written_date
from gaprisk.files.tables.table import FileError, Row, Table, as_text, quoted, spread
from gaprisk.files.tables.words import key

_LARGEST = 1e12
_FLAGS: dict[str, Side] = {"true": "call", "1": "call", "false": "put", "0": "put"}


class QuoteReader:
    """Finds the day and the spot price at once, and the quotes when asked."""

    def __init__(self, table: Table, options: ReadOptions, notes: Notes) -> None:
        self.table, self.options, self.notes = table, options, notes
        self.layout = layout = find_chain(table)
        self.strike_column = layout.parts["strike"][0]
        self.sections: dict[int, Side] = {}  # By row, where a line such as "Puts" heads part of the table.
        self.rows = self._data_rows()
        quotes = [j for leg in layout.legs for j in (leg.bid, leg.ask, leg.price) if j is not None]
        self.columns = sorted([self.strike_column, *quotes])
        self.mark = options.decimal or mark_of_columns(self.rows, self.columns)
        self.order = options.date_order or self._evident_order()
        self.heading = read_heading(layout.above, table.details, self.mark)
        self.as_of = self._as_of()
        self.spot = self._spot()

    def _data_rows(self) -> list[Row]:
        layout = self.layout
        self.notes.skip("title", layout.above)
        last = next((i for i in reversed(range(len(layout.body))) if self._is_option(layout.body[i])), None)
        if last is None:
            raise NoTableError("The table has no options under its header.")
        rows = []
        section = next(filter(None, map(heading_side, reversed(layout.above))), None)
        for row in layout.body[: last + 1]:
            # A row with figures but no strike stays in, so that reading it names the fault.
            if is_number(row.at(self.strike_column)) or sum(map(is_number, row.cells)) > 1:
                rows.append(row)
                if section and len(layout.legs) == 1:
                    self.sections[row.number] = section
            else:
                section = heading_side(row) or section
                self.notes.skip("not_data", [row])
        self.notes.skip("footer", layout.body[last + 1 :])
        return rows

    def _is_option(self, row: Row) -> bool:
        names_one = (
            any(is_date(cell) or symbol(cell) for cell in row.cells) and sum(map(is_number, row.cells)) > 1
        )
        return not any(map(is_total, row.cells)) and (is_number(row.at(self.strike_column)) or names_one)

    def _evident_order(self) -> DateOrder | None:
        """What any date in the table, or an expiry beside its symbol, shows of the order of day and month."""
        expiry = self.layout.column("expiry")
        columns = [j for part in ("expiry", "as_of", "last_trade") for j in self.layout.parts[part][:1]]
        leg = self.layout.legs[0]
        orders: set[DateOrder] = set()
        for row in spread(self.rows, 1000):
            for j in columns:
                written = written_date(row.at(j))
                if written is None or written.dmy == written.mdy:
                    continue
                stated = symbol(row.at(leg.symbol)) if leg.symbol is not None and j == expiry else None
                if written.mdy is None or (stated and stated.expiry == written.dmy):
                    orders.add("dmy")
                elif written.dmy is None or (stated and stated.expiry == written.mdy):
                    orders.add("mdy")
        return orders.pop() if len(orders) == 1 else None

    def _dates(self, column: int, rows: list[Row]) -> list[date]:
        style = number_style([row.at(column) for row in rows])
        name = self.layout.name(column)
        days, order = read_dates(
            rows, column, name, self.options.date_order, self.order, style=style, years_ahead=30
        )
        self.order = order or self.order
        return days

    def _numbers(self, column: int | None) -> list[float | None]:
        if column is None:
            return [None] * len(self.rows)
        name = self.layout.name(column)
        values = read_numbers(self.rows, column, name, self.options.decimal, self.mark).values
        is_quote = column in self.columns and column != self.strike_column
        if is_quote and all(value >= 1000 for value in values if value):
            # Some options are cheap, so other columns cannot vouch for thousands marks in all of these.
            values = read_numbers(self.rows, column, name, self.options.decimal).values
        for row, value in zip(self.rows, values, strict=True):
            if value is not None and not 0 <= value < _LARGEST:
                raise FileError(
                    f"Row {row.number} has {value:g} in column {quoted(name)}, which must lie between 0 and "
                    f"{_LARGEST:g}. Correct it, or leave it empty."
                )
        return values

    def _dated_column(self, part: str) -> int | None:
        cells = {j: [row.at(j) for row in spread(self.rows, 20)] for j in self.layout.parts[part]}
        return next((j for j in cells if any(map(is_date, cells[j])) or number_style(cells[j])), None)

    def _as_of(self) -> date:
        given, stated = self.options.as_of, None
        if (column := self._dated_column("as_of")) is not None:
            days = self._dates(column, self.rows)
            stated = days[0]
            if len(set(days)) > 1:
                if given not in days:
                    raise InputError(
                        "/as_of",
                        f"The file has quotes of {len(set(days))} days, from {min(days)} to {max(days)}. "
                        "Give one of them as `as_of`.",
                    )
                self.notes.skip(
                    "other_date", (r for r, day in zip(self.rows, days, strict=True) if day != given)
                )
                self.rows = [row for row, day in zip(self.rows, days, strict=True) if day == given]
        if given:
            return given
        if stated := stated or lone_date(self.heading.as_of, self.order):
            if stated.weekday() > 4 or self.heading.before_open:
                self.notes.warn(
                    "market_closed",
                    f"The file is dated {stated}, at a weekend or before the open. If its quotes are from "
                    "the last trading day, give that as `as_of`.",
                )
            return stated
        if (column := self._dated_column("last_trade")) is not None:
            style = number_style([row.at(column) for row in self.rows])
            latest = max(self._dates(column, [r for r in self.rows if meanings(r.at(column), style)]))
            self.notes.warn(
                "assumed_as_of", f"The quotes were dated by the last trade, {latest}. If not, give `as_of`."
            )
            return latest
        raise InputError(
            "/as_of", "The file does not say when it was quoted. Give the day, as in as_of=2024-01-31."
        )

    def _spot(self) -> float | None:
        for column in self.layout.parts["spot"]:
            if is_number(self.rows[0].at(column)) and (values := list(filter(None, self._numbers(column)))):
                return median(values)
        return self.heading.spot

    def _expiries(self) -> list[date]:
        layout = self.layout
        if (column := self._dated_column("expiry")) is not None:
            days = self._dates(column, self._filled_down(column))
            if all((day + timedelta(1)).day == 1 for day in days):
                self.notes.warn(
                    "assumed_expiry", "Every expiry is a month's last day. Check that the file gives days."
                )
            return days
        if (column := layout.legs[0].symbol) is not None:
            symbols = [symbol(row.at(column)) for row in self.rows]
            if None in symbols:
                row = self.rows[symbols.index(None)]
                raise FileError(f"{quoted(row.at(column))} in row {row.number} is not an option's symbol.")
            return [each.expiry for each in symbols if each]
        if terms := layout.parts["term"] + layout.parts["expiry"]:
            return self._expiries_from_terms(terms[0])
        more_dates = any(
            is_date(cell)
            for row in layout.body
            for cell in row.cells[:2]
            if not is_number(row.at(self.strike_column))
        )
        if not more_dates and (stated := lone_date(self.heading.expiry, self.order)):
            return [stated] * len(self.rows)
        raise FileError("The table has no expiries. Add a column named expiry.")

    def _filled_down(self, column: int) -> list[Row]:
        """Merged cells give an expiry only in the first of its rows."""
        if 2 * sum(row.at(column) == "" for row in self.rows) <= len(self.rows):
            return self.rows
        self.notes.warn("assumed_expiry", "Options with no expiry were given the last one above them.")
        rows = self.rows[:1]
        for row in self.rows[1:]:
            rows.append(rows[-1] if row.at(column) == "" else row)
        return rows

    def _expiries_from_terms(self, column: int) -> list[date]:
        name = self.layout.name(column)
        if not is_number(self.rows[0].at(column)):
            return self._dates(column, self.rows)
        terms = self._numbers(column)
        known = [term for term in terms if term is not None]
        in_days = key(name).startswith("d") or max(known) > 30
        if len(known) < len(terms) or max(known) > 36_500 or not (in_days or any(term % 1 for term in known)):
            raise FileError(
                f"Column {quoted(name)} does not clearly give each expiry. Give dates in a column named "
                "expiry."
            )
        if not key(name).startswith("d"):
            self.notes.warn(
                "assumed_expiry",
                f"Column {quoted(name)} was read as {'days' if in_days else 'years'} to expiry.",
            )
        return [self.as_of + timedelta(round(term * (1 if in_days else 365))) for term in known]

    def _strikes(self, dearest: float) -> list[float]:
        values = self._numbers(self.strike_column)
        for row, value in zip(self.rows, values, strict=True):
            if not value:
                raise FileError(f"Row {row.number} has no positive strike. Correct it, or remove the row.")
        strikes = list(filter(None, values))
        # OptionMetrics multiplies strikes by 1,000, but its users often undo that and keep the names.
        names = {key(cell) for cell in self.layout.header.cells}
        if "strikeprice" in names and names & {"cpflag", "exdate", "bestoffer"}:
            column = self.layout.legs[0].symbol
            first = None if column is None else symbol(self.rows[0].at(column))
            if first and first.strike:
                scaled = strikes[0] > 100 * first.strike
            else:
                scaled = median(strikes) > (30 * self.spot if self.spot else 700 * dearest)
            if scaled:
                self.notes.warn(
                    "scaled_strikes", "Strikes were divided by 1,000, as OptionMetrics' need to be."
                )
                return [strike / 1000 for strike in strikes]
        return strikes

    def _prices(self, leg: Leg) -> list[tuple[float, float] | None]:
        """Each row's bid and ask."""
        pairs = list(zip(self._numbers(leg.bid), self._numbers(leg.ask), strict=True))
        if any(bid or ask for bid, ask in pairs) or leg.price is None:
            return [None if bid is None and ask is None else (bid or 0.0, ask or 0.0) for bid, ask in pairs]
        prices = self._numbers(leg.price)
        if leg.bid is not None and any(prices):
            name = quoted(self.layout.name(leg.price))
            self.notes.warn(
                "no_bids", f"No option has a bid or an ask, so column {name} was read. It may be stale."
            )
        return [None if price is None else (price, price) for price in prices]

    def _side(self, leg: Leg, row: Row) -> Side | None:
        column = self.layout.column("type") if len(self.layout.legs) == 1 else None
        stated = None if leg.symbol is None else symbol(row.at(leg.symbol))
        if column is None:
            headed = self.sections.get(row.number) or leg.side or SIDES.get(key(self.table.sheet or ""))
            return stated.side if stated else headed
        cell = row.at(column)
        side = (
            _FLAGS.get(as_text(cell).lower()) if key(self.layout.name(column)) == "iscall" else side_of(cell)
        )
        if side is None and stated is None:
            raise FileError(f"{quoted(cell)} in row {row.number} is not a type of option. Write call or put.")
        return side or (stated.side if stated else None)

    def _root(self, leg: Leg, row: Row) -> str:
        column = self.layout.column("root")
        if column is None and leg.symbol is not None and (stated := symbol(row.at(leg.symbol))):
            return stated.root
        column = self.layout.column("underlying") if column is None else column
        cell = "" if column is None else row.at(column)
        return "" if is_missing(cell) or is_number(cell) else as_text(cell, 20).upper().lstrip("^$")

    def quotes(self) -> list[tuple[Row, Quote]]:
        expiries = self._expiries()
        prices = [self._prices(leg) for leg in self.layout.legs]
        strikes = self._strikes(max((max(pair) for leg in prices for pair in leg if pair), default=0))
        quotes = []
        for leg, pairs in zip(self.layout.legs, prices, strict=True):
            quoted_rows = [
                (r, e, k, p) for r, e, k, p in zip(self.rows, expiries, strikes, pairs, strict=True) if p
            ]
            sides = [self._side(leg, row) for row, *_ in quoted_rows]
            usual = self._side_by_prices([entry[1:] for entry in quoted_rows]) if None in sides else None
            for (row, expiry, strike, pair), side in zip(quoted_rows, sides, strict=True):
                quotes.append(
                    (row, Quote(expiry, strike, (side or usual) == "call", *pair, self._root(leg, row)))
                )
        self.notes.skip(
            "missing_value", (row for row, *pairs in zip(self.rows, *prices, strict=True) if not any(pairs))
        )
        return quotes

    def _side_by_prices(self, quotes: list[tuple[date, float, tuple[float, float]]]) -> Side:
        side = apparent_side((expiry, strike, sum(pair)) for expiry, strike, pair in quotes)
        if side is None:
            raise FileError(
                "The table does not say which options are calls. Add a column named type, with call or put."
            )
        self.notes.warn(
            "assumed_type",
            f"Quotes of no stated type were taken for {side}s, by how they vary with the strike.",
        )
        return side
