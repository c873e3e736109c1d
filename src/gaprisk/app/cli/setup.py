"""What the commands that run or administer the service share."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, NoReturn

import typer

if TYPE_CHECKING:
    from gaprisk.app.core.database import Database
    from gaprisk.app.core.settings import Settings


def fail(message: str) -> NoReturn:
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(1)


def load_settings() -> "Settings":
    from gaprisk.app.core import settings

    with plain_errors():
        return settings.load_settings()


@contextmanager
def plain_errors() -> Iterator[None]:
    """A fault in the set-up gets one line, and no traceback."""
    from sqlalchemy.exc import DBAPIError

    from gaprisk.app.core.settings import SetupError

    try:
        yield
    except SetupError as error:
        fail(str(error))
    except DBAPIError as error:
        fail(f"The database cannot be used: {error.orig}")


@contextmanager
def open_database() -> Iterator["Database"]:
    from gaprisk.app.core.database import Database

    with plain_errors(), closing(Database(load_settings().database)) as database:
        yield database
