"""Trying whether the database would store a job just now."""

import asyncio
import threading
import time
from concurrent.futures import Future
from weakref import WeakKeyDictionary

from sqlalchemy import String, delete
from sqlalchemy.orm import Mapped, mapped_column

from gaprisk.app.core.database import Base, Database, new_id
from gaprisk.app.core.problems import Problem
from gaprisk.app.jobs.presence import live_workers

PATIENCE_SECONDS = 4
SQLITE_PADDING = 128 * 1024
"""More than a job needs. On a full disk, a smaller write may still fit in the space that the log has."""

_latest: WeakKeyDictionary[Database, tuple[float, Future[int]]] = WeakKeyDictionary()


class Probe(Base):
    """A row that is written and at once deleted."""

    __tablename__ = "probes"

    id: Mapped[str] = mapped_column(String(36), primary_key=True)
    padding: Mapped[bytes]


async def probe(database: Database) -> int:
    """The number of live workers, or a 503. Callers share a probe that is under way."""
    deadline, answer = _latest.get(database) or (0.0, Future())
    if answer.done() or deadline < time.monotonic():
        deadline, answer = _latest[database] = time.monotonic() + PATIENCE_SECONDS, Future()
        answer.set_running_or_notify_cancel()
        # A frozen server holds a thread for ever, and by now requests may hold all of the shared ones.
        threading.Thread(target=_write, args=[database, answer], name="probe", daemon=True).start()
    try:
        return await asyncio.wait_for(asyncio.wrap_future(answer), deadline - time.monotonic())
    except TimeoutError:
        detail = f"The database has not answered for {PATIENCE_SECONDS} seconds."
        raise Problem(503, detail, headers={"Retry-After": "2"}) from None


def _write(database: Database, answer: Future[int]) -> None:
    row = Probe(id=new_id(), padding=bytes(SQLITE_PADDING if database.is_sqlite else 0))
    try:
        with database.write() as session:
            session.add(row)
        with database.write() as session:
            session.execute(delete(Probe).where(Probe.id == row.id))
            workers = live_workers(session)
        answer.set_result(workers)
    except Exception as error:
        answer.set_exception(error)
