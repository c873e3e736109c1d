"""A job on the service."""

from collections.abc import Sequence
from typing import Any

from gaprisk.client.bodies import result_of
from gaprisk.client.connection import Connection
from gaprisk.client.errors import failure
from gaprisk.client.records import Record, record
from gaprisk.client.waiting import has_ended, wait, wait_or_cancel
from gaprisk.engine.core.results import Caveat
from gaprisk.views.progress import Progress, reporting


class Job:
    """A job that has been submitted. A calibration's can stand for its model in later requests."""

    def __init__(
        self, connection: Connection, route: str, state: dict[str, Any], warnings: Sequence[Caveat] = ()
    ) -> None:
        self._connection, self._state, self._warnings = connection, state, list(warnings)
        self.route, self.id, self.kind = route, state["id"], state["kind"]
        self._path = f"{route}/{self.id}"

    def __repr__(self) -> str:
        return f"<Job {self._path}, last seen {self._state['status']}>"

    def state(self) -> Record:
        """Its status, progress, times and error, read now. Bulky parts are null, as in a list."""
        self._state = self._connection.call("GET", self._path, params={"bulk": False})
        return record(self._state)

    @property
    def status(self) -> str:
        return self._state["status"] if has_ended(self._state) else self.state()["status"]

    def result(self, timeout: float | None = None, progress: Progress = None) -> Any:
        """Wait for the result. After `timeout` seconds this raises TimeoutError, and the job goes on."""
        with reporting(self.kind, progress) as report:
            return self._result(wait(self._connection, self._path, report, timeout))

    def result_or_cancel(self, progress: Progress = None) -> Any:
        """Wait for the result, and cancel the job if the wait is interrupted."""
        with reporting(self.kind, progress) as report:
            return self._result(wait_or_cancel(self._connection, self._path, report))

    def cancel(self) -> None:
        self._state = self._connection.call("POST", f"{self._path}/cancel", params={"bulk": False})

    def delete(self) -> None:
        self._connection.call("DELETE", self._path)

    def _result(self, state: dict[str, Any]) -> Any:
        self._state = state | {"request": None, "result": None}
        if state["status"] != "succeeded":
            raise failure(state)
        return result_of(self.route, state["result"], self._warnings)
