"""The value through time, and sample paths: a picture, from a small set of paths of its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gaprisk.engine.core.accumulator import Accumulator
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.products import tiles
from gaprisk.engine.products.fund import FundPosition, TradedFund
from gaprisk.engine.simulation.driver import drive
from gaprisk.engine.simulation.paths import Key, SimulatedPaths, path_setup
from gaprisk.engine.simulation.result import Fan, FanLine, SamplePath

_LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_MOST_PERIODS, _MOST_PATHS = 60, 2048


@dataclass
class FanSample(Accumulator):
    """Only a run's first chunk has one, so it is never added to."""

    n_paths: int
    lines: Floats  # (levels + 2, dates): the times, the value's percentiles, and the median floor
    samples: Floats  # (paths, 3, dates): value, floor and exposure

    @classmethod
    def of(cls, market_model: MarketModel, fund: TradedFund, key: Key, n_paths: int, samples: int) -> Self:
        """Look at the fund on up to 61 evenly spread dates."""
        times, n_paths, states = fund.times, min(n_paths, _MOST_PATHS), []
        dates = (
            np.linspace(0, times.size - 1, min(times.size, _MOST_PERIODS + 1)).round().astype(int).tolist()
        )

        def look(position: FundPosition) -> None:
            marks = position.marks()
            states.append((marks.value, marks.floor, position.read(tiles.RISKY)))

        paths = SimulatedPaths(market_model, path_setup(market_model, n_paths, key), key)
        drive(fund.open(n_paths), paths, look, dates)
        seen = np.transpose(states, (2, 1, 0)) * fund.contract.unit
        values = np.sort(seen[:, 0], axis=0)[(np.array(_LEVELS) * n_paths).astype(int)]
        return cls(
            n_paths, np.vstack([times[dates], values, np.median(seen[:, 1], axis=0)]), seen[:samples].copy()
        )

    def fan(self) -> Fan:
        times, *lines, floor = self.lines.tolist()
        percentiles = [FanLine(level=level, values=line) for level, line in zip(_LEVELS, lines, strict=True)]
        return Fan(times=times, percentiles=percentiles, floor=floor, paths=self.n_paths)

    def sample_paths(self) -> list[SamplePath] | None:
        paths = self.samples.tolist()
        return [SamplePath(value=value, floor=floor, exposure=risky) for value, floor, risky in paths] or None
