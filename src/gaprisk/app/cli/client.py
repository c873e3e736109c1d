"""How commands reach a service: over HTTP, or through a private one that lasts as long as the command."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gaprisk.app.cli.setup import fail, load_settings
from gaprisk.client.errors import ServiceError, UnavailableError, failure
from gaprisk.views.progress import progress_bar
from gaprisk.views.summary import summarise
from gaprisk.views.wording import harmless

if TYPE_CHECKING:
    from gaprisk.client.connection import Connection

Url = Annotated[
    str | None,
    typer.Option(
        envvar="GAPRISK_URL",
        help="A running service; its key goes in GAPRISK_API_KEY. Without one, nothing is stored.",
        show_default=False,
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")]

_TIMEOUT, _RETRIES = 120, 4


def note(text: str) -> None:
    """For the person, and not for a pipe."""
    typer.echo(harmless(text), err=True)


def show(result: dict[str, Any], as_json: bool) -> None:
    typer.echo(json.dumps(result, indent=2) if as_json else summarise(result))


def explain(error: ServiceError) -> str:
    """In the command line's own terms."""
    if error.status == 401:
        return "The service needs a valid API key. Put one in GAPRISK_API_KEY."
    message = "\n".join(map(harmless, error.lines))
    if isinstance(error, UnavailableError) and error.status is None:
        return f"{message} Start it, or leave out --url to work without one."
    return message


@contextmanager
def connect(url: str | None, *, jobs: bool = True) -> Iterator["Connection"]:
    """A refusal in the block ends the command. `jobs` says whether a private service needs a worker."""
    from gaprisk.client.connection import Connection, open_http

    try:
        with ExitStack() as stack:
            if url:
                http = stack.enter_context(open_http(url, os.environ.get("GAPRISK_API_KEY"), _TIMEOUT))
            else:
                with progress_bar("Loading"):
                    from gaprisk.app.cli._private import private_service

                    load_settings()
                    http = stack.enter_context(private_service(jobs))
            yield Connection(http, _RETRIES)
    except ServiceError as error:
        fail(explain(error))


def result_of(connection: "Connection", route: str, request: Any) -> tuple[Any, str | None]:
    """The result of posting a request, and its job's id if it made a job."""
    from gaprisk.client.connection import once
    from gaprisk.client.waiting import wait_or_cancel

    # Only these are sure to be stored once if they are sent twice.
    makes_job = not route.startswith(("analytics/", "schedules", "notifications"))
    with progress_bar("Computing") as report:
        answer = connection.call("POST", route, request, headers=once() if makes_job else {})
        if not answer or "progress" not in answer:
            return answer or {}, None
        job = wait_or_cancel(connection, f"{route}/{answer['id']}", report)
    if job["status"] != "succeeded":
        raise failure(job)
    return job["result"], job["id"]
