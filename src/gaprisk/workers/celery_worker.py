"""The Celery worker, which `gaprisk worker` becomes."""

import os
import signal
import socket
from typing import Any

from celery import Celery, signals

from gaprisk.app.core.settings import Settings
from gaprisk.app.jobs.notifiers import BROKER_TIMEOUTS, CELERY_QUEUE, CELERY_TASK, Broker
from gaprisk.workers.process import start_worker, stop_worker
from gaprisk.workers.worker import LANES, Worker


def celery_app(broker_url: str, worker: Worker) -> Celery:
    app = Celery("gaprisk", broker=broker_url)
    app.conf.update(
        task_default_queue=CELERY_QUEUE,
        task_ignore_result=True,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options=BROKER_TIMEOUTS,
        worker_enable_remote_control=False,
        # Kernels release the GIL, so threads use every core with one copy of the compiled code.
        worker_pool="threads",
        worker_concurrency=len(LANES) + 1,
        # A message reserves nothing: the job stays free for any worker until it is claimed.
        worker_prefetch_multiplier=0,
    )

    @app.task(name=CELERY_TASK)
    def run_job(_job_id: str) -> None:
        # The database, not the broker, decides which task is next. A repeated message finds none.
        worker.work()

    return app


def main() -> None:
    settings = Settings()
    if settings.broker_url is None:
        raise SystemExit("Set GAPRISK_BROKER_URL.")
    worker: Worker | None = None

    def stop(*_: Any, **__: Any) -> None:
        stop_worker(worker)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    worker = start_worker(settings, Broker(settings.broker_url))
    # A receiver keeps Celery from replacing the logging set-up.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    signals.worker_shutting_down.connect(stop, weak=False)
    name = f"gaprisk-{os.getpid()}@{socket.gethostname()}"
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    celery_app(settings.broker_url, worker).worker_main(["--quiet", "worker", f"--hostname={name}", *alone])


if __name__ == "__main__":
    main()
