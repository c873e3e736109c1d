"""A file as an option chain."""

from typing import Any

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.market.option_chain import OptionChain
from gaprisk.files.chains.columns import KNOWN_WORDS, SIDES
from gaprisk.files.chains.denomination import spot_warning
from gaprisk.files.chains.quotes import Quote, chain_of, chain_warnings, quotes_of
from gaprisk.files.chains.sheet import QuoteReader
from gaprisk.files.options import ChainOptions, ReadOptions
from gaprisk.files.report import Content, Notes
from gaprisk.files.tables.opening import Source, open_file, read_first
from gaprisk.files.tables.table import FileError, Table
from gaprisk.files.tables.words import key
from gaprisk.files.tables.workbooks import Sheets


def read_chain(source: Source, **given: Any) -> Content[OptionChain]:
    """The option chain in a file. `given` holds any of the `ReadOptions`."""
    options = ReadOptions(**given)
    options.refuse_unless_in(ChainOptions, "series, not option chains. Leave it out.")
    # The table is let go before the quotes are checked, which takes as much memory again.
    chain, reading, warnings = _read(open_file(source, options.encoding, KNOWN_WORDS), options)
    if message := spot_warning(quotes_of(chain), chain.spot, chain.as_of):
        warnings.append(Caveat(code="doubtful_spot", message=message))
    return Content(chain, reading, warnings + chain_warnings(chain))


def _read(sheets: Sheets, options: ReadOptions) -> Content[OptionChain]:
    def read(table: Table) -> Content[OptionChain]:
        notes = Notes()
        reader = QuoteReader(table, options, notes)
        by_row = reader.quotes()
        as_of = reader.as_of
        if options.sheet is None:
            others = [name for name in sheets if name != (table.sheet or "")]
            if key(table.sheet or "") in SIDES:  # Calls and puts on sheets of their own.
                for name in [name for name in others if key(name) in SIDES]:
                    other = QuoteReader(sheets[name](), options, notes)
                    by_row, as_of = by_row + other.quotes(), max(as_of, other.as_of)
                    others.remove(name)
            notes.warn_of_other_sheets(table.sheet, others)
        quotes: set[Quote] = set()
        for row, quote in by_row:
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
        return Content(chain, reading, list(dict.fromkeys(notes.warnings)))

    return read_first(sheets, options.sheet, read)
