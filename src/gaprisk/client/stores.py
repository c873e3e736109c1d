"""What the service keeps: datasets, books and schedules. Each method takes a record or its id."""

import json
import os
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from gaprisk.client.bodies import body_of, id_of
from gaprisk.client.connection import Connection, once
from gaprisk.client.errors import failure
from gaprisk.client.records import Record, Records, record
from gaprisk.client.waiting import wait
from gaprisk.notebook.as_files import as_file
from gaprisk.notebook.readers import Book
from gaprisk.views.progress import Progress, reporting


def as_query(options: dict[str, Any]) -> dict[str, Any]:
    plain = to_jsonable_python(options)
    return {name: json.dumps(value) if isinstance(value, dict) else value for name, value in plain.items()}


class _Store:
    route: str

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def list(self, limit: int | None = None, **filters: Any) -> Records:
        """Newest first."""
        return self._items(self.route, limit, filters)

    def get(self, id: Any, **query: Any) -> Record:
        return self._call("GET", self._at(id), params=query)

    def delete(self, id: Any, **query: Any) -> None:
        self._call("DELETE", self._at(id), params=query)

    def _at(self, id: Any, rest: str = "") -> str:
        return f"{self.route}/{id_of(id)}/{rest}"

    def _call(self, method: str, path: str, body: Any = None, **details: Any) -> Any:
        return record(self._connection.call(method, path, body, **details))

    def _items(self, path: str, limit: int | None, query: dict[str, Any]) -> Records:
        return Records(map(record, self._connection.items(path, limit, **as_query(query))))


class _Files(_Store):
    """`options` are the upload's own, and `idempotency_key` if a later process may repeat the call."""

    def upload(self, source: Any, **options: Any) -> Record:
        """From a path, bytes, an open file, a pandas object, or what a reader returned."""
        if isinstance(source, str | os.PathLike):
            options.setdefault("name", Path(source).name[:200])
        return self._send(self.route, source, options)

    def versions(self, id: Any, limit: int | None = None) -> Records:
        return self._items(self._at(id, "versions"), limit, {})

    def _send(self, path: str, source: Any, options: dict[str, Any]) -> Record:
        headers = once(options.pop("idempotency_key", None))
        if isinstance(source, Book):
            source = {"name": source.name, "as_of": source.as_of, "contracts": source.contracts}
        content, settled = as_file(source)
        return self._call("POST", path, params=as_query(settled | options), content=content, headers=headers)

    def _whole(self, path: str, query: dict[str, Any]) -> Records:
        return Records(self._call("GET", path, params=as_query(query))["items"])


class Datasets(_Files):
    route = "datasets"

    def add(self, id: Any, source: Any, **options: Any) -> Record:
        """Add observations, which makes a new version."""
        return self._send(self._at(id, "observations"), source, options)

    def observations(self, id: Any, **query: Any) -> Records:
        return self._whole(self._at(id, "observations"), query)


class Books(_Files):
    route = "books"

    def add_version(self, id: Any, source: Any, **options: Any) -> Record:
        return self._send(self._at(id, "versions"), source, options)

    def contracts(self, id: Any, **query: Any) -> Records:
        return self._whole(self._at(id, "contracts"), query)


class Schedules(_Store):
    route = "schedules"

    def create(self, request: Any = None, /, **fields: Any) -> Record:
        return self._call("POST", self.route, body_of(request, fields)[0])

    def update(self, id: Any, **changes: Any) -> Record:
        """Replace these fields of its request, and keep the others."""
        return self._call("PUT", self._at(id), body_of(self.get(id)["request"], changes)[0])

    def pause(self, id: Any) -> Record:
        return self._call("POST", self._at(id, "pause"))

    def resume(self, id: Any) -> Record:
        return self._call("POST", self._at(id, "resume"))

    def run(
        self, id: Any, *, timeout: float | None = None, progress: Progress = None, **query: Any
    ) -> Record:
        """Run it now, and wait for its figures."""
        started = self._call("POST", self._at(id, "run"), params=as_query(query))
        with reporting("run", progress) as report:
            ended = wait(self._connection, self._at(id, f"runs/{started['id']}"), report, timeout)
        if ended["status"] != "succeeded":
            raise failure(ended)
        return record(ended)

    def runs(self, id: Any, limit: int | None = None, **filters: Any) -> Records:
        return self._items(self._at(id, "runs"), limit, filters)

    def history(self, id: Any, figure: str = "gap_fee", limit: int | None = None, **query: Any) -> Records:
        """One figure, run by run."""
        return self._items(self._at(id, "history"), limit, {"figure": figure, **query})
