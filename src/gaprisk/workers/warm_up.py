"""Getting the kernels ready before a job needs them.

The compiler's memory is never given back, so a short-lived process compiles, and the worker only loads.
"""

import hashlib
import logging
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from gaprisk import engine
from gaprisk.app.features import job_kinds
from gaprisk.engine.numerics.compiled import cache_folder

log = logging.getLogger(__name__)


def warm_up(compiled: threading.Event) -> None:
    """Sets `compiled` once a job may load the kernels itself."""
    try:
        marker = _marker()
        if marker and not marker.exists():
            log.info("Compiling the kernels, once for this version")
            command = [sys.executable, "-P", "-m", __name__]
            with subprocess.Popen(command, stdin=subprocess.PIPE) as compiler:
                if compiler.wait() == 0:
                    with suppress(OSError):  # the disk is full
                        marker.touch()
    finally:
        compiled.set()
    _run_kernels()


def _marker() -> Path | None:
    """A file that says that this copy of the engine is compiled. numba goes by paths and times too."""
    files = sorted(Path(engine.__file__).parent.rglob("*.py"))
    stamp = repr([sys.version, *((str(file), file.stat().st_mtime) for file in files)])
    folder = cache_folder()
    return folder and folder / f"compiled-{hashlib.sha256(stamp.encode()).hexdigest()[:16]}"


def _run_kernels() -> None:
    for kind in job_kinds():
        if kind.warm_up:
            kind.warm_up()


def _end_with_the_worker() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_the_worker, daemon=True).start()
    _run_kernels()
