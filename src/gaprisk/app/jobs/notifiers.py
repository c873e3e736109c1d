"""Telling workers that a job is waiting. Workers also look by themselves, so a lost message loses no job."""

import logging
import os
import queue
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

log = logging.getLogger(__name__)

CELERY_QUEUE = "gaprisk"
CELERY_TASK = "gaprisk.run_job"
BROKER_TIMEOUTS = {"socket_timeout": 2, "socket_connect_timeout": 2}


class JobNotifier:
    """The notifier that nobody hears, and the base of the others."""

    def notify(self, job_id: str) -> None:
        """Returns at once, and never raises."""

    def report_to(self, listener: Callable[[], None]) -> bool:
        """Have `listener` called, on any thread, when a task ends. False if this notifier cannot tell."""
        return False

    def is_connected(self) -> bool:
        """Whether a message would be carried just now."""
        return True

    def close(self) -> None:
        """Stop whatever the notifier has started."""


class LocalWorker(JobNotifier):
    """Embedded mode's worker: a child process that is started again whenever it dies.

    A byte on its standard input wakes it. The end of that input stops it, so it never outlives the API.
    A byte on its standard output says that a task has ended.
    """

    def __init__(self) -> None:
        self._closed = threading.Event()
        self._lock = threading.Lock()
        self._listener: Callable[[], None] = lambda: None
        self._start()
        threading.Thread(target=self._supervise, name="supervisor", daemon=True).start()

    def notify(self, job_id: str) -> None:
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
            while news.read(4096):
                self._listener()

    def _supervise(self) -> None:
        pause = 0.0
        while True:
            started = time.monotonic()
            status = self._process.wait()
            pause = min(2 * pause + 0.2, 10) if time.monotonic() - started < 10 else 0.2
            self._closed.wait(pause)
            with self._lock:
                if self._closed.is_set():
                    return
                log.warning("The local worker ended with status %d. Starting another", status)
                self._pipe.close()
                self._start()


class Broker(JobNotifier):
    """Sends Celery tasks by name, from a thread of its own, so a broker that is down delays no request."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._ids: queue.Queue[str | None] = queue.Queue(1000)
        self._connected = True
        self._thread = threading.Thread(target=self._send_all, name="broker", daemon=True)
        self._thread.start()

    def notify(self, job_id: str) -> None:
        with suppress(queue.Full):
            self._ids.put_nowait(job_id)

    def is_connected(self) -> bool:
        return self._connected

    def close(self) -> None:
        with suppress(queue.Full):
            self._ids.put_nowait(None)
        self._thread.join(1)

    def _send_all(self) -> None:
        import kombu

        while True:
            options = {**BROKER_TIMEOUTS, "max_retries": 0}
            try:
                with kombu.Connection(self._url, transport_options=options) as connection:
                    return self._send(connection)
            except Exception as error:
                if self._connected:
                    log.warning("The broker cannot be reached, so workers must find jobs unaided: %s", error)
                self._connected = False
                time.sleep(1)

    def _send(self, connection: Any) -> None:
        producer = connection.Producer()
        while True:
            try:
                job_id = self._ids.get(timeout=2 if self._connected else 0)
            except queue.Empty:
                connection.default_channel.client.ping()
            else:
                if job_id is None:
                    return
                # Version 2 of Celery's message protocol.
                headers = {"lang": "py", "task": CELERY_TASK, "id": str(uuid.uuid4())}
                producer.publish([[job_id], {}, {}], CELERY_QUEUE, headers=headers, serializer="json")
            self._connected = True
