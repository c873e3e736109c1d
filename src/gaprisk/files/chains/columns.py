"""Where the quotes lie in a table of options."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from gaprisk.files.chains.quotes import Side
from gaprisk.files.chains.symbols import symbol
from gaprisk.files.tables.numbers import is_number
from gaprisk.files.tables.opening import NoTableError
from gaprisk.files.tables.table import Cell, FileError, Row, Table, as_text, listed, quoted, spread
from gaprisk.files.tables.words import fold, key, vocabulary, words

# Within each part, earlier names are preferred.
_NAMES = {
    "strike": "strike strikeprice strikes strikepr strkpric exerciseprice k basispreis ausübungspreis "
    "prixdexercice prixexercice preciodeejercicio precioejercicio prezzodiesercizio uitoefenprijs",
    "expiry": "expirationdate expirydate expiredate expiration expiry exdate expdate expirdate expir exp "
    "expirydt xprydt expirationtimestamp expires maturitydate maturity verfall verfallstag verfallsdatum "
    "verfalltag fälligkeit échéance datedéchéance vencimiento vencimento scadenza expiratie expiratiedatum "
    "lasttradedateorcontractmonth",
    "term": "dte days daystoexpiry daystoexpiration daystomaturity ttm tte timetomaturity timetoexpiry tau t",
    "type": "cpflag optiontype callput putcall cp pc callorput putorcall right opttype iscall type typ tipo "
    "optiontyp optntp optionstyp kind side flag",
    "bid": "bid bestbid bidprice bidpx pxbid bideod closebid geld geldkurs achat demande compra denaro bied "
    "otherbid",
    "ask": "ask bestoffer bestask askprice offer offerprice askpx pxask askeod closeask brief briefkurs "
    "vente offre venta lettera laat otherask",
    "price": "mid midprice midpoint mark markprice price optionprice premium marketprice settle settlement "
    "settlementprice settleprice settlepr sttlmpric clspric last lastprice lastsale pxlast ltp close value "
    "preis kurs prix prime dernier precio prima prezzo",
    "root": "root optionroot rootsymbol tradingclass",
    "underlying": "underlyingsymbol tckrsymb ticker underlying symbol actsymbol",
    "as_of": "quotedate asof asofdate valuationdate pricingdate datadate tradedate otherdate date "
    "quotedatetime quotetime snapshotdate timestamp datum fecha data",
    "last_trade": "lasttradedate lasttradedateedt lasttradedateest",
    "spot": "spot spotprice indexprice underlyingprice underlyinglast underlyingclose activeunderlyingprice "
    "stockprice stkpx indexlevel otherspot underlying s",
    "spot_quote": "spotquote",
}
NAMES = {part: fold(names).split() for part, names in _NAMES.items()}
KNOWN_WORDS = frozenset(name for names in NAMES.values() for name in names)
SIDES: dict[str, Side] = {
    **dict.fromkeys(vocabulary("c call calls ce kauf kaufoption"), "call"),
    **dict.fromkeys(vocabulary("p put puts pe verkauf verkaufsoption"), "put"),
}
_QUOTES = ("bid", "ask", "price")
# Words that say when or where a figure was taken, and not what it is.
_ASIDES = vocabulary(
    "best top highest lowest price px prc eod close closing quote last final level value usd eur option opt "
    "pric"
)
_UNDERLYING = vocabulary("underlying undrlyg undl und ul spot index stock")
_DATING = vocabulary("date dt datetime time timestamp day")
_OF_QUOTES = vocabulary(
    "quote quotes snapshot valuation pricing business biz trad trading observation download creation"
)
_LIKE_A_QUOTE = re.compile("bid|ask|offer|(?:buy|sell)(?:ing)?(?:price|px|quote|$)(?<!buysell)")
_NO_PRICE = vocabulary(
    "size sz qty quantity amount vol volume iv implied time date exchange exch spread count id"
)


@dataclass(frozen=True)
class Leg:
    """The columns of one option in each row. `side` is None if the header does not say."""

    side: Side | None
    bid: int | None
    ask: int | None
    price: int | None
    symbol: int | None
    strike: int | None
    expiry: int | None  # Only where each leg has its own.


@dataclass(frozen=True)
class ChainLayout:
    above: list[Row]
    header: Row
    body: list[Row]
    parts: dict[str, list[int]]  # The columns that may hold each part, the best named first.
    legs: list[Leg]

    def column(self, part: str) -> int | None:
        return next(iter(self.parts[part]), None)

    def unread_quotes(self) -> list[str]:
        """Headings like a bid's or an ask's, where only a price is read."""
        headings = [] if self.legs[0].bid is not None else [as_text(cell) for cell in self.header.cells]
        like = [h for h in headings if _LIKE_A_QUOTE.search(key(h)) and part_name(h) != "spotquote"]
        return [heading for heading in like if _NO_PRICE.isdisjoint(words(heading))]

    def name(self, column: int) -> str:
        return as_text(self.header.at(column))


def part_name(cell: Cell) -> str:
    """A heading's key, or the usual name of what its words describe."""
    parts = [word for word in words(cell) if not word.isdecimal() and word not in ("usd", "eur")]
    name, rest = "".join(parts), set(parts) - _ASIDES
    if name in KNOWN_WORDS:
        return name
    if rest in ({"bid"}, {"ask"}, {"offer"}):
        return "otherbid" if "bid" in rest else "otherask"
    if rest and rest <= _UNDERLYING | {"mid"} and rest & _UNDERLYING and rest != set(parts):
        return "otherspot"
    if len(rest) == 2 and rest & _UNDERLYING and rest & {"bid", "ask"}:
        return "spotquote"
    if (
        set(parts) & _OF_QUOTES
        and set(parts) & _DATING
        and set(parts) <= _OF_QUOTES | _DATING | {"utc", "of"}
    ):
        return "otherdate"
    return name


