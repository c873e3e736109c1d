"""The commands that manage API keys. They work on the database, so the service need not be running."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from gaprisk.app.cli.setup import fail, load_settings, open_database

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

keys = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)
commands = typer.Typer()
commands.add_typer(keys, name="keys")


@contextmanager
def _transaction() -> Iterator["Session"]:
    from gaprisk.app.core.schema import prepare

    with open_database() as database:
        prepare(database, load_settings())
        with database.write() as session:
            yield session


@keys.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what will use the key.")],
    read_only: Annotated[bool, typer.Option("--read-only", help="Let it read, but store nothing.")] = False,
) -> None:
    """Print a new key. From the first key on, every request needs one."""
    from sqlalchemy import select

    from gaprisk.app.access.keys import ApiKey, create_key

    if not (name.strip() and name.isprintable() and len(name) <= 200):
        fail("A name is 1 to 200 printable characters.")
    with _transaction() as session:
        if session.scalar(select(ApiKey).filter_by(name=name, revoked_at=None)):
            fail(f"A key named {name!r} exists. Revoke it first, or choose another name.")
        secret = create_key(session, name, "read_only" if read_only else "read_write")
    typer.echo("Keep this key; it is not shown again. Send it as Authorization: Bearer <key>.", err=True)
    typer.echo(secret)


@keys.command("list")
def list_() -> None:
    """List the keys, without their secrets."""
    from sqlalchemy import select

    from gaprisk.app.access.keys import ApiKey

    with _transaction() as session:
        stored = session.scalars(select(ApiKey).order_by(ApiKey.id)).all()
    for key in stored:
        state = (
            f"revoked {key.revoked_at:%Y-%m-%d}" if key.revoked_at else f"created {key.created_at:%Y-%m-%d}"
        )
        typer.echo(f"{key.id}  {key.role:10}  {state}  {key.name}")
    if not stored:
        typer.echo("There are no keys, so the service is open.", err=True)


@keys.command()
def revoke(name: Annotated[str, typer.Argument(help="The key's name or id.")]) -> None:
    """Revoke a key, at once. The service stays closed even if it was the last."""
    from sqlalchemy import select

    from gaprisk.app.access.keys import ApiKey, revoke_key

    with _transaction() as session:
        active = session.scalars(select(ApiKey).filter_by(revoked_at=None))
        matches = [key for key in active if name in (key.name, key.id)]
        if not matches:
            fail(f"No key in use has the name or id {name!r}. See `gaprisk keys list`.")
        for key in matches:
            revoke_key(session, key)
    typer.echo("The key is revoked.")
