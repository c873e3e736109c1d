"""The Celery application, configured from gaprisk's settings alone."""

import logging
import os
from functools import cache

from celery import Celery, signals
from kombu import Queue
from kombu.utils.url import parse_url

from gaprisk.app.core.logs import configure_logs
from gaprisk.app.core.settings import SetupError, load_settings, use_one_blas_thread
from gaprisk.app.jobs.broker import CELERY_TASK, TRANSPORT_OPTIONS
from gaprisk.app.jobs.queues import NEW, QUEUES, WHOLE
from gaprisk.workers.celery_steps import Lifetime, Slots

log = logging.getLogger(__name__)

# Celery prefers these to its configuration. They would move the worker, and leave the API where it was.
_OVERRIDES = (
    "CELERY_BROKER_URL",
    "CELERY_BROKER_READ_URL",
    "CELERY_BROKER_WRITE_URL",
    "CELERY_RESULT_BACKEND",
    "CELERY_CONFIG_MODULE",
    "CELERY_LOADER",
)


@cache
def application() -> Celery:
    """Ends the process if no broker is set, so that Celery never tries its default."""
    use_one_blas_thread()
    try:
        settings = load_settings()
        broker = settings.broker
    except SetupError as error:
        raise SystemExit(f"Error: {error}") from None
    configure_logs(settings)
    # A receiver keeps Celery from replacing the logging set-up.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    for name in _OVERRIDES:
        if os.environ.pop(name, None):
            log.warning("%s is ignored. The broker is that of GAPRISK_BROKER_URL", name)

    app = Celery("gaprisk", broker=broker)
    app.conf.update(
        broker_transport_options=TRANSPORT_OPTIONS,
        # Flower reads this, and not the URL, when it asks for the lengths of queues.
        broker_use_ssl=parse_url(broker).get("ssl", False),
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        # A failover of Redis is a channel error, which would end the worker.
        broker_channel_error_retry=True,
        task_queues=[Queue(name, routing_key=name) for name in QUEUES],
        task_default_queue=NEW,
        task_create_missing_queues=False,
        task_ignore_result=True,
        # A worker holds only the messages that it is working on. The rest stay in view, and free for others.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_prefetch_count_reduction=False,
        # Kernels release the GIL, so threads use every core with one copy of the compiled code.
        worker_pool="threads",
        worker_concurrency=3,
        worker_send_task_events=True,
    )
    app.steps["worker"].add(Lifetime)
    app.steps["consumer"].add(Slots)

    @app.task(name=CELERY_TASK)
    def run_job(job_id: str, part: int = WHOLE) -> bool:
        """False if the task no longer waits: the message came twice, or the job was cancelled."""
        return Lifetime.worker is not None and Lifetime.worker.take(job_id, part)

    return app
