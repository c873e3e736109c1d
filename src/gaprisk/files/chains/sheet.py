"""The quotes in one table of options."""

from datetime import date, timedelta
from itertools import compress
from statistics import median
from sys import intern

from gaprisk.engine.core.errors import InputError
from gaprisk.files.chains.columns import SIDES, Leg, find_chain, heading_side, side_of
from gaprisk.files.chains.denomination import is_in_underlying
from gaprisk.files.chains.heading import read_heading
from gaprisk.files.chains.quotes import Quote, Side, apparent_side
from gaprisk.files.chains.symbols import Symbol, symbol
from gaprisk.files.options import ReadOptions
from gaprisk.files.report import Notes
from gaprisk.files.series.names import is_total
from gaprisk.files.tables.dates import DateOrder, meanings, number_style, read_dates
from gaprisk.files.tables.numbers import is_missing, is_number, mark_of_columns, read_numbers
from gaprisk.files.tables.opening import NoTableError
from gaprisk.files.tables.preamble import lone_date
from gaprisk.files.tables.spellings import is_date, written_date
from gaprisk.files.tables.table import FileError, Row, Table, as_text, listed, quoted, spread
from gaprisk.files.tables.words import key

_LARGEST = 1e12
_FLAGS: dict[str, Side] = {"true": "call", "1": "call", "false": "put", "0": "put"}


