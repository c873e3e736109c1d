"""Paths of a market model: drawn for one position as it goes, or kept for many to share."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from math import sqrt
from typing import Self

import numpy as np

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.dates.grid import DateGrid
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.models.process import AssetPaths, PathSetup
from gaprisk.engine.models.short_rates import RateRows, ShortRatePaths
from gaprisk.engine.numerics.random import Stream
from gaprisk.engine.products.accruals import PeriodAccruals
from gaprisk.engine.products.position import Product
from gaprisk.engine.products.underlying import followed
from gaprisk.engine.simulation.driver import Block
from gaprisk.engine.simulation.residuals import Motions, Residuals

# BlockCells in a block: small enough to stay in cache, large enough that Python's share is slight.
_BLOCK_CELLS = 2**16
_SHARED_CELLS = 2**22

Key = tuple[int, ...]
"""The seed, and then whatever tells this set of paths from every other."""


def _spans(times: Floats, n_paths: int, cells: int = _BLOCK_CELLS) -> Iterator[tuple[int, int]]:
    """The first and last date of each block. A short first period is a block of its own."""
    steps, size = times.size - 1, max(cells // n_paths, 1)
    first = int(steps > 1 and abs(times[2] - 2 * times[1]) > 1e-10 * times[1])
    if first:
        yield 0, 1
    for start in range(first, steps, size):
        yield start, min(start + size, steps)


def path_setup(market_model: MarketModel, n_paths: int, key: Key, *, aligned: bool = False) -> PathSetup:
    streams = Stream(*key, 0), Stream(*key, 1)
    return PathSetup(n_paths, market_model.horizon, market_model.carry, *streams, aligned, market_model.dated)


class SimulatedPaths:
    """Drawn a block at a time, and then forgotten. The asset's own paths can be given, as a tilt does."""

    block_cells = _BLOCK_CELLS

    def __init__(
        self,
        market_model: MarketModel,
        setup: PathSetup,
        key: Key,
        asset: AssetPaths | None = None,
        accruals: PeriodAccruals | None = None,
    ) -> None:
        """`accruals` are the product's, where rates are not random and the caller keeps them."""
        self.market_model, self.setup, self._accruals = market_model, setup, accruals
        self.asset, rate = asset or market_model.process.paths(setup), market_model.short_rate
        self.rates = rate and ShortRatePaths(rate, setup.n_paths, Stream(*key, 2))
        self._key, self._log_cash = key, list[Floats]()

    def draw(self, times: Floats) -> tuple[Floats, RateRows | None]:
        """Log returns and short rates between `times`, which go on from the last call's."""
        market_model, rates, shocks = self.market_model, None, None
        if self.rates:
            rates, rate_shocks = self.rates.draw(times)
            if market_model.process.brownian:
                own = self.setup.noise.standard_normal(rate_shocks.size).reshape(rate_shocks.shape)
                rho = self.rates.model.correlation
                shocks = rho * rate_shocks + sqrt(1 - rho**2) * np.sqrt(np.diff(times))[:, None] * own
        log_returns = self.asset.draw(times, shocks)
        if market_model.constant_rate is None and market_model.process.earns_rate:
            log_cash = rates.log_cash if rates else -market_model.log_discounts(times)[:, None]
            log_returns += np.diff(log_cash, axis=0)
        return log_returns, rates

    def blocks(self, product: Product) -> Iterator[Block]:
        known = self._accruals or (None if self.rates else product.accruals(self.market_model))
        underlying, first_payment = (
            product.contract.underlying,
            product.times.size - product.payment_times.size,
        )
        residual = Stream(*self._key, 4) if underlying and underlying.residual_volatility else None
        for first, last in _spans(product.times, self.setup.n_paths, self.block_cells):
            dates = slice(first, last + 1)
            times = product.times[dates]
            log_returns, rates = self.draw(times)
            if rates:
                self._log_cash += list(rates.log_cash[max(first_payment - first, first > 0) :])
            if underlying:
                log_cash = rates.log_cash if rates else -self.market_model.log_discounts(times)[:, None]
                dt, shape = np.diff(times)[:, None], log_returns.shape
                shocks = (
                    residual.standard_normal(log_returns.size).reshape(shape) * np.sqrt(dt)
                    if residual
                    else None
                )
                log_returns = followed(underlying, log_returns, np.diff(log_cash, axis=0), dt, shocks)
            yield (
                log_returns,
                known.between(first, last) if known else product.accruals(self.market_model, dates, rates),
            )

    def discounts(self) -> Floats | None:
        """Each path's own, on the payment dates of the product that was driven, where rates are random."""
        return np.exp(-np.array(self._log_cash)) if self.rates else None


