"""Telling workers that tasks wait. The database is the record, so a lost message loses no job."""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO

from gaprisk.app.jobs.queues import Ticket

log = logging.getLogger(__name__)

TASK_ENDED = b"\n"
STILL_ALIVE = b"."
"""What the local worker writes to its standard output."""
MIN_PATIENCE_SECONDS = 10


class JobNotifier:
    """The notifier that nobody hears, and the base of the others."""

    fault: str | None = None
    """Why no message can be carried just now."""

    def notify(self, tickets: Sequence[Ticket]) -> None:
        """Returns at once, and never raises."""

    def resend_from(self, waiting: Callable[[], list[Ticket]]) -> None:
        """Give a notifier that can lose messages the means to learn which tasks wait."""

    def report_to(self, listener: Callable[[], None]) -> bool:
        """Have `listener` called, on any thread, when a task ends. False if this notifier cannot tell."""
        return False

    def close(self) -> None:
        """Stop whatever the notifier has started."""


class LocalWorker(JobNotifier):
    """Embedded mode's worker: a child process that is replaced whenever it dies or freezes.

    A byte on its standard input wakes it. The end of that input stops it, so it never outlives the API.
    """

    def __init__(self, lease_seconds: float = 20) -> None:
        self._patience = max(lease_seconds, MIN_PATIENCE_SECONDS)
        self._closed = threading.Event()
        self._lock = threading.Lock()
        self._listener: Callable[[], None] = lambda: None
        self._start()
        threading.Thread(target=self._supervise, name="supervisor", daemon=True).start()

    def notify(self, tickets: Sequence[Ticket]) -> None:
        with self._lock, suppress(OSError, ValueError):
            self._pipe.write(b"\n")

    def report_to(self, listener: Callable[[], None]) -> bool:
        self._listener = listener
        return True

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            self._pipe.close()
        try:
            self._process.wait(10)
        except subprocess.TimeoutExpired:
            self._process.kill()

    def _start(self) -> None:
        self._silent_seconds = 0
        reading, writing = os.pipe()
        with suppress(AttributeError, OSError):
            os.set_blocking(writing, False)
        self._pipe = os.fdopen(writing, "wb", buffering=0)
        command = [sys.executable, "-P", "-m", "gaprisk.workers.local"]
        self._process = subprocess.Popen(command, stdin=reading, stdout=subprocess.PIPE, bufsize=0)
        os.close(reading)
        threading.Thread(target=self._listen, args=[self._process.stdout], name="news", daemon=True).start()

    def _listen(self, news: IO[bytes]) -> None:
        with news:
            while signs := news.read(4096):
                self._silent_seconds = 0
                if TASK_ENDED in signs:
                    self._listener()

    def _supervise(self) -> None:
        pause = 0.0
        while True:
            started = time.monotonic()
            status = self._await_end()
            pause = min(2 * pause + 0.2, 10) if time.monotonic() - started < 10 else 0.2
            self._closed.wait(pause)
            with self._lock:
                if self._closed.is_set():
                    return
                log.warning("The local worker ended with status %d. Starting another", status)
                self._pipe.close()
                self._start()

    def _await_end(self) -> int:
        # Seconds are counted, not read from a clock, so that a machine that slept does not look frozen.
        while self._silent_seconds < self._patience:
            with suppress(subprocess.TimeoutExpired):
                return self._process.wait(1)
            self._silent_seconds += 1
        log.warning("The local worker has been frozen for %d s", self._silent_seconds)
        self._process.kill()
        return self._process.wait()
