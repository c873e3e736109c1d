"""Embedded mode's worker. `gaprisk serve` starts it, and rings through its standard input."""

import os
import signal
import sys
import threading
from contextlib import suppress

from gaprisk.app.core.settings import Settings
from gaprisk.workers.process import start_worker, stop_worker
from gaprisk.workers.worker import Worker


def _tell_api() -> None:
    with suppress(OSError):
        os.write(sys.stdout.fileno(), b"\n")


def main() -> None:
    worker: Worker | None = None

    def listen() -> None:
        while os.read(sys.stdin.fileno(), 4096):
            if worker:
                worker.wake()
        stop_worker(worker)

    # Ctrl-C reaches the API too, which finishes its requests and then closes the input.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: stop_worker(worker))
    listener = threading.Thread(target=listen, name="listener", daemon=True)
    listener.start()
    worker = start_worker(Settings(), after_task=_tell_api)
    listener.join()


if __name__ == "__main__":
    main()
