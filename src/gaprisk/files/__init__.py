"""Users' files as series, option chains, curves and books. Each reader takes a path or bytes."""

from gaprisk.files.books.reader import read_book
from gaprisk.files.chains.reader import read_chain
from gaprisk.files.curves.reader import read_curve
from gaprisk.files.series.reader import read_series

__all__ = ["read_book", "read_chain", "read_curve", "read_series"]
