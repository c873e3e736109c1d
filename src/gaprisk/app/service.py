"""The parts that one process shares between its routes, or between its jobs."""

import logging
import threading
from collections.abc import Callable, Iterable
from functools import partial
from typing import Annotated, Any, TypeVar

import anyio
from fastapi import Depends, Request
from sqlalchemy.orm import Session

from gaprisk.app.core.database import Database, after_commit
from gaprisk.app.core.problems import Problem
from gaprisk.app.core.settings import Settings
from gaprisk.app.jobs import store
from gaprisk.app.jobs.inputs import Inputs
from gaprisk.app.jobs.kinds import JobKind, JobRequest
from gaprisk.app.jobs.notifiers import JobNotifier
from gaprisk.app.jobs.queues import NEW, WHOLE, Ticket
from gaprisk.app.jobs.tables import Job
from gaprisk.app.jobs.waiting import Watcher

Answer = TypeVar("Answer")

log = logging.getLogger(__name__)

INSTANT_THREADS = 2
INSTANT_BACKLOG = 100


class Service:
    """Settings, the database, the kinds of job, and the notifier that tells workers of new jobs."""

    def __init__(
        self, settings: Settings, kinds: Iterable[JobKind[Any]], notifier: JobNotifier | None = None
    ) -> None:
        self.settings = settings
        self.database = Database(settings.database)
        self.notifier = notifier or JobNotifier()
        self.notifier.resend_from(self._waiting_tasks)
        self.kinds = {kind.name: kind for kind in kinds}
        self.stopping = threading.Event()
        self.watcher = Watcher(self.database, self.stopping, self.notifier)
        self._instant_threads = anyio.CapacityLimiter(INSTANT_THREADS)
        self._instant_count = 0

    def submit(
        self, session: Session, kind: JobKind[Any], request: JobRequest, key: store.Idempotency | None = None
    ) -> Job:
        """Queue a job inside the caller's `database.write()` block. Workers hear of it after the commit.

        A request that is refused raises before anything is written, so the transaction can go on.
        """
        job = store.add(session, kind, request, self.settings.max_queued_jobs, key)
        after_commit(session, partial(self.notifier.notify, [Ticket(job.id, WHOLE, NEW)]))
        after_commit(session, partial(log.info, "Accepted a %s", kind.name, extra={"job_id": job.id}))
        return job

    async def instant(self, compute: Callable[[Inputs], Answer]) -> Answer:
        """Compute an answer for an `async` route, on one of a few threads that serve nothing else."""
        if self._instant_count >= INSTANT_THREADS + INSTANT_BACKLOG:
            raise Problem(429, "Too many instant answers are under way.", headers={"Retry-After": "1"})

        def run() -> Answer:
            with self.database.read() as session:
                inputs = Inputs(session)
                return inputs.warn(compute(inputs))

        self._instant_count += 1
        try:
            return await anyio.to_thread.run_sync(run, limiter=self._instant_threads)
        finally:
            self._instant_count -= 1

    def _waiting_tasks(self) -> list[Ticket]:
        with self.database.read() as session:
            return store.waiting_tasks(session)


async def _service(request: Request) -> Service:
    return request.app.state.service


CurrentService = Annotated[Service, Depends(_service)]
"""As a route's parameter, it gives the service."""
