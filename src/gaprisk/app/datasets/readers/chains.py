"""A file as an option chain."""

from gaprisk.app.datasets.files.opening import open_file, read_first
from gaprisk.app.datasets.files.table import FileError, Table
from gaprisk.app.datasets.files.words import key
from gaprisk.app.datasets.quotes import Quote, chain_of
from gaprisk.app.datasets.readers.chain_columns import KNOWN_WORDS, SIDES
from gaprisk.app.datasets.readers.chain_quotes import QuoteReader
from gaprisk.app.datasets.readers.options import ReadOptions
from gaprisk.app.datasets.readers.report import Notes, Reading
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.market.option_chain import OptionChain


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
