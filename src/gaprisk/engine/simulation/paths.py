"""The first stage of a simulation: from a model to blocks of log returns."""

from dataclasses import dataclass
from math import ceil, log, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.models.arrivals import Hawkes
from gaprisk.engine.models.assets import Dynamics, Gou
from gaprisk.engine.numerics.compiled import buffer, lean_kernel
from gaprisk.engine.numerics.random import State, Stream, fill_normals
from gaprisk.engine.numerics.snapshots import UNWATCHED, Watch
from gaprisk.engine.simulation import hawkes
from gaprisk.engine.simulation.hawkes import Counts, Events, Singles, step_of

_POOL = 16384
# Beyond this many jumps a step, drawing their sum is quicker than drawing each.
SUMS_FROM = 2.5


@dataclass(frozen=True)
class Tilt:
    """A change of measure: returns are weighted by exp(slope·return), and the intensity times `boost`."""

    slope: float = 0.0
    boost: float = 1.0

    def log_ratio(self, dynamics: Dynamics, drift: float) -> Floats:
        """log(tilted density / true density), per unit of log return, of time, of ∫λ dt and of jumps."""
        variance = dynamics.volatility**2
        return np.array(
            [
                self.slope,
                -self.slope * (drift - variance / 2) - self.slope**2 * variance / 2,
                self.slope * dynamics.compensator - (self.boost - 1),
                log(self.boost / float(dynamics.jumps.transform(self.slope))),
            ]
        )


NO_TILT = Tilt()


@dataclass(frozen=True)
class Block:
    """Some steps of some paths: one row a step, one column a path. Valid until the next block is drawn.

    `hazards` (∫λ dt, times the tilt's boost) and `counts` (of jumps) are empty unless they were asked for.
    """

    log_returns: Floats
    hazards: Singles
    counts: Counts


class Source(NamedTuple):
    """What the kernel `fill` works with. Without Hawkes jumps, `kicks` is empty."""

    noise: State
    drift: float
    volatility: float
    intensity: float  # of Poisson jumps that are added afterwards
    events: Events
    returns: Floats
    kicks: Singles
    hazards: Singles
    counts: Counts


class JumpPaths:
    """Exact paths of a jump diffusion."""

    def __init__(
        self,
        dynamics: Dynamics,
        drift: float,
        lanes: int,
        streams: tuple[Stream, Stream],
        *,
        tilt: Tilt = NO_TILT,
        tracked: bool = False,
        aligned: bool = False,
        compiled: bool = False,
        expected_events: float = 1.0,
        intensity: Floats | None = None,
    ) -> None:
        """`streams` drive the diffusion and the jumps. `intensity` starts each Hawkes path at its own level.

        `aligned` spends extra draws so that models with nearby parameters get nearby paths in one block.
        `compiled` treats Poisson jumps as events, as Hawkes jumps are, so that `fill` does all the work.
        """
        self.dynamics, self.lanes, self.tilt = dynamics, lanes, tilt
        self.tracked, self.aligned = tracked, aligned
        self.noise, self.events = streams
        arrivals, compensator = dynamics.arrivals, dynamics.compensator / tilt.boost
        start = hawkes.initial_intensity(arrivals)
        self._as_events = isinstance(arrivals, Hawkes) or (compiled and start > 0)
        self.intensity = 0.0 if self._as_events else tilt.boost * start
        self._drift = drift + (tilt.slope - 0.5) * dynamics.volatility**2 - compensator * self.intensity
        starts = tilt.boost * (np.full(lanes, start) if intensity is None else intensity)
        rules = hawkes.parameters(arrivals, tilt.boost)
        self._events = hawkes.open_events(self.events, rules, compensator, starts, aligned, expected_events)
        self._source: Source | None = None

    def _sizes(self, size: int) -> Floats:
        return self.dynamics.jumps.sample(self.events, size, self.tilt.slope)

    def refill(self) -> None:
        """Draw new jump sizes for `fill`."""
        self._events.sizes[:] = self._sizes(self._events.sizes.size)
        self._events.cursor[hawkes.USED] = 0

    def reserve(self, cells: int) -> Source:
        """A source with room for a block of this size."""
        if self._source is None or self._source.returns.size < cells:
            kicks = buffer(cells * self._as_events, np.float32)
            kicks.fill(0.0)
            self._source = Source(
                self.noise.state, self._drift, self.dynamics.volatility, self.intensity, self._events,
                buffer(cells), kicks, buffer(cells * self.tracked, np.float32),
                buffer(cells * self.tracked, np.uint16),
            )  # fmt: skip
        return self._source

    def draw(self, times: Floats, shocks: Floats | None = None, watch: Watch = UNWATCHED) -> Block:
        """The steps between `times`, which go on from the last call's.

        `shocks` are the Brownian increments, if the caller has drawn them. `watch` sees the excess intensity.
        """
        cells = (times.size - 1) * self.lanes
        source = self.reserve(cells)
        returns, hazards, counts = source.returns[:cells], source.hazards[:cells], source.counts[:cells]
        grid = returns.reshape(-1, self.lanes)
        if shocks is not None:
            np.add(source.drift * np.diff(times)[:, None], source.volatility * shocks, out=grid)
        while not fill(source, times, 0, self.lanes, shocks is None, *watch):
            self.refill()
        if self.intensity:
            self._add_poisson_jumps(times, _is_even(times), returns, counts)
        return Block(grid, hazards.reshape(-1, self.lanes), counts.reshape(-1, self.lanes))

    def _add_poisson_jumps(self, times: Floats, even: bool, returns: Floats, counts: Counts) -> None:
        per_path = self.intensity * (times[-1] - times[0])
        per_step = per_path / (times.size - 1)
        if even and per_step > SUMS_FROM and not self.aligned:
            # No counts are kept here. A tilt needs them only when it boosts rare jumps.
            sums = self.dynamics.jumps.sample_sums(self.events, per_step, returns.size, self.tilt.slope)
            if sums is not None:
                returns += sums
                return
        # Given their number, the jumps of all paths fall uniformly over paths and time.
        total = self.events.single.poisson(per_path * self.lanes)
        for done in range(0, total, _POOL):
            wanted = min(_POOL, total - done)
            drawn = _POOL if self.aligned else wanted
            places = self.events.random(drawn)[:wanted]
            _sprinkle(places, self._sizes(drawn), times, even, self.lanes, returns, counts)


