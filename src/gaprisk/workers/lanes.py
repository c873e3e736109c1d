"""Finding tasks in the database, where no broker brings them: in embedded mode, and while it is down."""

import threading
from collections.abc import Callable, Sequence

from gaprisk.app.jobs.notifiers import JobNotifier
from gaprisk.app.jobs.queues import NEW, QUEUES, Ticket
from gaprisk.workers.worker import Worker, logged

LANES = ("main", "express")


class Lanes(JobNotifier):
    """The main lane takes any task. The express lane takes only new jobs, which so never wait for a part."""

    def __init__(self, worker: Worker, queues: Callable[[], Sequence[str]] = lambda: QUEUES) -> None:
        """`queues` gives those to look in just now."""
        self._worker, self._queues = worker, queues
        self._lock = threading.Lock()
        self._busy: set[str] = set()
        self._calls = 0

    def start(self) -> None:
        self._worker.every(self._worker.service.settings.poll_seconds, self.notify)

    def notify(self, tickets: Sequence[Ticket] = ()) -> None:
        """Set a free lane to work. With none free, the busy ones will find the tasks."""
        with self._lock:
            self._calls += 1
            lane = next((lane for lane in LANES if lane not in self._busy), None)
            if lane is None or not self._queues():
                return
            self._busy.add(lane)
        threading.Thread(target=logged, args=[lambda: self._work(lane)], name=lane, daemon=True).start()

    def _work(self, lane: str) -> None:
        try:
            while True:
                calls = self._calls
                if not self._worker.take_next(
                    [name for name in self._queues() if lane == "main" or name == NEW]
                ):
                    break
        finally:
            with self._lock:
                self._busy.discard(lane)
        if calls != self._calls:
            # A call came between the last look and the lane's release.
            self.notify()
