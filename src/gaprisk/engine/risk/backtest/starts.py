"""Which dates a contract is started on, and what they add up to."""

from collections.abc import Iterator

import numpy as np

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Integers
from gaprisk.engine.dates.weekdays import day_numbers
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.risk.backtest.request import Starts
from gaprisk.engine.risk.backtest.result import AllStarts, Life, Spread
from gaprisk.engine.risk.backtest.timeline import Timeline

MAX_STARTS = 50_000


def starts_in(period: Starts, contract: Contract, timeline: Timeline) -> tuple[Integers, list[Caveat]]:
    """The starts in the range that mature in the data, and a warning if the range names others."""
    if (period.first or period.last) and not timeline.dated:
        raise InputError("/starts", "The data have no dates. Leave first and last out.")
    first = np.searchsorted(timeline.clock, day_numbers(period.first)) if period.first else 0
    end = np.searchsorted(timeline.clock, day_numbers(period.last), "right") if period.last else timeline.size
    wanted, covered = (
        np.arange(int(first), int(end), period.every),
        f"{timeline.name(0)} to {timeline.name(timeline.size - 1)}",
    )
    if not wanted.size:
        raise InputError("/starts", f"No observation lies in this range. The data run from {covered}.")
    starts = wanted[timeline.maturities(wanted, contract) < timeline.size]
    if not starts.size:
        raise InputError(
            "/starts",
            f"No start reaches the maturity of {contract.maturity:g} years. The data run from {covered}.",
        )
    if starts.size > MAX_STARTS:
        raise InputError(
            "/starts/every",
            f"That makes {starts.size:,} starts, and the limit is {MAX_STARTS:,}. Raise this.",
        )
    if period.last is None or starts.size == wanted.size:
        return starts, []
    message = (
        f"{wanted.size - starts.size:,} starts after {timeline.name(starts[-1])} are left out, because they "
        "mature after the data end."
    )
    return starts, [Caveat(code="starts_left_out", message=message)]


def sum_up(lives: list[Life], contract: Contract, ends: Integers) -> AllStarts:
    """`ends` are the lives' last observations."""
    separate, free = 0, 0
    for life, end in zip(lives, ends.tolist(), strict=True):
        if life.start_index >= free:
            separate, free = separate + 1, end
    count = len(lives)
    return AllStarts(
        count=count,
        separate_lives=separate,
        breach_share=sum(life.breach_count > 0 for life in lives) / count,
        loss_share=sum(bool(life.loss) for life in lives) / count,
        # Rounding must not turn a fund that ends where it began into one that lost.
        capital_loss_share=sum(life.final_value < contract.value * (1 - 1e-12) for life in lives) / count,
        **{
            name: _spread([getattr(life, name) for life in lives])
            for name in ("final_value", "loss", "max_drawdown", "turnover")
        },
        lives=lives,
    )


def overlap_warnings(starts: AllStarts) -> Iterator[Caveat]:
    if starts.separate_lives < starts.count:
        yield Caveat(
            code="overlapping_starts",
            message=f"The {starts.count:,} lives overlap, and only {starts.separate_lives:,} can be "
            "picked that do not. One crash counts in many of them, so the shares are not probabilities.",
        )


def _spread(values: list[float]) -> Spread:
    names = ("minimum", "percentile_5", "median", "percentile_95", "maximum")
    quantiles = np.quantile(values, [0, 0.05, 0.5, 0.95, 1], method="inverted_cdf")
    return Spread(mean=float(np.mean(values)), **dict(zip(names, quantiles, strict=True)))