class QuoteReader:
    """Finds the day and the spot price at once, and the quotes when asked."""

    def __init__(self, table: Table, options: ReadOptions, notes: Notes) -> None:
        self.table, self.options, self.notes = table, options, notes
        self.layout = layout = find_chain(table)
        self.sections: dict[int, Side] = {}  # By row, where a line such as "Puts" heads part of the table.
        self.rows = self._data_rows()
        quotes = [j for leg in layout.legs for j in (leg.bid, leg.ask, leg.price) if j is not None]
        self.quote_columns = set(quotes)
        self.columns = sorted({*quotes, *(leg.strike for leg in layout.legs if leg.strike is not None)})
        self.mark = options.decimal or mark_of_columns(self.rows, self.columns)
        self.order = options.date_order or self._evident_order()
        self.heading = read_heading(layout.above, table.details, self.mark)
        self.as_of = self._as_of()
        self.spot = options.spot or self._spot()
        if unread := layout.unread_quotes():
            notes.warn(
                "unread_quotes",
                f"Only a price was read, and not {listed(unread)}. To use those, name two columns bid and "
                "ask.",
            )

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
            if self._has_strike(row) or sum(map(is_number, row.cells)) > 1:
                rows.append(row)
                if section and len(layout.legs) == 1:
                    self.sections[row.number] = section
            else:
                section = heading_side(row) or section
                self.notes.skip("not_data", [row])
        self.notes.skip("footer", layout.body[last + 1 :])
        return rows

    def _has_strike(self, row: Row, *legs: Leg) -> bool:
        return any(
            is_number(row.at(leg.strike)) if leg.strike is not None else symbol(row.at(leg.symbol or 0))
            for leg in legs or self.layout.legs
        )

    def _is_option(self, row: Row) -> bool:
        names_one = (
            any(is_date(cell) or symbol(cell) for cell in row.cells) and sum(map(is_number, row.cells)) > 1
        )
        return not any(map(is_total, row.cells)) and (self._has_strike(row) or names_one)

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

    def _numbers(self, column: int | None, rows: list[Row]) -> list[float | None]:
        if column is None:
            return [None] * len(rows)
        name = self.layout.name(column)
        values = read_numbers(rows, column, name, self.options.decimal, self.mark).values
        if column in self.quote_columns and all(value >= 1000 for value in values if value):
            # Some options are cheap, so other columns cannot vouch for thousands marks in all of these.
            values = read_numbers(rows, column, name, self.options.decimal).values
        for row, value in zip(rows, values, strict=True):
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

    def _spots(self, columns: list[int]) -> list[float | None]:
        """Each row's, from the first of these columns that holds prices."""
        for column in columns:
            if any(is_number(row.at(column)) for row in spread(self.rows, 20)):
                rows = [row for row in self.rows if is_number(row.at(column))]
                if any(values := self._numbers(column, rows)):
                    stated = iter(values)
                    return [next(stated) if is_number(row.at(column)) else None for row in self.rows]
        return []

    def _spot(self) -> float | None:
        parts = self.layout.parts
        spots = self._spots(parts["spot"]) or [s for j in parts["spot_quote"][:2] for s in self._spots([j])]
        return median(filter(None, spots)) if spots else self.heading.spot

    def _symbols(self, column: int, rows: list[Row]) -> list[Symbol]:
        symbols = [symbol(row.at(column)) for row in rows]
        if None in symbols:
            row = rows[symbols.index(None)]
            raise FileError(f"{quoted(row.at(column))} in row {row.number} is not an option's symbol.")
        return list(filter(None, symbols))

    def _expiries(self, leg: Leg, rows: list[Row]) -> list[date]:
        given, stated = self.options.expiry, self._stated_expiries(leg, rows)
        if given and stated and set(stated) != {given}:
            raise InputError(
                "/expiry", f"The file states its own expiries, from {min(stated)}. Leave `expiry` out."
            )
        if stated is not None:
            return stated
        more_dates = any(
            is_date(cell) for row in self.layout.body if not self._has_strike(row) for cell in row.cells[:2]
        )
        if more_dates:
            raise FileError("The table has no expiries. Add a column named expiry.")
        if not (only := given or lone_date(self.heading.expiry, self.order)):
            raise InputError(
                "/expiry",
                "The table has no expiries. Add a column named expiry, or give `expiry` for them all.",
            )
        return [only] * len(rows)

    def _stated_expiries(self, leg: Leg, rows: list[Row]) -> list[date] | None:
        layout = self.layout
        if (column := self._dated_column("expiry")) is not None:
            column = column if leg.expiry is None else leg.expiry
            days = self._dates(column, self._filled_down(column, rows))
            if days and all((day + timedelta(1)).day == 1 for day in days):
                self.notes.warn(
                    "assumed_expiry", "Every expiry is a month's last day. Check that the file gives days."
                )
            return days
        if leg.symbol is not None:
            return [each.expiry for each in self._symbols(leg.symbol, rows)]
        terms = layout.parts["term"] + layout.parts["expiry"]
        return self._expiries_from_terms(terms[0], rows) if terms else None

    def _filled_down(self, column: int, rows: list[Row]) -> list[Row]:
        """Merged cells give an expiry only in the first of its rows."""
        if 2 * sum(row.at(column) == "" for row in rows) <= len(rows):
            return rows
        self.notes.warn("assumed_expiry", "Options with no expiry were given the last one above them.")
        filled = rows[:1]
        for row in rows[1:]:
            filled.append(filled[-1] if row.at(column) == "" else row)
        return filled

    def _expiries_from_terms(self, column: int, rows: list[Row]) -> list[date]:
        name = self.layout.name(column)
        if not is_number(rows[0].at(column)):
            return self._dates(column, rows)
        terms = self._numbers(column, rows)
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

    def _strikes(self, leg: Leg, rows: list[Row], dearest: float) -> list[float]:
        if leg.strike is None:
            values: list[float | None] = [each.strike for each in self._symbols(leg.symbol or 0, rows)]
        else:
            values = self._numbers(leg.strike, rows)
        for row, value in zip(rows, values, strict=True):
            if not value:
                raise FileError(f"Row {row.number} has no positive strike. Correct it, or remove the row.")
        strikes = list(filter(None, values))
        # OptionMetrics multiplies strikes by 1,000, but its users often undo that and keep the names.
        names = {key(cell) for cell in self.layout.header.cells}
        if "strikeprice" in names and names & {"cpflag", "exdate", "bestoffer"}:
            first = None if leg.symbol is None else symbol(rows[0].at(leg.symbol))
            if first:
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
        pairs = list(zip(self._numbers(leg.bid, self.rows), self._numbers(leg.ask, self.rows), strict=True))
        if any(bid or ask for bid, ask in pairs) or leg.price is None:
            return [None if bid is None and ask is None else (bid or 0.0, ask or 0.0) for bid, ask in pairs]
        prices = self._numbers(leg.price, self.rows)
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

    def _roots(self, leg: Leg, rows: list[Row]) -> list[str]:
        def text(row: Row, column: int | None) -> str:
            cell = "" if column is None else row.at(column)
            return "" if is_missing(cell) or is_number(cell) else as_text(cell, 20).upper().lstrip("^$")

        own, other = self.layout.column("root"), self.layout.column("underlying")
        if other is not None and len({row.at(other) for row in rows}) > max(3, len(rows) / 3):
            other = None  # Each option's own ticker names no product.
        if own is not None or leg.symbol is None:
            return [intern(text(row, other if own is None else own)) for row in rows]
        return [intern(s.root if (s := symbol(row.at(leg.symbol))) else text(row, other)) for row in rows]

    def quotes(self) -> list[tuple[Row, Quote]]:
        legs = self.layout.legs
        prices = [self._prices(leg) for leg in legs]
        dearest = max((max(pair) for leg in prices for pair in leg if pair), default=0)
        quotes = []
        for leg, pairs in zip(legs, prices, strict=True):
            # Beside a longer list of the other side, a leg's cells are empty.
            filled = [
                bool(pair) or self._has_strike(row, leg) for row, pair in zip(self.rows, pairs, strict=True)
            ]
            if not (rows := list(compress(self.rows, filled))):
                continue
            terms = zip(
                rows,
                self._expiries(leg, rows),
                self._strikes(leg, rows, dearest),
                compress(pairs, filled),
                self._roots(leg, rows),
                strict=True,
            )
            sides = [
                self._side(leg, row) if pair else "put"
                for row, pair in zip(rows, compress(pairs, filled), strict=True)
            ]
            own = [
                (row, Quote(expiry, strike, side == "call", *pair, root))
                for (row, expiry, strike, pair, root), side in zip(terms, sides, strict=True)
                if pair
            ]
            if None in sides:
                is_call = self._side_by_prices([quote for _, quote in own]) == "call"
                own = [(row, q if self._side(leg, row) else q._replace(is_call=is_call)) for row, q in own]
            quotes += own
        self.notes.skip(
            "missing_value", (row for row, *pairs in zip(self.rows, *prices, strict=True) if not any(pairs))
        )
        return self._in_money(quotes)

    def _in_money(self, quotes: list[tuple[Row, Quote]]) -> list[tuple[Row, Quote]]:
        unit = self.options.quoted_in
        if unit == "money" or not (unit or is_in_underlying([quote for _, quote in quotes], self.spot)):
            return quotes
        if self.spot is None:
            raise InputError(
                "/spot",
                "The prices seem to be in units of the underlying, whose price the file does not state. Give "
                "`spot`, or quoted_in=money.",
            )
        if unit is None:
            self.notes.warn(
                "converted_prices",
                "The prices lie far under intrinsic value, so they were taken to be in units of the "
                "underlying, and multiplied by its price. `quoted_in` says whether that is right.",
            )
        own = [] if self.options.spot else self._spots(self.layout.parts["spot"])
        spots = {row.number: spot for row, spot in zip(self.rows, own, strict=False) if spot}

        def converted(quote: Quote, spot: float) -> Quote:
            return quote._replace(bid=round(quote.bid * spot, 8), ask=round(quote.ask * spot, 8))

        return [(row, converted(quote, spots.get(row.number, self.spot))) for row, quote in quotes]

    def _side_by_prices(self, quotes: list[Quote]) -> Side:
        side = apparent_side((quote.expiry, quote.strike, quote.bid + quote.ask) for quote in quotes)
        if side is None:
            raise FileError(
                "The table does not say which options are calls. Add a column named type, with call or put."
            )
        self.notes.warn(
            "assumed_type",
            f"Quotes of no stated type were taken for {side}s, by how they vary with the strike.",
        )
        return side
