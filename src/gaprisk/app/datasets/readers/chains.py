"""A file as an option chain."""

from collections.abc import Iterable
from datetime import date

from gaprisk.app.datasets.files.opening import open_file, read_first
from gaprisk.app.datasets.files.table import FileError, Table
from gaprisk.app.datasets.files.words import key
from gaprisk.app.datasets.readers.chain_columns import KNOWN_WORDS, SIDES
from gaprisk.app.datasets.readers.chain_quotes import Quote, QuoteReader
from gaprisk.app.datasets.readers.options import ReadOptions
from gaprisk.app.datasets.readers.report import Notes, Reading
from gaprisk.engine.calibration.options.chain import OptionChain
from gaprisk.engine.errors import InputError
from gaprisk.engine.results import Caveat


def read_chain(data: bytes, options: ReadOptions | None = None) -> tuple[OptionChain, Reading, list[Caveat]]:
    """The chain in a file, how it was read, and the warnings that reading it gave."""
    options = options or ReadOptions()
    for name in ("column", "per_year", "unit"):
        if getattr(options, name) not in (None, "decimal"):
            raise InputError(f"/{name}", f"`{name}` is for series, not option chains. Leave it out.")
    sheets = open_file(data, options.encoding, KNOWN_WORDS)

    def read(table: Table) -> tuple[OptionChain, Reading, list[Caveat]]:
        notes = Notes()
        reader = QuoteReader(table, options, notes)
        found = reader.quotes()
        as_of = reader.as_of
        if options.sheet is None:
            others = [name for name in sheets if name != (table.sheet or "")]
            if key(table.sheet or "") in SIDES:  # Calls and puts on sheets of their own.
                for name in [name for name in others if key(name) in SIDES]:
                    other = QuoteReader(sheets[name](), options, notes)
                    found, as_of = found + other.quotes(), max(as_of, other.as_of)
                    others.remove(name)
            notes.warn_of_other_sheets(table.sheet, others)
        quotes: set[Quote] = set()
        for row, quote in found:
            notes.skip("duplicate", [row] if quote in quotes else [])
            quotes.add(quote)
        if not any(quote.bid or quote.ask for quote in quotes):
            raise FileError("No option in the file has a bid, an ask or a price.")
        chain = chain_of(quotes, as_of, reader.spot)
        if chain.days.max() <= 0:
            raise InputError(
                "/as_of", f"Every option had expired by {as_of}. Give the day of the quotes as `as_of`."
            )
        expiry = reader.layout.column("expiry")
        reading = notes.reading(
            table,
            columns=[reader.layout.name(column) for column in reader.columns],
            date_column=None if expiry is None else reader.layout.name(expiry),
            date_order=reader.order,
            decimal=reader.mark,
        )
        return chain, reading, list(dict.fromkeys(notes.warnings))

    return read_first(sheets, options.sheet, read)


def chain_of(quotes: Iterable[Quote], as_of: date, spot: float | None) -> OptionChain:
    """In one order, whatever the file's was."""
    return OptionChain(as_of, *zip(*sorted(quotes), strict=True), spot=spot)  # type: ignore[arg-type, misc]


def quotes_of(chain: OptionChain) -> list[Quote]:
    columns = (chain.expiries, chain.strikes, chain.is_call, chain.bids, chain.asks, chain.roots)
    return [Quote(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def chain_doubts(chain: OptionChain) -> list[Caveat]:
    """What in these quotes could hinder a fit."""
    found = {}
    if expired := int((chain.days <= 0).sum()):
        found["expired_options"] = f"{expired:,} quotes had expired by {chain.as_of}. A fit leaves them out."
    if chain.is_call.all() or not chain.is_call.any():
        found["one_sided_chain"] = (
            f"The chain has only {'calls' if chain.is_call[0] else 'puts'}, so put-call parity cannot give "
            "its "
            "forwards and discount factors. A fit needs you to supply them."
        )
    if crossed := int(((chain.bids > chain.asks) & (chain.asks > 0)).sum()):
        found["crossed_quotes"] = f"{crossed:,} quotes have a bid above the ask."
    if repeats := len(chain) - len({quote._replace(bid=0, ask=0) for quote in quotes_of(chain)}):
        found["repeated_options"] = (
            f"{repeats:,} options are quoted again at another price. If the file mixes products, tell them "
            "apart in a column named root."
        )
    return [Caveat(code=code, message=message) for code, message in found.items()]
