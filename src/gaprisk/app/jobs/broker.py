"""Sending each task to Celery's workers as a message, and sending it again if the broker has lost it."""

import json
import logging
import queue
import threading
import time
import uuid
import zlib
from collections.abc import Callable, Sequence
from typing import Any

from sqlalchemy.exc import SQLAlchemyError

from gaprisk.app.core.settings import Settings
from gaprisk.app.jobs.notifiers import JobNotifier
from gaprisk.app.jobs.queues import Ticket

log = logging.getLogger(__name__)

CELERY_TASK = "gaprisk.run_job"
TRANSPORT_OPTIONS = {"socket_timeout": 2, "socket_connect_timeout": 2, "health_check_interval": 5}


class Broker(JobNotifier):
    """Works on threads of its own, so a broker that is down delays no request."""

    def __init__(self, settings: Settings) -> None:
        self._url = settings.broker
        self._check_seconds = min(settings.poll_seconds, 1) / 2
        # It names the one process that looks for this database's lost messages.
        self._checker_key = f"gaprisk.checker.{zlib.crc32(str(settings.database).encode()):08x}"
        self._id = uuid.uuid4().hex.encode()
        self._waiting: Callable[[], list[Ticket]] | None = None
        self._missing: set[Ticket] = set()
        self._outbox: queue.SimpleQueue[Sequence[Ticket] | None] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._sender = threading.Thread(target=self._send_all, name="broker-sender", daemon=True)
        self._sender.start()
        threading.Thread(target=self._check_always, name="broker-checker", daemon=True).start()

    def notify(self, tickets: Sequence[Ticket]) -> None:
        self._outbox.put(tickets)

    def resend_from(self, waiting: Callable[[], list[Ticket]]) -> None:
        self._waiting = waiting

    def close(self) -> None:
        self._closed.set()
        self._outbox.put(None)
        self._sender.join(1)

    def _connect(self) -> Any:
        import kombu

        return kombu.Connection(self._url, transport_options={**TRANSPORT_OPTIONS, "max_retries": 0})

    def _send_all(self) -> None:
        """A message that cannot be sent is dropped. The checker misses it once the broker is back."""
        while True:
            try:
                with self._connect() as connection:
                    producer = connection.Producer()
                    while (tickets := self._outbox.get()) is not None:
                        if not self.fault:
                            _publish(producer, tickets)
                    return
            except Exception as error:
                log.debug("A message was not sent: %s", error)
                if self._closed.wait(0.1):
                    return

    def _check_always(self) -> None:
        while not self._closed.is_set():
            try:
                with self._connect() as connection:
                    self._check(connection)
            except Exception as error:
                if not self.fault:
                    log.warning("The broker cannot be used, so workers must find jobs unaided: %s", error)
                self.fault = str(error) or type(error).__name__
                self._closed.wait(1)

    def _check(self, connection: Any) -> None:
        redis, producer = connection.default_channel.client, connection.Producer()
        pause = 0.0
        while not self._closed.wait(pause):
            # A write, because a server that a failover has made a replica still answers pings.
            redis.set(self._checker_key, self._id, nx=True, ex=3)
            if self.fault:
                log.info("The broker is back")
                self.fault = None
            started = time.thread_time()
            if self._waiting and redis.get(self._checker_key) == self._id:
                redis.expire(self._checker_key, 3)
                _publish(producer, self._lost(redis, self._waiting))
            # Reading a long backlog takes no more than a twentieth of a core.
            pause = max(self._check_seconds, 20 * (time.thread_time() - started))

    def _lost(self, redis: Any, waiting: Callable[[], list[Ticket]]) -> list[Ticket]:
        """The waiting tasks that had no message at two checks in a row. At one, it may be on its way."""
        try:
            tickets = waiting()
        except SQLAlchemyError:
            # Another process may still reach the database.
            redis.delete(self._checker_key)
            return []
        held = {name: _held(redis, name) for name in {ticket.queue for ticket in tickets}}
        missing = [ticket for ticket in tickets if _arguments(ticket) not in held[ticket.queue]]
        lost = [ticket for ticket in missing if ticket in self._missing]
        self._missing = set(missing) - set(lost)
        if lost:
            log.info("Sending %d tasks again, since the broker does not hold them", len(lost))
        return lost


def _arguments(ticket: Ticket) -> str:
    return repr((ticket.job_id, ticket.part))


def _held(redis: Any, name: str) -> set[str | None]:
    """The arguments of the messages in a queue."""
    return {json.loads(message)["headers"].get("argsrepr") for message in redis.lrange(name, 0, -1)}


def _publish(producer: Any, tickets: Sequence[Ticket]) -> None:
    for ticket in tickets:
        # Version 2 of Celery's message protocol. Written here, it spares the API the import of Celery.
        headers = {"lang": "py", "task": CELERY_TASK, "id": str(uuid.uuid4())}
        headers |= {"argsrepr": _arguments(ticket), "kwargsrepr": "{}"}
        body = [[ticket.job_id, ticket.part], {}, {}]
        producer.publish(body, ticket.queue, headers=headers, serializer="json")
