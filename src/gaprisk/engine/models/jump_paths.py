"""Exact paths of a jump diffusion."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models import hawkes_events
from gaprisk.engine.models.arrivals import Hawkes
from gaprisk.engine.models.dynamics import NO_TILT, Dynamics, Tilt
from gaprisk.engine.models.hawkes_events import BlockCells, Counts, Events, step_of
from gaprisk.engine.models.process import PathSetup
from gaprisk.engine.numerics.compiled import buffer, lean_kernel
from gaprisk.engine.numerics.random import State, fill_normals
from gaprisk.engine.numerics.snapshots import NO_SNAPSHOTS, Snapshots

_POOL = 16384
# Beyond this many jumps a step, drawing their sum is quicker than drawing each.
SUMS_FROM = 2.5


class JumpSource(NamedTuple):
    """What the kernel `fill` works with."""

    noise: State
    drift: float
    volatility: float
    intensity: float  # of Poisson jumps that are added afterwards
    events: Events
    cells: BlockCells


class JumpPaths:
    def __init__(
        self,
        dynamics: Dynamics,
        setup: PathSetup,
        *,
        tilt: Tilt = NO_TILT,
        tracked: bool = False,
        compiled: bool = False,
        intensity: Floats | None = None,
        excesses: Snapshots = NO_SNAPSHOTS,
    ) -> None:
        """`tracked` keeps each step's hazard and count of jumps, which a likelihood ratio needs.

        `compiled` treats Poisson jumps as events, as Hawkes jumps are, so that `fill` does all the work.
        `intensity` starts each Hawkes path at its own level, and `excesses` see how far it is over its base.
        """
        self.dynamics, self.setup, self.tilt, self.tracked = dynamics, setup, tilt, tracked
        arrivals, compensator = dynamics.arrivals, dynamics.compensator / tilt.boost
        start = hawkes_events.initial_intensity(arrivals)
        self._as_events = isinstance(arrivals, Hawkes) or (compiled and start > 0)
        self.intensity = 0.0 if self._as_events else tilt.boost * start
        self._drift = dynamics.drift(setup.carry, 0.0) + (tilt.slope - 0.5) * dynamics.volatility**2
        self._drift -= compensator * self.intensity
        starts = tilt.boost * (np.full(setup.n_paths, start) if intensity is None else intensity)
        law, expected = (
            hawkes_events.intensity_law(arrivals, tilt.boost),
            dynamics.expected_events(setup.horizon),
        )
        self._events = hawkes_events.open_events(setup, law, compensator, starts, expected, excesses)
        self._source: JumpSource | None = None
        self._steps = 0

    def _sizes(self, size: int) -> Floats:
        return self.dynamics.jumps.sample(self.setup.events, size, self.tilt.slope)

    def refill(self) -> None:
        """Draw new jump sizes for `fill`."""
        self._events.sizes[:] = self._sizes(self._events.sizes.size)
        self._events.cursor[hawkes_events.USED] = 0

    def reserve(self, size: int) -> JumpSource:
        """A source with room for this many cells. It holds the last block drawn."""
        if self._source is None or self._source.cells.returns.size < size:
            kicks, tracked = buffer(size * self._as_events, np.float32), size * self.tracked
            kicks.fill(0.0)
            cells = BlockCells(buffer(size), kicks, buffer(tracked, np.float32), buffer(tracked, np.uint16))
            diffusion = self.setup.noise.state, self._drift, float(self.dynamics.volatility)
            self._source = JumpSource(*diffusion, self.intensity, self._events, cells)
        return self._source

    def draw(self, times: Floats, shocks: Floats | None = None) -> Floats:
        n_paths, steps = self.setup.n_paths, times.size - 1
        source = self.reserve(steps * n_paths)
        returns, counts = source.cells.returns[: steps * n_paths], source.cells.counts[: steps * n_paths]
        block = returns.reshape(steps, n_paths)
        if shocks is not None:
            np.add(source.drift * np.diff(times)[:, None], source.volatility * shocks, out=block)
        while not fill(source, times, self._steps, 0, n_paths, shocks is None):
            self.refill()
        if self.intensity:
            self._add_poisson_jumps(times, _is_even(times), returns, counts)
        self._steps += steps
        return block

    def _add_poisson_jumps(self, times: Floats, even: bool, returns: Floats, counts: Counts) -> None:
        per_path = self.intensity * (times[-1] - times[0])
        per_step = per_path / (times.size - 1)
        if even and per_step > SUMS_FROM and not self.setup.aligned:
            # No counts are kept here. A tilt needs them only when it boosts rare jumps.
            sums = self.dynamics.jumps.sample_sums(self.setup.events, per_step, returns.size, self.tilt.slope)
            if sums is not None:
                returns += sums
                return
        # Given their number, the jumps of all paths fall uniformly over paths and time.
        total = self.setup.events.single.poisson(per_path * self.setup.n_paths)
        for done in range(0, total, _POOL):
            wanted = min(_POOL, total - done)
            drawn = _POOL if self.setup.aligned else wanted
            places = self.setup.events.random(drawn)[:wanted]
            _sprinkle(places, self._sizes(drawn), times, even, self.setup.n_paths, returns, counts)


@lean_kernel
def _is_even(times: Floats) -> bool:
    even = True
    for step in range(times.size - 1):
        dt = times[step + 1] - times[step]
        even &= abs(dt - (times[1] - times[0])) < 1e-9 * dt
    return even


@lean_kernel
def fill(
    source: JumpSource, times: Floats, first_step: int, first_path: int, n_paths: int, diffuse: bool
) -> bool:
    """Write the cells of some steps and paths. False if it needs a refill, and then to be called again."""
    noise, drift, volatility, intensity, events, cells = source
    if not events.cursor[hawkes_events.INTERRUPTED]:
        for step in range(times.size - 1):
            dt, start = times[step + 1] - times[step], step * n_paths
            if diffuse:
                fill_normals(noise, cells.returns[start : start + n_paths], drift * dt, volatility * sqrt(dt))
            if cells.hazards.size:
                hazard, count = cells.hazards[start:], cells.counts[start:]
                for i in range(n_paths):
                    hazard[i], count[i] = intensity * dt, 0
    if cells.kicks.size:
        if not hawkes_events.scatter(events, cells, times, _is_even(times), first_path, n_paths):
            return False
        hawkes_events.compensate(events, cells, times, first_step, first_path, n_paths)
    return True


@lean_kernel
def _sprinkle(
    places: Floats, sizes: Floats, times: Floats, even: bool, n_paths: int, returns: Floats, counts: Counts
) -> None:
    for i in range(places.size):
        if even:
            cell = min(int(places[i] * returns.size), returns.size - 1)
        else:
            path = min(int(places[i] * n_paths), n_paths - 1)
            time = times[0] + (places[i] * n_paths - path) * (times[-1] - times[0])
            cell = step_of(times, time) * n_paths + path
        returns[np.uint64(cell)] += sizes[i]
        if counts.size:
            counts[np.uint64(cell)] += 1
