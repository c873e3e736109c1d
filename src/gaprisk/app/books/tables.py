"""Books and their versions."""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from gaprisk.app.books.schemas import BookVersion
from gaprisk.app.versions.store import Versions
from gaprisk.app.versions.tables import Version, Versioned


class Book(Versioned):
    __tablename__ = "books"


class Edition(Version):
    """The content is the contracts as a JSON list, compressed with zlib."""

    __tablename__ = "book_versions"

    record_id: Mapped[str] = mapped_column(
        "book_id", ForeignKey(Book.id, ondelete="CASCADE"), primary_key=True
    )


BOOKS = Versions("book", Book, Edition, BookVersion)
