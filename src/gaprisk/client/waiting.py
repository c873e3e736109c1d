"""Waiting for a job or a scheduled run."""

from collections.abc import Callable
from contextlib import suppress
from time import monotonic, sleep
from typing import Any

from gaprisk.client.connection import Connection
from gaprisk.client.errors import ServiceError

_FINAL = ("succeeded", "failed", "cancelled")
_LEAST_PAUSE = 0.1


def has_ended(state: dict[str, Any]) -> bool:
    return state["status"] in _FINAL


def wait(
    connection: Connection,
    path: str,
    progress: Callable[[float], None],
    timeout: float | None = None,
) -> dict[str, Any]:
    """The state at `path` once it has ended. The service holds each request until then, or for a second."""
    started, is_job = monotonic(), not path.startswith("schedules/")
    while True:
        asked_at = monotonic()
        # A large request would otherwise come back with every poll.
        query = {"bulk": False} if is_job else {}
        state = connection.call("GET", path, params=query, headers={"Prefer": "wait=1"})
        if has_ended(state):
            return connection.call("GET", path) if is_job else state
        progress(state.get("progress", 0.0))
        if timeout is not None and monotonic() - started >= timeout:
            raise TimeoutError(f"{path} is still {state['status']} after {timeout:g} s, and goes on.")
        sleep(max(0.0, _LEAST_PAUSE - (monotonic() - asked_at)))  # In case a proxy drops the header.


def wait_or_cancel(connection: Connection, path: str, progress: Callable[[float], None]) -> dict[str, Any]:
    """Like work done locally, the job stops on Ctrl-C, or if `progress` raises."""
    try:
        return wait(connection, path, progress)
    except ServiceError:
        raise
    except BaseException:
        with suppress(ServiceError):
            Connection(connection.http, retries=0).call("POST", f"{path}/cancel", params={"bulk": False})
        raise
