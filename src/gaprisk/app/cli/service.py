"""The commands that run the service."""

import gc
import os
import sys
from contextlib import closing
from typing import Annotated

import typer

from gaprisk.app.cli.setup import fail, load_settings, open_database, plain_errors

commands = typer.Typer()


@commands.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free port.")] = 8000,
    demo: Annotated[bool, typer.Option("--demo", help="Price an example, and print its figures.")] = False,
    allow_anonymous: Annotated[
        bool, typer.Option("--allow-anonymous", help="Listen beyond loopback with no API key.")
    ] = False,
) -> None:
    """Serve the API. With no broker set, migrate the database and run a local worker too."""
    # Collecting garbage during the imports would add a fifth to the start-up. `server.serve` turns it on.
    gc.disable()
    from gaprisk.app.core.logs import configure_logs
    from gaprisk.app.core.settings import use_one_blas_thread
    from gaprisk.app.jobs.broker import Broker
    from gaprisk.app.jobs.notifiers import LocalWorker

    use_one_blas_thread()
    settings = load_settings()
    settings = settings.model_copy(update={"allow_anonymous": allow_anonymous or settings.allow_anonymous})
    configure_logs(settings)

    def on_start(url: str) -> None:
        typer.echo(f"gaprisk is serving at {url}, with its API docs at {url}/docs")
        if demo:
            from gaprisk.app.simulations.demo import price_example

            typer.echo("Pricing an example. The very first run compiles the kernels, which takes longer.")
            typer.echo(price_example(url))

    # The worker starts first, so that its imports and ours overlap.
    with (
        closing(Broker(settings) if settings.broker_url else LocalWorker(settings.lease_seconds)) as notifier,
        plain_errors(),
    ):
        from gaprisk.app import server
        from gaprisk.app.features import job_kinds
        from gaprisk.app.service import Service

        service = Service(settings, job_kinds(), notifier)
        with closing(service.database):
            server.serve(service, host, port, on_start)


@commands.command()
def worker(
    check: Annotated[
        bool, typer.Option("--check", help="Start nothing; fail unless a worker on this host is alive.")
    ] = False,
    queues: Annotated[
        str,
        typer.Option(help="Take only these, separated by commas: gaprisk, gaprisk.medium, gaprisk.large."),
    ] = "",
) -> None:
    """Run a Celery worker."""
    if check:
        from gaprisk.app.jobs.presence import live_workers

        with open_database() as database, database.read() as session:
            if not live_workers(session, on_this_host=True):
                fail("No worker on this host is alive.")
        return
    options = ["--queues", queues] if queues else []
    # The app never imports the workers' code.
    os.execv(sys.executable, [sys.executable, "-P", "-m", "gaprisk.workers", *options])


@commands.command()
def migrate() -> None:
    """Bring the database up to date."""
    from gaprisk.app.core import schema

    with open_database() as database:
        schema.migrate(database)
    typer.echo("The database is up to date.")
