"""The value through time, and sample paths: both from the first paths of a simulation."""

import numpy as np

from gaprisk.engine.contracts.fund import Fund
from gaprisk.engine.contracts.legs import Legs
from gaprisk.engine.simulation.plan import Tally
from gaprisk.engine.simulation.result import Fan, FanLine, SamplePath
from gaprisk.engine.spec import Floats

_LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_MOST_PERIODS, _MOST_PATHS = 60, 4096


class FanRecorder:
    """Looks at a fund on up to 61 evenly spread dates."""

    def __init__(self, times: Floats, samples: int) -> None:
        steps = times.size - 1
        self.dates = np.unique(np.linspace(0, steps, min(steps, _MOST_PERIODS) + 1).round().astype(int))
        self.times, self.samples = times[self.dates], samples
        self._lines: list[Floats] = []
        self._paths: list[Floats] = []
        self._count = 0

    def stops(self, first: int, last: int) -> list[int]:
        """The dates in a block at which the fund must pause, ending with the block's last."""
        return [*self.dates[(self.dates > first) & (self.dates < last)].tolist(), last]

    def begin(self, fund: Fund, legs: Legs) -> None:
        fund.open(legs)
        self.look(fund)

    def look(self, fund: Fund) -> None:
        if fund.steps not in self.dates:
            return
        state = np.array([fund.value, fund.floor, fund.risky])[:, :_MOST_PATHS] * fund.unit
        self._count = state.shape[1]
        ranks = (np.array(_LEVELS) * self._count).astype(int)
        self._lines.append(np.append(np.sort(state[0])[ranks], np.sort(state[1])[self._count // 2]))
        self._paths.append(state[:, : self.samples].copy())

    def tally(self) -> Tally:
        return {
            "fan": np.column_stack([self.times, self._lines]).T,
            "fan paths": np.array([float(self._count)]),
            "sample paths": np.transpose(self._paths, (2, 1, 0)),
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
