"""A progress bar for a terminal or a notebook. Quick work shows none, and neither does a log file."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from html import escape
from importlib import import_module
from time import monotonic
from typing import Any

Progress = Callable[[float], None] | bool | None

_DELAY, _TICK = 0.5, 0.2


class _TerminalBar:
    def __init__(self, title: str) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TimeRemainingColumn

        columns = SpinnerColumn(), title, BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
        console = Console(stderr=True)
        self._bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
        self._task = self._bar.add_task(title, total=None)

    def show(self, share: float, seconds: float) -> None:
        self._bar.start()
        if share:
            self._bar.update(self._task, total=1, completed=share)

    def close(self) -> None:
        self._bar.stop()


class _NotebookBar:
    """Plain HTML, so that it needs no widgets."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._handle: Any = None

    def show(self, share: float, seconds: float) -> None:
        text = f"{share:.0%}, {seconds:.0f} s" if share else f"{seconds:.0f} s"
        bar = f'<progress value="{share:.3f}"></progress>' if share else "<progress></progress>"
        content = {"text/html": f"{self._title} {bar} {text}", "text/plain": text}
        if self._handle:
            self._handle.update(content, raw=True)
        else:
            self._handle = import_module("IPython.display").display(content, raw=True, display_id=True)

    def close(self) -> None:
        if self._handle:
            self._handle.update({"text/plain": ""}, raw=True)


def _bar(title: str) -> Any:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _NotebookBar(title)
    return _TerminalBar(title) if sys.stderr and sys.stderr.isatty() else None


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Gives a callback for the share done. A thread draws, since compiling reports no progress."""
    share, started, ended = 0.0, monotonic(), threading.Event()

    def report(done: float) -> None:
        nonlocal share
        share = done

    # Bars from a pool's threads would fight over one line.
    bar = _bar(title) if threading.current_thread() is threading.main_thread() else None
    if bar is None:
        yield report
        return

    def draw() -> None:
        pause = _DELAY
        while not ended.wait(pause):
            bar.show(share, monotonic() - started)
            pause = _TICK

    # The caller's context tells a notebook which cell the bar belongs to.
    thread = threading.Thread(target=copy_context().run, args=[draw], name="progress", daemon=True)
    thread.start()
    try:
        yield report
    finally:
        ended.set()
        thread.join()
        bar.close()


@contextmanager
def reporting(title: str, progress: Progress) -> Iterator[Callable[[float], None]]:
    """The user's callback, or nothing for False, or else a bar."""
    if callable(progress) or progress is False:
        yield progress or (lambda share: None)
    else:
        with progress_bar(title) as report:
            yield report
