"""Running a fixed list of chunks, with the same bits on one thread, on many, or on many machines.

A chunk's tally depends only on the seed and the chunk's index. Chunks are added up in order within a
part, and parts in order after that, so the sums never depend on who computed what.
"""

import io
import os
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from math import ceil
from typing import Generic, TypeVar

import numpy as np

from gaprisk.engine.core.spec import Floats

Tally = dict[str, Floats]
"""Named sums. Two tallies merge by addition, except that a name ending in "max" keeps the maximum."""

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
    def run_chunk(self, index: int) -> Tally:
        """Compute one chunk. Called from several threads at once."""

    @abstractmethod
    def finish(self, tally: Tally, seconds: float) -> Answer:
        """The result, from the tally of all parts."""

    @property
    def part_count(self) -> int:
        return -(-self.chunk_count // self.chunks_per_part)

    def run_part(self, part: int, threads: int | None = None, progress: Progress | None = None) -> Tally:
        """Compute one part: the unit that a worker takes and stores."""
        # Freeing one large array makes glibc keep freed memory instead of returning it to the system.
        # Without this, page faults on each chunk's arrays cost more than the arithmetic.
        np.empty(30 * 2**20, dtype=np.uint8)
        first = part * self.chunks_per_part
        indices = range(first, min(first + self.chunks_per_part, self.chunk_count))

        def reported() -> Iterator[Tally]:
            for done, tally in enumerate(_in_order(self.run_chunk, indices, threads or all_cores()), 1):
                if progress:
                    progress(done / len(indices))
                yield tally

        return merge(reported())

    def run(self, threads: int | None = None, progress: Progress | None = None) -> Answer:
        """Compute every part here, and finish."""
        started = time.perf_counter()

        def run_part(part: int) -> Tally:
            first = part * self.chunks_per_part
            size = min(self.chunks_per_part, self.chunk_count - first)
            if progress is None:
                return self.run_part(part, threads)
            return self.run_part(
                part, threads, lambda done: progress((first + done * size) / self.chunk_count)
            )

        tally = merge(map(run_part, range(self.part_count)))
        return self.finish(tally, time.perf_counter() - started)


def all_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def merge(tallies: Iterable[Tally]) -> Tally:
    """Add tallies up in the order given."""
    total: Tally = {}
    for tally in tallies:
        for name, sums in tally.items():
            if name not in total:
                total[name] = np.array(sums, dtype=np.float64)
            else:
                (np.maximum if name.endswith("max") else np.add)(total[name], sums, out=total[name])
    return total


def prefixed(name: str, tally: Tally) -> Tally:
    """The tally as a section of a larger one."""
    return {f"{name}/{key}": sums for key, sums in tally.items()}


def section(name: str, tally: Tally) -> Tally:
    """The inverse of `prefixed`."""
    return {key.removeprefix(f"{name}/"): sums for key, sums in tally.items() if key.startswith(f"{name}/")}


def pack(tally: Tally) -> bytes:
    """A tally as bytes, to store or send. `unpack` gives back the same bits."""
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **tally)
    return buffer.getvalue()


def unpack(packed: bytes) -> Tally:
    with np.load(io.BytesIO(packed)) as arrays:
        return dict(arrays)


def _in_order(compute: Callable[[int], Tally], indices: range, threads: int) -> Iterator[Tally]:
    """Results in the order of `indices`, with only a few in memory at a time."""
    if threads == 1 or len(indices) == 1:
        yield from map(compute, indices)
        return
    pool = ThreadPoolExecutor(threads, thread_name_prefix="chunk")
    waiting: deque[Future[Tally]] = deque()
    try:
        for index in indices:
            waiting.append(pool.submit(compute, index))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
