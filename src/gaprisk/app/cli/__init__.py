"""The command line. Each module here that defines `commands`, a Typer, adds them to it.

Every module is imported for every command, so each imports what is heavy inside its functions.
"""

import pkgutil
from importlib import import_module

import typer


def build() -> typer.Typer:
    app = typer.Typer(
        help="The price and the risk of capital guarantees on CPPI funds.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for module in pkgutil.iter_modules(__path__, f"{__name__}."):
        if commands := getattr(import_module(module.name), "commands", None):
            app.add_typer(commands)
    return app


def main() -> None:
    build()(prog_name="gaprisk")
