"""The value through time, and sample paths: a picture, from a small set of paths of its own."""

from itertools import pairwise

import numpy as np

from gaprisk.engine.core.plan import Tally
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.fund import Fund
from gaprisk.engine.simulation.result import Fan, FanLine, SamplePath
from gaprisk.engine.simulation.world import Key, Paths, World, blocks

_LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_MOST_PERIODS, _MOST_PATHS = 60, 2048


def tally_fan(world: World, contract: Contract, key: Key, lanes: int, samples: int) -> Tally:
    """Look at the fund on up to 61 evenly spread dates."""
    times, lanes = contract.times(), min(lanes, _MOST_PATHS)
    dates = np.linspace(0, times.size - 1, min(times.size, _MOST_PERIODS + 1)).round().astype(int)
    paths, fund = Paths(world, lanes, key), Fund(contract, lanes)
    states: list[Floats] = []
    for first, last in blocks(times, lanes):
        block, rates = paths.draw(times[first : last + 1])
        legs = world.legs(contract, times[first : last + 1], rates)
        if first == 0:
            fund.open(legs)
            states.append(np.array([fund.value, fund.floor, fund.risky]))
        for start, stop in pairwise([0, *(dates[(dates > first) & (dates < last)] - first), last - first]):
            fund.advance(block.log_returns[start:stop], legs.between(start, stop))
            if fund.steps in dates:
                states.append(np.array([fund.value, fund.floor, fund.risky]))
    seen = np.transpose(states, (2, 1, 0)) * fund.unit  # by path, quantity and date
    lines = np.sort(seen[:, 0], axis=0)[(np.array(_LEVELS) * lanes).astype(int)]
    return {
        "fan": np.vstack([times[dates], lines, np.median(seen[:, 1], axis=0)]),
        "fan paths": np.array([float(lanes)]),
        "sample paths": seen[:samples].copy(),
    }


def read_fan(tally: Tally) -> Fan | None:
    if "fan" not in tally:
        return None
    times, *lines, floor = tally["fan"].tolist()
    percentiles = [FanLine(level=level, values=line) for level, line in zip(_LEVELS, lines, strict=True)]
    return Fan(times=times, percentiles=percentiles, floor=floor, paths=int(tally["fan paths"][0]))


def read_sample_paths(tally: Tally) -> list[SamplePath] | None:
    paths = tally["sample paths"].tolist() if "sample paths" in tally else []
    return [SamplePath(value=value, floor=floor, exposure=risky) for value, floor, risky in paths] or None
