"""The part of an underlying's returns that the market does not explain, where contracts share paths."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.dates.grid import DateGrid
from gaprisk.engine.numerics.random import Stream
from gaprisk.engine.products.position import Product

Motions = Callable[[str | None], Floats]
"""From an underlying's name to its Brownian motion: (the dates of its grid, paths)."""


class Residuals:
    """Each name has one Brownian motion, which is drawn only on the dates of the contracts that follow it."""

    def __init__(self, products: Iterable[Product] = ()) -> None:
        calendars = defaultdict[str | None, dict[int, Floats]](dict)
        for product in products:
            if (underlying := product.contract.underlying) and underlying.residual_volatility:
                calendars[underlying.name][id(product.times)] = product.times
        self._calendars, self._grids = calendars, dict[tuple[int, ...], DateGrid]()

    def grid(self, name: str | None) -> DateGrid:
        calendars = self._calendars[name]
        if (key := tuple(calendars)) not in self._grids:
            self._grids[key] = DateGrid(calendars.values())
        return self._grids[key]

    def draw(self, key: tuple[int, ...], n_paths: int, name: str | None) -> Floats:
        words = np.frombuffer(hashlib.sha256(repr(name).encode()).digest(), "<u4")[:4].tolist()
        times = self.grid(name).times
        motion = Stream(*key, 4, *words).standard_normal(times.size * n_paths).reshape(times.size, n_paths)
        motion *= np.sqrt(np.diff(times, prepend=0.0))[:, None]
        for date in range(1, times.size):
            motion[date] += motion[date - 1]
        return motion