def _split_name(cell: Cell) -> tuple[str, Side | None]:
    """`C_BID`, `Call bid` and `Bid.1` are all bids."""
    parts = [word for word in words(cell) if not word.isdecimal() and word not in ("usd", "eur")]
    sides = {SIDES[word] for word in parts if word in SIDES}
    if "".join(parts) in KNOWN_WORDS or len(sides) != 1:
        return part_name(cell), None
    return part_name(" ".join(word for word in parts if word not in SIDES)), sides.pop()


def find_chain(table: Table) -> ChainLayout:
    top = table.rows[:100]
    at = next((i for i, row in enumerate(top) if _is_header(row)), None)
    if at is None:  # The strikes may be inside the options' names.
        starts = (i for i, row in enumerate(top) if _names_quotes(row))
        at = next(
            (i for i in starts if any(symbol(c) for row in top[i + 1 : i + 20] for c in row.cells)), None
        )
    if at is None:
        raise NoTableError(
            "No row names a strike column beside a bid and an ask, or a price. An option chain needs the "
            "columns expiry, strike, type, and bid and ask or price."
        )
    above, header, body = table.rows[:at], table.rows[at], table.rows[at + 1 :]
    named = [_split_name(cell) for cell in header.cells]
    parts = {
        part: [j for wanted in names for j, (name, _) in enumerate(named) if name == wanted]
        for part, names in NAMES.items()
    }
    sample = spread(body, 20)
    symbols = [
        j for j in range(len(named)) if 2 * sum(symbol(r.at(j)) is not None for r in sample) > len(sample)
    ]
    parts["underlying"] = [j for j in parts["underlying"] if j not in symbols]
    parts["type"] = [
        j for j in parts["type"] if key(header.at(j)) == "iscall" or _holds_sides(sample, j, parts)
    ]

    def namesakes(part: str) -> list[int]:
        return [j for j in parts[part] if named[j][0] == named[parts[part][0]][0]]

    columns = {part: namesakes(part) for part in _QUOTES}
    # A column named just Call or Put holds prices, unless it holds symbols.
    bare = [j for j, (name, side) in enumerate(named) if side and not name]
    if not any(columns.values()):
        columns["price"] = [j for j in bare if j not in symbols]
    if bool(columns["bid"]) != bool(columns["ask"]):
        if not columns["price"]:
            raise FileError(f"Row {header.number} names only one of bid and ask. Give both, or a price.")
        columns["bid"] = columns["ask"] = []
    if (
        len(parts["type"]) == 1
        and any(side_of(row.at(parts["type"][0])) for row in sample)
        and not any(named[j][1] for part in _QUOTES for j in columns[part])
    ):
        columns = {part: levels[:1] for part, levels in columns.items()}  # The best of an order book.
    count = len(columns["bid"] or columns["price"])
    if not 1 <= count <= 2 or len(columns["ask"]) != len(columns["bid"]):
        names = [as_text(header.at(j)) for part in _QUOTES for j in columns[part]]
        raise FileError(f"The quotes in {listed(names)} cannot be told apart. Give one option a row.")
    groups = [side for row in above[-1:] for c in row.cells if (side := side_of(c)) and words(c)[0] in SIDES]
    markers = [named[j][1] for j in bare] or groups
    legs = []
    for n in range(count):
        bid, ask, price = (columns[part][n] if len(columns[part]) == count else None for part in _QUOTES)
        own = {named[j][1] for j in (bid, ask) if j is not None} or {named[price or 0][1]}
        if len(own) > 1:
            raise FileError(
                f"In row {header.number}, put the bids and the asks of calls and puts in one order."
            )
        side = own.pop() or (list(dict.fromkeys(markers))[n] if len(set(markers)) == count else None)
        own_symbol = symbols[n * (len(symbols) // count)] if len(symbols) >= count else None
        strikes, expiries = namesakes("strike"), namesakes("expiry")
        if not strikes and own_symbol is None:
            raise FileError(
                f"Row {header.number} names no strike for each option. Add a column named strike."
            )
        strike = strikes[n] if len(strikes) == count else next(iter(strikes), None)
        legs.append(
            Leg(
                side,
                bid,
                ask,
                price,
                own_symbol,
                strike,
                expiries[n] if len(expiries) == count == 2 else None,
            )
        )
    if count == 2 and legs[0].side is not None and legs[0].side == legs[1].side:
        raise FileError(f"Row {header.number} has two sets of {legs[0].side} quotes. Keep one.")
    _refuse_other_headers(header, body, (columns["bid"] or columns["price"])[0])
    if table.separator:
        _refuse_long_rows(header, body)
    return ChainLayout(above, header, body, parts, legs)


def _is_header(row: Row) -> bool:
    return any(_split_name(cell)[0] in NAMES["strike"] for cell in row.cells) and _names_quotes(row)


def _names_quotes(row: Row) -> bool:
    quotes = {name for part in _QUOTES for name in NAMES[part]}
    return any(name in quotes or (side and not name) for name, side in map(_split_name, row.cells))


def _holds_sides(sample: Sequence[Row], column: int, parts: dict[str, list[int]]) -> bool:
    """A column named Type may hold something else, such as the style of exercise."""
    return len(parts["type"]) == 1 or any(side_of(row.at(column)) for row in sample)


def side_of(cell: Cell) -> Side | None:
    sides = {SIDES[word] for word in words(cell) if word in SIDES}
    return sides.pop() if len(sides) == 1 else None


def heading_side(row: Row) -> Side | None:
    """The side that a row such as "Puts" or "Call options" announces."""
    cells = [cell for cell in row.cells if cell != ""]
    return side_of(cells[0]) if len(cells) == 1 and "".join(words(cells[0])[:1]) in SIDES else None


def _refuse_other_headers(header: Row, body: list[Row], quotes: int) -> None:
    def names(row: Row) -> list[str]:
        return [_split_name(cell)[0] for cell in row.cells if cell != ""]

    for row in body:
        has_figures = is_number(row.at(quotes)) or any(map(is_number, row.cells))
        if not has_figures and _is_header(row) and names(row) != names(header):
            raise FileError(
                f"Row {row.number} starts a table whose columns differ from those in row {header.number}. "
                "Give all the options the same columns."
            )


def _refuse_long_rows(header: Row, body: list[Row]) -> None:
    width = len(header.cells)
    for row in body:
        extra = next((cell for cell in row.cells[width:] if cell != ""), None)
        if extra is not None and any(map(str.isdigit, as_text(extra))):
            raise FileError(
                f"Row {row.number} has {quoted(extra)} beyond the header's {width} columns. If a number "
                "holds the separator, put it in quotation marks."
            )
