"""The limit on the processor time of one instant answer."""

from time import thread_time

from gaprisk.engine.core.errors import NumericalError

MAX_SECONDS = 20.0


class Deadline:
    """Starts now, and counts this thread's time. It can refuse a request, but never changes a figure."""

    def __init__(self, advice: str) -> None:
        self._end, self._advice = thread_time() + MAX_SECONDS, advice

    def check(self) -> None:
        if thread_time() > self._end:
            raise NumericalError(
                f"This takes more than {MAX_SECONDS:g} seconds, the limit for an instant answer. "
                f"{self._advice}"
            )
