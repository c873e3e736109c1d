"""Running a fixed list of chunks, with the same bits on one thread, on many, or on many machines.

A chunk's sums depend only on the seed and the chunk's index. Chunks are added up in order within a
part, and parts in order after that, so the sums never depend on who computed what.
"""

import os
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from math import ceil
from typing import Any, Generic, TypeVar

import numpy as np

from gaprisk.engine.core.accumulator import merge

Progress = Callable[[float], None]
"""Told the share done, from 0 to 1. Raising from it stops the run."""

Answer = TypeVar("Answer")


class Plan(ABC, Generic[Answer]):
    """Work that is cut into chunks. Every process that builds it from one request gets the same plan."""

    @cached_property
    def chunks_per_part(self) -> int:
        """A job of a few seconds is one part. A larger one has parts that 2 or 4 workers share evenly."""
        count = self.chunk_count
        return max(count, 1) if count <= 128 else ceil(count / (4 * ceil(count / 384)))

    @property
    @abstractmethod
    def chunk_count(self) -> int: ...

    @abstractmethod
    def run_chunk(self, index: int) -> Any:
        """The `Sums` of one chunk. Called from several threads at once."""

    @abstractmethod
    def finish(self, sums: Any, seconds: float) -> Answer:
        """The result, from the sums of all parts."""

    @property
    def part_count(self) -> int:
        return -(-self.chunk_count // self.chunks_per_part)

    def run_part(self, part: int, threads: int | None = None, progress: Progress | None = None) -> Any:
        """Compute one part: the unit that a worker takes and stores."""
        # Freeing one large array makes glibc keep freed memory instead of returning it to the system.
        # Without this, page faults on each chunk's arrays cost more than the arithmetic.
        np.empty(30 * 2**20, dtype=np.uint8)
        first = part * self.chunks_per_part
        indices = range(first, min(first + self.chunks_per_part, self.chunk_count))

        def reported() -> Iterator[Any]:
            for done, sums in enumerate(_in_order(self.run_chunk, indices, threads or all_cores()), 1):
                if progress:
                    progress(done / len(indices))
                yield sums

        return merge(reported())

    def run(self, threads: int | None = None, progress: Progress | None = None) -> Answer:
        """Compute every part here, and finish."""
        started = time.perf_counter()
        return self.finish(self.run_parts(threads, progress), time.perf_counter() - started)

    def run_parts(self, threads: int | None = None, progress: Progress | None = None) -> Any:
        """The sums of every part."""

        def run_part(part: int) -> Any:
            first = part * self.chunks_per_part
            size = min(self.chunks_per_part, self.chunk_count - first)
            if progress is None:
                return self.run_part(part, threads)
            return self.run_part(
                part, threads, lambda done: progress((first + done * size) / self.chunk_count)
            )

        return merge(map(run_part, range(self.part_count)))


def all_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_order(compute: Callable[[int], Any], indices: range, threads: int) -> Iterator[Any]:
    """Results in the order of `indices`, with only a few in memory at a time."""
    if threads == 1 or len(indices) == 1:
        yield from map(compute, indices)
        return
    pool = ThreadPoolExecutor(threads, thread_name_prefix="chunk")
    waiting: deque[Future[Any]] = deque()
    try:
        for index in indices:
            waiting.append(pool.submit(compute, index))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
