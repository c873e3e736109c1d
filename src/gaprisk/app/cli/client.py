"""How commands reach a service: over HTTP, or through a private one that lasts as long as the command."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Any

import typer

from gaprisk.app.cli.setup import fail, load_settings

Url = Annotated[
    str | None,
    typer.Option(
        envvar="GAPRISK_URL",
        help="A running service; its key goes in GAPRISK_API_KEY. Without one, nothing is stored.",
        show_default=False,
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


class Client:
    """Calls the API, and ends the command with the service's own message if it refuses."""

    def __init__(self, http: Any) -> None:
        self._http = http

    def call(self, method: str, path: str, *, reword: Callable[[str], str] = str, **details: Any) -> Any:
        """`reword` puts a refusal in the command's own terms."""
        response = self._http.request(method, path, **details)
        try:
            answer = response.json()
        except ValueError:
            answer = None
        if not isinstance(answer, dict):
            fail(
                f"{response.url.host} answered {response.status_code}, but not as gaprisk does. Check --url."
            )
        if response.status_code == 401:
            fail("The service needs a valid API key. Put one in GAPRISK_API_KEY.")
        if not response.is_success:
            fail(reword(_explain(answer)))
        return answer

    def run(self, route: str, request: Any) -> tuple[Any, str | None]:
        """The result of posting a request, and its job's id if it made a job."""
        path = f"/v1/{route}"
        answer = self.call(
            "POST", path, content=json.dumps(request), headers={"Content-Type": "application/json"}
        )
        if "progress" not in answer:
            return answer, None
        job = self._wait(f"{path}/{answer['id']}", answer)
        if job["status"] != "succeeded":
            fail(_explain(job["error"]) if job["error"] else f"The {job['kind']} was {job['status']}.")
        return job["result"], job["id"]

    def _wait(self, path: str, job: Any) -> Any:
        from rich.console import Console
        from rich.progress import Progress

        console = Console(stderr=True)
        try:
            with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
                task = bar.add_task("", total=1)
                while job["status"] in ("queued", "running"):
                    bar.update(task, description=job["status"].title(), completed=job["progress"])
                    job = self.call("GET", path, headers={"Prefer": "wait=1"})
        except KeyboardInterrupt:
            with suppress(Exception):
                self._http.post(f"{path}/cancel")
            raise
        return job


def _explain(problem: dict[str, Any]) -> str:
    from gaprisk.app.cli.tables import harmless

    lines = [f"{e['pointer']}: {e['detail']}".removeprefix(": ") for e in problem.get("errors") or []]
    return "\n".join(map(harmless, lines or [str(problem.get("detail", problem))]))


@contextmanager
def connect(url: str | None, *, jobs: bool = True) -> Iterator[Client]:
    """`jobs` says whether a private service needs a worker."""
    import httpx

    if not url:
        from gaprisk.app.cli.private import private_service

        load_settings()
        with private_service(jobs) as http:
            yield Client(http)
        return
    key = os.environ.get("GAPRISK_API_KEY", "").strip()
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    try:
        with httpx.Client(
            base_url=url if "://" in url else f"http://{url}", headers=headers, timeout=120
        ) as http:
            yield Client(http)
    except (httpx.LocalProtocolError, UnicodeEncodeError):
        fail("GAPRISK_API_KEY holds a character that no key has.")
    except (httpx.TransportError, httpx.InvalidURL) as error:
        fail(f"The service cannot be reached: {error}. Start it, or leave out --url to work without one.")
