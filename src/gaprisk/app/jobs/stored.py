"""A job with its request and result as the text that is stored.

A large book's result is 50 MB. Parsing it takes 300 MB, and holds the interpreter's lock for a second.
"""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import anyio
from sqlalchemy import Text, bindparam, case, select, type_coerce

from gaprisk.app.core.database import Database
from gaprisk.app.core.problems import not_found
from gaprisk.app.jobs.store import WITHOUT_BULK
from gaprisk.app.jobs.tables import Job

Answer = TypeVar("Answer")

LARGE = 1 << 20
# Loading a large job takes a few times its size, so they take turns, on a thread that serves nothing else.
_LARGE_LOADS = anyio.CapacityLimiter(1)
_TEXTS = [type_coerce(column, Text) for column in (Job.request, Job.result)]
# Building a statement costs more than running it, so those that every job needs are built once.
_JOB = select(Job).options(*WITHOUT_BULK).where(Job.id == bindparam("id"))
_ALWAYS = _JOB.add_columns(*_TEXTS)
_IF_SMALL = _JOB.add_columns(*(case((Job.size <= LARGE, text)) for text in _TEXTS))
_DECODER = json.JSONDecoder()
_PUNCTUATION = re.compile(r"[\s,:]*")


@dataclass(frozen=True)
class StoredJob:
    """`request` is None if the texts were too large to load in passing."""

    job: Job
    request: str | None = None
    result: str | None = None


def load(database: Database, kind: str | None, id: str, *, large: bool = False) -> StoredJob:
    """The job, or a 404. With no kind, any will do."""
    with database.read() as session:
        row = session.execute(_ALWAYS if large else _IF_SMALL, {"id": id}).first()
        if row is None or kind not in (None, row[0].kind):
            raise not_found(kind or "job", id)
        if not database.is_sqlite and sum(len(text or "") for text in row[1:]) > LARGE:
            # A connection keeps a buffer as large as the largest row that it has received.
            session.connection().detach()
    return StoredJob(*row)


async def with_texts(database: Database, stored: StoredJob, use: Callable[[StoredJob], Answer]) -> Answer:
    """Load what `stored` lacks, and use it, away from the event loop."""
    if stored.request is not None:
        return await anyio.to_thread.run_sync(use, stored)
    job = stored.job
    return await anyio.to_thread.run_sync(
        lambda: use(load(database, job.kind, job.id, large=True)), limiter=_LARGE_LOADS
    )


def items_of(text: str, name: str) -> Iterator[tuple[int, Any]]:
    """The items of one list in a JSON object, each with its offset, parsed one by one."""
    key, position = _next_value(text, text.index("{") + 1)
    while key != name:
        _, position = _next_value(text, position)
        key, position = _next_value(text, position)
    position = text.index("[", position) + 1
    while text[offset := _skip(text, position)] != "]":
        item, position = _DECODER.raw_decode(text, offset)
        yield offset, item


def item_at(text: str, offset: int) -> Any:
    return _DECODER.raw_decode(text, offset)[0]


def _next_value(text: str, position: int) -> tuple[Any, int]:
    return _DECODER.raw_decode(text, _skip(text, position))


def _skip(text: str, position: int) -> int:
    match = _PUNCTUATION.match(text, position)
    return match.end() if match else position