def shared_path_count(grid: DateGrid) -> int:
    """How many paths on this grid to hold in memory at once."""
    return int(2 ** np.clip(np.floor(np.log2(_SHARED_CELLS / grid.times.size)), 4, 12))


@dataclass(frozen=True)
class SharedPaths:
    """Paths on every date of a grid, on which each product runs by its own calendar."""

    market_model: MarketModel
    grid: DateGrid
    levels: Floats  # (dates, paths): the asset's log price, from 0 today
    rates: RateRows | None  # where they are random
    residuals: Residuals
    motions: Motions

    @classmethod
    def draw(
        cls,
        market_model: MarketModel,
        grid: DateGrid,
        n_paths: int,
        key: Key,
        residuals: Residuals | None = None,
        *,
        aligned: bool = False,
    ) -> Self:
        """With `aligned`, models with nearby parameters and the same key get nearby paths.

        `residuals` are those of the products that will be run.
        """
        paths = SimulatedPaths(market_model, path_setup(market_model, n_paths, key, aligned=aligned), key)
        times, levels = grid.times, np.zeros((grid.times.size, n_paths))
        kept = RateRows(*np.empty((2, times.size, n_paths))) if paths.rates else None
        for first, last in [(0, times.size - 1)] if aligned else _spans(times, n_paths):
            log_returns, rates = paths.draw(times[first : last + 1])
            for step, row in enumerate(log_returns, first):
                np.add(levels[step], row, out=levels[step + 1])
            if rates and kept:
                kept.short[first : last + 1], kept.log_cash[first : last + 1] = rates
        residuals = residuals or Residuals()
        return cls(
            market_model, grid, levels, kept, residuals, lru_cache(1)(partial(residuals.draw, key, n_paths))
        )

    @classmethod
    def gathered(cls, picks: Iterable[tuple[Self, Integers]]) -> Self:
        """The paths at some places in each of several draws, side by side."""
        pieces, motions = [], []
        for paths, places in picks:
            pieces.append([rows.take(places, axis=1) for rows in (paths.levels, *(paths.rates or ()))])
            motions.append((paths.motions.__wrapped__, places))  # type: ignore[attr-defined]
        levels, *rates = (np.concatenate(rows, axis=1) for rows in zip(*pieces, strict=True))

        @lru_cache(1)
        def motion(name: str | None) -> Floats:
            return np.hstack([draw(name).take(places, axis=1) for draw, places in motions])

        return replace(paths, levels=levels, rates=RateRows(*rates) if rates else None, motions=motion)

    @property
    def n_paths(self) -> int:
        return self.levels.shape[1]

    @cached_property
    def log_cash(self) -> Floats:
        """The short rate's integral to each date: (dates, paths), or (dates, 1) if it is not random."""
        return (
            self.rates.log_cash if self.rates else -self.market_model.log_discounts(self.grid.times)[:, None]
        )

    def blocks(self, product: Product) -> Iterator[Block]:
        rows, known = (
            self.grid.rows(product.times),
            None if self.rates else product.accruals(self.market_model),
        )
        for first, last in _spans(product.times, self.n_paths):
            dates = slice(first, last + 1)
            levels, rates = self.levels[rows[dates]], self.rates and self.rates.at(rows[dates])
            accruals = (
                known.between(first, last) if known else product.accruals(self.market_model, dates, rates)
            )
            log_returns = levels[1:] - levels[:-1]
            if underlying := product.contract.underlying:
                times, shocks = product.times[dates], None
                if underlying.residual_volatility:
                    own = self.residuals.grid(underlying.name).rows(times)
                    shocks = np.diff(self.motions(underlying.name)[own], axis=0)
                cash = np.diff(self.log_cash[rows[dates]], axis=0)
                log_returns = followed(underlying, log_returns, cash, np.diff(times)[:, None], shocks)
            yield log_returns, accruals

    def discounts(self, times: Floats) -> Floats | None:
        """Each path's own, where rates are random."""
        return np.exp(-self.rates.log_cash[self.grid.rows(times)]) if self.rates else None
