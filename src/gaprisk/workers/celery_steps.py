"""What gaprisk adds to a Celery worker, as bootsteps."""

import os
import signal
import sys
import threading
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

import kombu
from celery import bootsteps
from celery.concurrency.thread import TaskPool

from gaprisk.app.core.settings import load_settings
from gaprisk.app.jobs.broker import Broker
from gaprisk.app.jobs.queues import NEW

if TYPE_CHECKING:
    from gaprisk.workers.worker import Worker

_consuming = threading.Event()


class Lifetime(bootsteps.StartStopStep):
    """Starts the worker's own threads before the first message, and hands its tasks back at the end."""

    worker: ClassVar["Worker | None"] = None

    def __init__(self, controller: Any, **options: Any) -> None:
        if controller.pool_cls is not TaskPool:
            raise SystemExit("Error: A gaprisk worker runs on Celery's pool of threads. Leave --pool out.")
        super().__init__(controller, **options)

    def start(self, controller: Any) -> None:
        # Celery's own handlers wait for running tasks, and restart the worker by the path of its script.
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT):
            signal.signal(number, lambda *_: self.close(controller))
        signal.signal(signal.SIGHUP, lambda *_: self.close(controller, restart=not sys.stdout.isatty()))
        # Commands such as `celery inspect` load this module too, and need none of the service.
        from gaprisk.workers.lanes import Lanes
        from gaprisk.workers.process import start_worker

        settings, queues = load_settings(), controller.app.amqp.queues
        broker = Broker(settings)
        Lifetime.worker = worker = start_worker(settings, broker)

        def without_messages() -> list[str]:
            return list(queues.consume_from) if broker.fault or not _consuming.is_set() else []

        Lanes(worker, without_messages).start()

    def close(self, controller: Any, restart: bool = False) -> NoReturn:
        from gaprisk.workers.process import stop_worker

        if controller.pidlock:
            controller.pidlock.release()
        stop_worker(Lifetime.worker)
        if restart:
            os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
        os._exit(controller.exitcode or 0)


class Slots(bootsteps.StartStopStep):
    """Gives the parts of split jobs one of the worker's slots, and keeps the others for new jobs."""

    requires = ("celery.worker.consumer.tasks:Tasks",)

    def start(self, consumer: Any) -> None:
        consumer.task_consumer = _TwoChannels(consumer.task_consumer, consumer.connection.channel())
        takes_parts = any(queue.name != NEW for queue in consumer.task_consumer.queues)
        consumer.qos.value = max(consumer.pool.num_processes - takes_parts, 1)
        _consuming.set()

    def stop(self, consumer: Any) -> None:
        _consuming.clear()


class _TwoChannels:
    """Two kombu consumers that Celery takes for one. The limit on held messages is set for each channel."""

    def __init__(self, of_jobs: Any, channel: Any) -> None:
        self._of_jobs = of_jobs
        self._of_parts = kombu.Consumer(
            channel, prefetch_count=1, accept=of_jobs.accept, on_decode_error=of_jobs.on_decode_error
        )
        self.channel, self.qos, self.on_message = of_jobs.channel, of_jobs.qos, None
        for queue in of_jobs.queues:
            of_jobs.cancel_by_queue(queue)
            self.add_queue(queue)

    @property
    def queues(self) -> list[Any]:
        return self._of_jobs.queues + self._of_parts.queues

    def add_queue(self, queue: Any) -> None:
        self._of(queue.name).add_queue(queue)

    def cancel_by_queue(self, name: str) -> None:
        self._of(name).cancel_by_queue(name)

    def consuming_from(self, name: str) -> bool:
        return self._of(name).consuming_from(name)

    def consume(self) -> None:
        for consumer in self._of_jobs, self._of_parts:
            consumer.on_message = self.on_message
            consumer.consume()

    def cancel(self) -> None:
        for consumer in self._of_jobs, self._of_parts:
            consumer.cancel()

    close = cancel

    def _of(self, name: str) -> Any:
        return self._of_jobs if name == NEW else self._of_parts
