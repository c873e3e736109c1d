"""The one driver: positions × scenarios × measures.

`drive` takes a position through the paths of a scenario. A `Stage` does that chunk by chunk, and sums a
measure of how the paths ended. A request is a `DriverPlan`: its stages, and how their sums are read.
"""

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from gaprisk.engine.core.accumulator import Sums, arrays_in
from gaprisk.engine.core.errors import NumericalError
from gaprisk.engine.core.plan import Answer, Plan
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.products.accruals import PeriodAccruals
from gaprisk.engine.products.position import Position, Product, TerminalValues

Held = TypeVar("Held", bound=Position)
Block = tuple[Floats, PeriodAccruals]
"""Some periods: the log returns (periods, paths), and what accrues over them."""


class PathSource(Protocol):
    """A scenario's paths: simulated, shared or historical."""

    def blocks(self, product: Product) -> Iterator[Block]:
        """The periods between the product's dates, in order."""


def drive(
    position: Held,
    paths: PathSource,
    observer: Callable[[Held], None] | None = None,
    dates: Sequence[int] | None = None,
) -> TerminalValues:
    """Take a position to maturity. `observer` sees it on these `dates`, or else after each block."""
    for log_returns, accruals in paths.blocks(position.product):
        first, steps = position.date, len(log_returns)
        if first == 0:
            position.begin(accruals)
            if observer and dates and dates[0] == 0:
                observer(position)
        stops = dates[bisect_right(dates, first) : bisect_right(dates, first + steps - 1)] if dates else ()
        for start, stop in pairwise([0, *(date - first for date in stops), steps]):
            position.advance(log_returns[start:stop], accruals.between(start, stop))
            if observer and (dates is None or position.date in dates):
                observer(position)
    return position.close()


@dataclass(frozen=True, eq=False)
class Stage(Generic[Sums]):
    """One measure of some positions under one scenario."""

    chunk_count: int
    compute: Callable[[int], Sums]  # from a chunk's index


class StageSums:
    """Each stage's sums over all of its chunks."""

    def __init__(self, sums: dict[Stage[Any], Any]) -> None:
        self._sums = sums

    def __getitem__(self, stage: Stage[Sums]) -> Sums:
        return self._sums[stage]


class DriverPlan(Plan[Answer]):
    """The chunks of each stage in turn."""

    @property
    @abstractmethod
    def stages(self) -> Sequence[Stage[Any]]: ...

    @abstractmethod
    def read(self, sums: StageSums, seconds: float) -> Answer: ...

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *accumulate(stage.chunk_count for stage in self.stages)]

    @property
    def chunk_count(self) -> int:
        return self._starts[-1]

    def run_chunk(self, index: int) -> dict[str, Any]:
        number = bisect_right(self._starts, index) - 1
        with np.errstate(all="ignore"):  # overflow is reported once, when the sums are read
            return {str(number): self.stages[number].compute(index - self._starts[number])}

    def finish(self, sums: dict[str, Any], seconds: float) -> Answer:
        check_finite(sums)
        return self.read(StageSums({stage: sums[str(n)] for n, stage in enumerate(self.stages)}), seconds)


def check_finite(sums: Any) -> None:
    if not all(np.isfinite(array).all() for array in arrays_in(sums)):
        raise NumericalError(
            "The fund's value grew beyond what a number can hold. Lower the multiplier, the drift or the "
            "maturity, or set max_exposure."
        )