@lean_kernel
def _is_even(times: Floats) -> bool:
    even = True
    for step in range(times.size - 1):
        span = times[step + 1] - times[step]
        even &= abs(span - (times[1] - times[0])) < 1e-9 * span
    return even


@lean_kernel
def fill(
    source: Source, times: Floats, low: int, lanes: int, diffuse: bool, clock: Integers, seen: Floats
) -> bool:
    """Write a block for some lanes. False if it needs a refill, and then to be called again."""
    noise, drift, volatility, intensity, events, returns, kicks, hazards, counts = source
    if not events.cursor[hawkes.INTERRUPTED]:
        for step in range(times.size - 1):
            span, start = times[step + 1] - times[step], step * lanes
            if diffuse:
                fill_normals(noise, returns[start : start + lanes], drift * span, volatility * sqrt(span))
            if hazards.size:
                hazard, count = hazards[start:], counts[start:]
                for i in range(lanes):
                    hazard[i], count[i] = intensity * span, 0
    if kicks.size:
        if not hawkes.scatter(events, times, _is_even(times), low, lanes, returns, kicks, hazards, counts):
            return False
        excess = events.excess[low : low + lanes]
        hawkes.compensate(events, times, excess, returns, kicks, hazards, clock, seen)
    return True


@lean_kernel
def _sprinkle(
    places: Floats, sizes: Floats, times: Floats, even: bool, lanes: int, returns: Floats, counts: Counts
) -> None:
    for i in range(places.size):
        if even:
            cell = min(int(places[i] * returns.size), returns.size - 1)
        else:
            lane = min(int(places[i] * lanes), lanes - 1)
            time = times[0] + (places[i] * lanes - lane) * (times[-1] - times[0])
            cell = step_of(times, time) * lanes + lane
        returns[np.uint64(cell)] += sizes[i]
        if counts.size:
            counts[np.uint64(cell)] += 1


def gou_substeps(model: Gou, span: float) -> int:
    """Enough pieces of a step that the bridge term left out has a relative deviation under 1%."""
    return max(ceil(span * max(model.volatility**2 / 1e-3, abs(model.drift_slope) / 0.05)), 1)


class GouPaths:
    """X' = G·(X + α ∫ dt / G), with G the lognormal factor and the integral at its mean given G."""

    def __init__(self, model: Gou, lanes: int, noise: Stream) -> None:
        self.model, self.lanes, self.noise = model, lanes, noise
        self.inflow = np.full(lanes, model.drift_constant / model.initial_level)  # α / X
        self.alive = np.ones(lanes, dtype=bool)

    def draw(self, times: Floats, shocks: Floats | None = None, watch: Watch = UNWATCHED) -> Block:
        returns = np.zeros((times.size - 1, self.lanes))
        for step, span in enumerate(np.diff(times)):
            left = sqrt(span) * self.noise.standard_normal(self.lanes) if shocks is None else shocks[step]
            pieces = gou_substeps(self.model, span)
            for remaining in range(pieces, 0, -1):
                # A Brownian bridge splits the step's increment.
                shock = left / remaining
                if remaining > 1:
                    shock += sqrt(span / pieces * (1 - 1 / remaining)) * self.noise.standard_normal(
                        self.lanes
                    )
                left = left - shock
                returns[step] += self._move(shock, span / pieces)
        nothing = np.empty((0, self.lanes))
        return Block(returns, nothing.astype(np.float32), nothing.astype(np.uint16))

    def _move(self, shock: Floats, span: float) -> Floats:
        variance = self.model.volatility**2 * span
        log_factor = self.model.drift_slope * span - variance / 2 + self.model.volatility * shock
        kept = 1 + self.inflow * span * exprel(-log_factor) * np.exp(variance / 12)
        # The path that reaches 0 loses everything once, and stands still from then on.
        move = np.where(self.alive, log_factor + np.log(np.maximum(kept, 1e-300)), 0.0)
        self.alive &= kept > 0
        self.inflow = np.where(self.alive, self.inflow, 0.0) * np.exp(-np.maximum(move, -700))
        return move
