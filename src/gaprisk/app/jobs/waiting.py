"""Waiting for jobs to end. One query serves every waiter, so a waiter holds no thread or connection."""

import asyncio
import re
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field

from sqlalchemy import select

from gaprisk.app.core.database import Database
from gaprisk.app.core.problems import DATABASE_ERRORS
from gaprisk.app.jobs.notifiers import JobNotifier
from gaprisk.app.jobs.tables import UNFINISHED, Job

MAX_WAIT = 600
_WAIT = re.compile(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', re.IGNORECASE)


def seconds_to_wait(prefer: str | None) -> float:
    """What a Prefer header asks for. As RFC 7240 says, one that cannot be understood is ignored."""
    match = _WAIT.search(prefer or "")
    return min(float(match[1]), MAX_WAIT) if match else 0.0


@dataclass(eq=False)
class _Waiter:
    job_id: str
    since: float = field(default_factory=time.monotonic)
    released: asyncio.Event = field(default_factory=asyncio.Event)


class Watcher:
    """Looks at the awaited jobs whenever the notifier says that a task has ended.

    With a notifier that cannot tell, it looks often while a wait is young, so that small jobs answer at once.
    """

    def __init__(self, database: Database, stopping: threading.Event, notifier: JobNotifier) -> None:
        self._database = database
        self._stopping = stopping
        self._waiters: set[_Waiter] = set()
        self._task: asyncio.Task[None] | None = None
        self._arrival = asyncio.Event()
        self._told = notifier.report_to(self._nudge)

    def _nudge(self) -> None:
        if task := self._task:
            with suppress(RuntimeError):  # the loop has closed
                task.get_loop().call_soon_threadsafe(self._arrival.set)

    async def wait(self, job_id: str, seconds: float) -> None:
        """Return when the job has ended or gone, the time is up, or the service is stopping."""
        waiter = _Waiter(job_id)
        self._waiters.add(waiter)
        if self._task is None or self._task.done():
            # An event is bound to the loop that first awaits it, so each watch has its own.
            self._arrival = asyncio.Event()
            self._task = asyncio.create_task(self._watch())
        self._arrival.set()
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(waiter.released.wait(), seconds)
        finally:
            self._waiters.discard(waiter)

    async def _watch(self) -> None:
        while self._waiters:
            age = time.monotonic() - max(waiter.since for waiter in self._waiters)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._arrival.wait(), 0.2 if self._told else min(age / 20, 0.2))
            await asyncio.sleep(min(0.003 * (not self._told) + 0.0005 * len(self._waiters), 0.1))
            self._arrival.clear()
            waiters = list(self._waiters)
            unfinished = await asyncio.to_thread(self._unfinished, {waiter.job_id for waiter in waiters})
            for waiter in waiters:
                if waiter.job_id not in unfinished or self._stopping.is_set():
                    self._waiters.discard(waiter)
                    waiter.released.set()

    def _unfinished(self, ids: set[str]) -> set[str]:
        try:
            with self._database.read() as session:
                jobs = session.execute(select(Job.id, Job.status).where(Job.id.in_(ids)))
                return {id for id, status in jobs if status in UNFINISHED}
        except DATABASE_ERRORS:
            return ids
