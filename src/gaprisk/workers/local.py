"""Embedded mode's worker. `gaprisk serve` starts it, and wakes it through its standard input."""

import os
import signal
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from typing import NoReturn

from gaprisk.app.jobs.notifiers import STILL_ALIVE, TASK_ENDED


def _tell_api(sign: bytes) -> None:
    with suppress(OSError):
        os.write(sys.stdout.fileno(), sign)


def _show_life() -> None:
    while True:
        _tell_api(STILL_ALIVE)
        time.sleep(0.5)


def main() -> None:
    # Ctrl-C reaches the API too, which finishes its requests and then closes the input.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Before the imports, which on a busy machine could take long enough to look like a freeze.
    threading.Thread(target=_show_life, name="life", daemon=True).start()
    from gaprisk.app.core.settings import Settings
    from gaprisk.workers.lanes import Lanes
    from gaprisk.workers.process import start_worker, stop_worker

    worker = lanes = None

    def stop(*_: object) -> NoReturn:
        stop_worker(worker)
        os._exit(0)

    def listen() -> None:
        while os.read(sys.stdin.fileno(), 4096):
            if lanes:
                lanes.notify()
        stop()

    signal.signal(signal.SIGTERM, stop)
    listener = threading.Thread(target=listen, name="listener", daemon=True)
    listener.start()
    worker = start_worker(Settings(), after_task=partial(_tell_api, TASK_ENDED))
    worker.service.notifier = lanes = Lanes(worker)
    lanes.start()
    listener.join()


if __name__ == "__main__":
    main()
