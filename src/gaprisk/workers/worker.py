"""A worker: two lanes that run tasks, and the threads that keep leases alive and do the periodic work."""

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
LANES = ("main", "express")


class Worker:
    """The main lane takes any task. The express lane takes only new jobs, which so never wait for a part.

    A task that has outlived a worker runs in the main lane. If two jobs die together, they do not meet
    again, and only the one at fault fails.
    """

    def __init__(self, service: Service, after_task: Callable[[], object] = lambda: None) -> None:
        self._service, self._after_task = service, after_task
        self._queue = Queue(service.database, service.settings.lease_seconds)
        self._runner = Runner(service, self._queue)
        self._presence = Presence(service.database)
        self._stopping = threading.Event()
        self._changed = threading.Condition()
        self._busy: set[str] = set()
        self._rings = 0
        self._claims: set[Claim] = set()
        self._threads: list[threading.Thread] = []

    def start(self, features: Sequence[Feature]) -> None:
        """Begin the background work."""
        settings = self._service.settings
        self._every(RENEW_SECONDS, self._renew)
        self._every(settings.poll_seconds, self.wake)
        self._every(min(settings.lease_seconds / 4, 2), self._sweep)
        for feature in features:
            for periodic in feature.periodic:
                self._every(periodic.seconds, partial(periodic.run, self._service))

    def warm_up(self) -> None:
        """Load or compile the kernels in the background, before a job needs them."""
        self._runner.compiled.clear()
        action = partial(warm_up, self._runner.compiled)
        threading.Thread(target=_logged, args=[action], name="warm-up", daemon=True).start()

    def wake(self) -> None:
        """`work`, on a thread of its own."""
        threading.Thread(target=_logged, args=[self.work], name="lane", daemon=True).start()

    def work(self) -> None:
        """Run tasks in a free lane until none is left. With no lane free, the busy ones will find them."""
        with self._changed:
            self._rings += 1
            lane = next((lane for lane in LANES if lane not in self._busy), None)
            if lane is None or self._stopping.is_set():
                return
            self._busy.add(lane)
        rings = 0
        try:
            while not self._stopping.is_set():
                rings = self._rings
                claim = self._queue.claim(new_only=lane == "express")
                if claim is None:
                    break
                self._run(claim)
        finally:
            with self._changed:
                self._busy.discard(lane)
                self._changed.notify_all()
        if lane == "main":
            self._runner.forget_plans()
        if rings != self._rings and not self._stopping.is_set():
            # A ring came between the last look and the lane's release.
            self.wake()

    def stop(self, seconds: float = 5) -> None:
        """Hand unfinished tasks back, so that another worker takes them at once."""
        self._stopping.set()
        for claim in list(self._claims):
            claim.dropped = True
            self._release(claim)
        deadline = time.monotonic() + seconds
        with self._changed:
            self._changed.wait_for(lambda: not self._busy, seconds)
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))
        _logged(self._presence.leave)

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
            self._service.notifier.notify(claim.job_id)

    def _renew(self) -> None:
        for claim in list(self._claims):
            try:
                self._queue.renew(claim)
            except Dropped:
                claim.dropped = True

    def _sweep(self) -> None:
        self._presence.announce()
        for job_id in self._queue.recover():
            log.warning("A lease ran out", extra={"job_id": job_id})
            self._service.notifier.notify(job_id)

    def _every(self, seconds: float, action: Callable[[], object]) -> None:
        def repeat() -> None:
            while not self._stopping.is_set():
                _logged(action)
                self._stopping.wait(seconds)

        self._threads.append(threading.Thread(target=repeat, name="periodic", daemon=True))
        self._threads[-1].start()


def _logged(action: Callable[[], object]) -> None:
    """No error in the background may end the worker."""
    try:
        action()
    except DATABASE_ERRORS as error:
        log.warning("The database cannot be used: %s", getattr(error, "orig", error))
    except Exception:
        log.exception("Background work failed")
