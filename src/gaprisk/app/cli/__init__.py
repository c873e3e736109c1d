"""The command line. Each module here that defines `commands`, a Typer, adds them to it.

Every module without a leading underscore is imported for every command, so each imports what is heavy
inside its functions.
"""

import pkgutil
from importlib import import_module
from typing import Annotated

import typer


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"gaprisk {version('gaprisk')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def build() -> typer.Typer:
    app = typer.Typer(
        help="The price and the risk of capital guarantees on CPPI funds.",
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for module in pkgutil.iter_modules(__path__, f"{__name__}."):
        if "._" not in module.name and (commands := getattr(import_module(module.name), "commands", None)):
            app.add_typer(commands)
    return app


def main() -> None:
    build()(prog_name="gaprisk")
