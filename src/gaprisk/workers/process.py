"""The start and the end that both kinds of worker process share."""

import gc
import logging
import time
from collections.abc import Callable

from gaprisk.app.core.logs import configure_logs
from gaprisk.app.core.problems import DATABASE_ERRORS
from gaprisk.app.core.schema import is_current
from gaprisk.app.core.settings import Settings, SetupError
from gaprisk.app.features import discover, job_kinds
from gaprisk.app.jobs.notifiers import JobNotifier
from gaprisk.app.service import Service
from gaprisk.workers.worker import Worker

log = logging.getLogger(__name__)

PATIENCE_SECONDS = 5


def start_worker(
    settings: Settings, notifier: JobNotifier | None = None, after_task: Callable[[], object] = lambda: None
) -> Worker:
    """A running worker, once the database is ready for it."""
    configure_logs(settings)
    service = Service(settings, job_kinds(), notifier)
    worker = Worker(service, after_task)
    worker.warm_up()
    _await_database(service)
    gc.freeze()
    worker.start(discover())
    log.info("The worker is ready")
    return worker


def stop_worker(worker: Worker | None) -> None:
    """Hand back the tasks. Then end with `os._exit`, which waits for no thread that is deep in a job."""
    if worker:
        worker.stop()
        worker.service.notifier.close()
    logging.shutdown()


def _await_database(service: Service) -> None:
    complain_at = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            if is_current(service.database):
                return
            reason = "The database is not up to date. Run `gaprisk migrate`"
        except SetupError as error:
            raise SystemExit(str(error)) from None
        except DATABASE_ERRORS as error:
            reason = f"The database cannot be used: {getattr(error, 'orig', error)}"
        if time.monotonic() > complain_at:
            log.warning("Waiting. %s", reason)
            complain_at += 6 * PATIENCE_SECONDS
        time.sleep(0.1)
