"""An asset model and a market under one measure, and the paths that they give together."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import sqrt

import numpy as np
from scipy.special import exprel

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.bonds import elasticity_of, log_bond_prices, log_discount
from gaprisk.engine.market.market import Market
from gaprisk.engine.market.rates import Curve, ShortRate
from gaprisk.engine.models.arrivals import Hawkes
from gaprisk.engine.models.assets import Dynamics, Gou, JumpDiffusion, Measure
from gaprisk.engine.numerics.random import Stream
from gaprisk.engine.numerics.snapshots import UNWATCHED, Watch
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.legs import Legs, legs_of
from gaprisk.engine.simulation.paths import NO_TILT, Block, GouPaths, JumpPaths, Tilt, gou_substeps
from gaprisk.engine.simulation.short_rates import CKLS_STEPS_PER_YEAR, RateRows, ShortRatePaths

# Cells in a block: small enough to stay in cache, large enough that Python's share is slight.
_BLOCK_CELLS = 2**16
JUMP_COST = 5
"""A jump takes about as long as this many steps."""

Key = tuple[int, ...]
"""The seed, and then whatever tells this set of paths from every other."""


@dataclass(frozen=True)
class World:
    model: JumpDiffusion | Gou
    market: Market
    measure: Measure
    horizon: float  # the longest maturity, in years

    @cached_property
    def dynamics(self) -> Dynamics:
        """For the real-world GOU, which is no jump diffusion, this holds only its volatility."""
        model = self.model.pricing_model if isinstance(self.model, Gou) else self.model
        return model.dynamics(self.measure)

    @property
    def gou(self) -> Gou | None:
        return self.model if isinstance(self.model, Gou) and self.measure == "real_world" else None

    @property
    def constant_rate(self) -> float | None:
        return None if isinstance(self.market.rate, Curve | ShortRate) else self.market.rate

    @property
    def drift(self) -> float:
        """The asset's growth rate before compensation, without an interest rate that moves."""
        return self.dynamics.drift(self.constant_rate or 0.0, self.market.dividend_yield)

    def discount(self, years: float) -> float:
        """Today's price of 1 due after `years`."""
        return float(np.exp(log_discount(self.market.rate, np.array([years, self.horizon]))[0]))

    @property
    def events(self) -> float:
        """The mean number of jumps on a path, and of the candidates thinned out below a Hawkes base."""
        arrivals, jumps = self.dynamics.arrivals, self.dynamics.expected_jumps(self.horizon)
        if not isinstance(arrivals, Hawkes):
            return jumps
        deficit = max(arrivals.base_intensity - arrivals.initial_intensity, 0)
        return jumps + deficit * self.horizon * float(exprel(-arrivals.decay * self.horizon))

    def work(self, steps: int) -> float:
        """What one path costs, in steps."""
        work = steps + JUMP_COST * self.events
        if self.gou:
            work += 10 * steps * gou_substeps(self.gou, self.horizon / steps)
        if isinstance(self.market.rate, ShortRate):
            work += 10 * steps + 2 * CKLS_STEPS_PER_YEAR * self.horizon * (
                elasticity_of(self.market.rate) > 0
            )
        return work

    def legs(self, contract: Contract, times: Floats, rates: RateRows | None = None) -> Legs:
        """A short-rate model needs the `rates` at those times."""
        rate = self.market.rate
        if rates is not None and isinstance(rate, ShortRate):
            log_bond = log_bond_prices(rate, contract.maturity - times, rates.short, self.horizon)
            return legs_of(contract, self.market, times, log_bond, rates.log_cash)
        log_cash = -log_discount(rate, np.append(times, contract.maturity))
        return legs_of(contract, self.market, times, log_cash[:-1] - log_cash[-1], log_cash[:-1])


class Paths:
    """One set of paths of a world, drawn a block at a time."""

    def __init__(
        self,
        world: World,
        lanes: int,
        key: Key,
        *,
        tilt: Tilt = NO_TILT,
        tracked: bool = False,
        aligned: bool = False,
        compiled: bool = False,
    ) -> None:
        self.world, self.lanes, self.noise = world, lanes, Stream(*key, 0)
        rate = world.market.rate
        self.rates = ShortRatePaths(rate, lanes, Stream(*key, 2)) if isinstance(rate, ShortRate) else None
        self.asset: GouPaths | JumpPaths
        if world.gou:
            self.asset = GouPaths(world.gou, lanes, self.noise)
        else:
            streams = self.noise, Stream(*key, 1)
            self.asset = JumpPaths(
                world.dynamics,
                world.drift,
                lanes,
                streams,
                tilt=tilt,
                tracked=tracked,
                aligned=aligned,
                compiled=compiled,
                expected_events=world.events,
            )

    def draw(self, times: Floats, watch: Watch = UNWATCHED) -> tuple[Block, RateRows | None]:
        """The steps between `times`, which go on from the last call's."""
        world, rates, shocks = self.world, None, None
        if self.rates:
            rates, rate_shocks = self.rates.draw(times)
            own = self.noise.standard_normal(rate_shocks.size).reshape(rate_shocks.shape)
            correlation = self.rates.model.correlation
            shocks = (
                correlation * rate_shocks + sqrt(1 - correlation**2) * np.sqrt(np.diff(times))[:, None] * own
            )
        block = self.asset.draw(times, shocks, watch)
        if world.constant_rate is None and world.dynamics.earns_rate and not world.gou:
            log_cash = rates.log_cash if rates else -log_discount(world.market.rate, times)[:, None]
            np.add(block.log_returns, np.diff(log_cash, axis=0), out=block.log_returns)
        return block, rates


def blocks(times: Floats, lanes: int) -> Iterator[tuple[int, int]]:
    """The first and last date of each block. A short first period is a block of its own."""
    steps, size = times.size - 1, max(_BLOCK_CELLS // lanes, 1)
    first = int(steps > 1 and abs(times[2] - 2 * times[1]) > 1e-10 * times[1])
    if first:
        yield 0, 1
    for start in range(first, steps, size):
        yield start, min(start + size, steps)
