"""Both stages in one compiled loop, for models whose paths need nothing from Python but jump sizes.

It takes a few paths through a few steps at a time, so that all of a block stays in the processor's cache.
Python could not drive blocks this small: it would take a third of the time, and hold the GIL for it.
"""

import numpy as np

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.numerics.compiled import lean_kernel
from gaprisk.engine.products import rule
from gaprisk.engine.products.fund import Fund
from gaprisk.engine.products.legs import Legs
from gaprisk.engine.simulation.paths import JumpPaths, Source, fill
from gaprisk.engine.simulation.tracking import Tracks, track

_LANES, _STEPS = 4 * rule.TILE, 24


def walk(paths: JumpPaths, fund: Fund, times: Floats, legs: Legs, tracks: Tracks) -> None:
    """Take the fund from today to maturity."""
    fund.open(legs)
    source, place = paths.reserve(_STEPS * min(_LANES, fund.lanes)), np.zeros(2, dtype=np.int64)
    while not _walk(source, times, legs, tracks, place, *fund.machinery):
        paths.refill()
    fund.passed(legs)


@lean_kernel
def _walk(
    source: Source,
    times: Floats,
    legs: Legs,
    tracks: Tracks,
    place: Integers,
    state: Floats,
    orders: Floats,
    terms: Floats,
    full: bool | None,
    activity: bool | None,
) -> bool:
    """Go on from `place`, a lane and a step. False if it stopped there for want of jump sizes."""
    lanes, steps, clock = source.events.excess.size, times.size - 1, tracks.clock
    for low in range(place[0], lanes, _LANES):
        width, tile = min(_LANES, lanes - low), low // rule.TILE
        for first in range(place[1], steps, _STEPS):
            last = min(first + _STEPS, steps)
            clock[0], clock[3] = first, low
            if not fill(source, times[first : last + 1], low, width, lanes > 0, clock, tracks.excesses):
                place[0], place[1] = low, first
                return False
            cells, shape = (last - first) * width, (last - first, width)
            returns, spans = source.returns[:cells].reshape(shape), legs.span[first:last]
            rule.advance(
                returns, legs.floor[first:], legs.earn[first:], legs.owe[first:], legs.carry[first:],
                legs.fee[first:], spans, first, clock, tracks.cushions, state[tile:], orders[tile:],
                terms, full, activity,
            )  # fmt: skip
            if source.hazards.size:
                hazards, counts = source.hazards[:cells].reshape(shape), source.counts[:cells].reshape(shape)
                track(tracks, state[tile:], returns, hazards, counts, spans)
        place[1] = 0
    return True
