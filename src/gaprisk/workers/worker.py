"""A worker: it runs the tasks that it is brought, keeps their leases alive, and does the periodic work."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from gaprisk.app.core.logs import log_context
from gaprisk.app.core.problems import DATABASE_ERRORS
from gaprisk.app.features import Feature
from gaprisk.app.jobs.presence import Presence
from gaprisk.app.service import Service
from gaprisk.workers.queue import Claim, Dropped, Queue
from gaprisk.workers.runner import Runner
from gaprisk.workers.warm_up import warm_up

log = logging.getLogger(__name__)

RENEW_SECONDS = 0.25


class Worker:
    def __init__(self, service: Service, after_task: Callable[[], object] = lambda: None) -> None:
        self.service, self._after_task = service, after_task
        self._queue = Queue(service, service.settings.lease_seconds)
        self._runner = Runner(service, self._queue)
        self._presence = Presence(service.database)
        self._stopping = threading.Event()
        self._changed = threading.Condition()
        self._taking = 0
        self._claims: set[Claim] = set()
        self._threads: list[threading.Thread] = []

    def start(self, features: Sequence[Feature]) -> None:
        """Begin the background work."""
        self.every(RENEW_SECONDS, self._renew)
        self.every(min(self.service.settings.lease_seconds / 4, 2), self._sweep)
        for feature in features:
            for periodic in feature.periodic:
                self.every(periodic.seconds, partial(periodic.run, self.service))

    def warm_up(self) -> None:
        """Load or compile the kernels in the background, before a job needs them."""
        self._runner.compiled.clear()
        action = partial(warm_up, self._runner.compiled)
        threading.Thread(target=logged, args=[action], name="warm-up", daemon=True).start()

    def take(self, job_id: str, part: int) -> bool:
        """Run the task that a message names, and say whether it was still waiting."""
        return self._take(partial(self._queue.claim, job_id, part))

    def take_next(self, queues: Sequence[str]) -> bool:
        """Run the next task of these queues, and say whether there was one."""
        return bool(queues) and self._take(partial(self._queue.claim_next, queues))

    def stop(self, seconds: float = 5) -> None:
        """Hand unfinished tasks back, so that another worker takes them at once."""
        self._stopping.set()
        for claim in list(self._claims):
            claim.dropped = True
            self._release(claim)
        deadline = time.monotonic() + seconds
        with self._changed:
            self._changed.wait_for(lambda: not self._taking, seconds)
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))
        logged(self._presence.leave)

    def every(self, seconds: float, action: Callable[[], object]) -> None:
        """Repeat something on a thread of its own, until the worker stops."""

        def repeat() -> None:
            while not self._stopping.is_set():
                logged(action)
                self._stopping.wait(seconds)

        self._threads.append(threading.Thread(target=repeat, name="periodic", daemon=True))
        self._threads[-1].start()

    def _take(self, try_to_claim: Callable[[], Claim | None]) -> bool:
        with self._changed:
            if self._stopping.is_set():
                return False
            self._taking += 1
        try:
            if claim := try_to_claim():
                self._run(claim)
            return claim is not None
        except DATABASE_ERRORS as error:
            # The task still waits in the database, so it will be brought again.
            log.warning("The database cannot be used: %s", getattr(error, "orig", error))
            return False
        finally:
            with self._changed:
                self._taking -= 1
                self._changed.notify_all()

    def _run(self, claim: Claim) -> None:
        self._claims.add(claim)
        try:
            if self._stopping.is_set():
                return self._release(claim)
            with log_context(job_id=claim.job_id):
                try:
                    self._runner.run(claim)
                except Dropped:
                    log.info("Dropped a task that was cancelled, handed back or given to another worker")
        finally:
            self._claims.discard(claim)
            self._after_task()

    def _release(self, claim: Claim) -> None:
        with suppress(Dropped, *DATABASE_ERRORS):
            self._queue.release(claim)

    def _renew(self) -> None:
        for claim in list(self._claims):
            try:
                self._queue.renew(claim)
            except Dropped:
                claim.dropped = True

    def _sweep(self) -> None:
        if not self._taking:
            self._runner.forget_plans()
        self._presence.announce()
        for job_id in self._queue.recover():
            log.warning("A lease ran out", extra={"job_id": job_id})


def logged(action: Callable[[], object]) -> None:
    """No error in the background may end the worker."""
    try:
        action()
    except DATABASE_ERRORS as error:
        log.warning("The database cannot be used: %s", getattr(error, "orig", error))
    except Exception:
        log.exception("Background work failed")
