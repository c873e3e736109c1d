"""Stored books, for the features that use them."""

from gaprisk.app.books.tables import Book, Edition
from gaprisk.app.jobs.inputs import Inputs
from gaprisk.engine.core.errors import InputError


def find_edition(inputs: Inputs, book_id: str, version: int | None) -> Edition:
    """The newest version unless one is named, or a 422 at /book_id or /book_version."""
    book = inputs.find(Book, book_id, "/book_id", "book")
    edition = inputs.session.get(Edition, (book.id, version or book.newest_version))
    if edition is None:
        raise InputError("/book_version", f"The book's newest version is {book.newest_version}.")
    return edition
