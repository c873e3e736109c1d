"""One set of paths on which many contracts run, each on its own calendar."""

from collections.abc import Sequence

import numpy as np

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.fund import Ends, Fund
from gaprisk.engine.products.obpi import obpi_ends
from gaprisk.engine.products.strategies import Obpi
from gaprisk.engine.simulation.short_rates import RateRows
from gaprisk.engine.simulation.world import Key, Paths, World, blocks

# Dates closer than this, in years, are one date.
_SAME = 1e-9
_MOST_CELLS = 2**22
MAX_DATES = 200_000


def _times(contract: Contract) -> Floats:
    return np.array([0.0, contract.maturity]) if isinstance(contract.strategy, Obpi) else contract.times()


def union_of_dates(contracts: Sequence[Contract], pointer: str = "/contracts") -> Floats:
    """Every date of any of the contracts. `pointer` leads to their list, for errors."""
    dates, seen = np.zeros(1), set()
    waiting: list[Floats] = []
    for index, contract in enumerate(contracts):
        obpi = isinstance(contract.strategy, Obpi)
        if contract.continuous and not obpi:
            raise InputError(f"{pointer}/{index}/rebalancing", "Contracts that share paths need a calendar.")
        if (contract.maturity, contract.rebalancing, obpi) not in seen:
            seen.add((contract.maturity, contract.rebalancing, obpi))
            waiting.append(_times(contract))
        if len(waiting) == 16 or index == len(contracts) - 1:
            dates, waiting = np.sort(np.concatenate([dates, *waiting])), []
            dates = dates[np.diff(dates, prepend=-1.0) > _SAME]
            if dates.size > MAX_DATES:
                raise InputError(
                    pointer, f"The contracts trade on over {MAX_DATES:,} different dates in all."
                )
    return dates


def lanes_for(dates: Floats) -> int:
    """How many paths on these dates to hold in memory at once."""
    return int(2 ** np.clip(np.floor(np.log2(_MOST_CELLS / dates.size)), 4, 12))


class SharedPaths:
    """The asset's log level, and the short rate if it is random, on every date."""

    def __init__(self, world: World, dates: Floats, lanes: int, key: Key, *, aligned: bool = False) -> None:
        """With `aligned`, worlds with nearby parameters and the same key get nearby paths."""
        self.world, self.dates, self.lanes = world, dates, lanes
        self.levels = np.zeros((dates.size, lanes))
        paths = Paths(world, lanes, key, aligned=aligned)
        self.rates = RateRows(*np.empty((2, dates.size, lanes))) if paths.rates else None
        for first, last in [(0, dates.size - 1)] if aligned else blocks(dates, lanes):
            block, rates = paths.draw(dates[first : last + 1])
            for step, log_returns in enumerate(block.log_returns, first):
                np.add(self.levels[step], log_returns, out=self.levels[step + 1])
            if rates and self.rates:
                self.rates.short[first : last + 1] = rates.short
                self.rates.log_cash[first : last + 1] = rates.log_cash

    def _rows(self, times: Floats) -> np.ndarray:
        return np.searchsorted(self.dates, times + _SAME, "right") - 1

    def discounts(self, maturity: float) -> Floats | None:
        """Each path's own discount factor, where rates are random."""
        return np.exp(-self.rates.log_cash[self._rows(np.array([maturity]))[0]]) if self.rates else None

    def run(self, contract: Contract, *, activity: bool = True, participation: float = 0.0) -> Ends:
        """How the contract ends on each path. OBPI needs its `participation`."""
        times = _times(contract)
        rows = self._rows(times)
        if isinstance(contract.strategy, Obpi):
            return obpi_ends(contract, participation, self.levels[rows[-1]])
        return run_fund(
            Fund(contract, self.lanes, activity=activity), self.world, times, rows, self.levels, self.rates
        )


def run_fund(
    fund: Fund, world: World, times: Floats, rows: np.ndarray, levels: Floats, rates: RateRows | None
) -> Ends:
    """Take a fund to maturity on its own `times`, which are these `rows` of the log levels and rates."""
    legs = None if rates else world.legs(fund.contract, times)
    for first, last in blocks(times, fund.lanes):
        part = rows[first : last + 1]
        seen = levels[part]
        if legs:
            these = legs.between(first, last)
        else:
            these = world.legs(fund.contract, times[first : last + 1], rates and rates.at(part))
        fund.advance(seen[1:] - seen[:-1], these)
    return fund.close()
