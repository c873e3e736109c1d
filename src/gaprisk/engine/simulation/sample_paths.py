"""A few paths on every date, with the state of the model that drove them."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.arrivals import Hawkes
from gaprisk.engine.models.garch_paths import GarchPaths
from gaprisk.engine.models.heston_paths import HestonPaths
from gaprisk.engine.models.jump_paths import JumpPaths
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.models.process import AssetPaths
from gaprisk.engine.products import tiles
from gaprisk.engine.products.fund import FundPosition, TradedFund
from gaprisk.engine.products.position import Product
from gaprisk.engine.simulation.driver import Block, check_finite, drive
from gaprisk.engine.simulation.paths import Key, SimulatedPaths, path_setup
from gaprisk.engine.simulation.result import SamplePath


class _WatchedPaths(SimulatedPaths):
    """Drawn one period at a time, so that the model can be seen on each date."""

    block_cells = 1
    seen: list[dict[str, Floats]]

    def blocks(self, product: Product) -> Iterator[Block]:
        price = np.ones(self.setup.n_paths)
        self.seen = [{"asset": price, **_state_of(self.asset)}]
        for log_returns, accruals in super().blocks(product):
            price = price * np.exp(log_returns[0])
            self.seen.append({"asset": price, **_state_of(self.asset)})
            yield log_returns, accruals


def _state_of(asset: AssetPaths) -> dict[str, Floats]:
    if isinstance(asset, JumpPaths) and isinstance(asset.dynamics.arrivals, Hawkes):
        events = asset.reserve(0).events
        return {"intensity": events.law.base + events.excess}
    if isinstance(asset, GarchPaths):
        return {"volatility": np.sqrt(asset.variances.astype(float) * asset.per_year)}
    if isinstance(asset, HestonPaths):
        return {"volatility": np.sqrt(asset.variances.astype(float)), **_state_of(asset.rest)}
    return {}


def whole_paths(market_model: MarketModel, fund: Product, key: Key, n_paths: int) -> list[SamplePath]:
    assert isinstance(fund, TradedFund)  # a request for sample paths refuses the rest
    paths, rows = _WatchedPaths(market_model, path_setup(market_model, n_paths, key), key), defaultdict(list)

    def look(position: FundPosition) -> None:
        marks = position.marks()
        for name, row in (
            ("value", marks.value),
            ("floor", marks.floor),
            ("exposure", position.read(tiles.RISKY)),
        ):
            rows[name].append(row * fund.contract.unit)

    with np.errstate(all="ignore"):
        drive(fund.open(n_paths), paths, look, range(fund.times.size))
    lines = {name: np.transpose(each) for name, each in rows.items()}
    lines |= {name: np.transpose([state[name] for state in paths.seen]) for name in paths.seen[0]}
    check_finite(lines)
    return [
        SamplePath(times=fund.times.tolist(), **{name: each[path].tolist() for name, each in lines.items()})
        for path in range(n_paths)
    ]
