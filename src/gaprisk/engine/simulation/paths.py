"""The first stage of a simulation: from a model to blocks of log returns."""

from dataclasses import dataclass
from math import ceil, log, sqrt

import numpy as np
from scipy.special import exprel

from gaprisk.engine.compiled import buffer, lean_kernel
from gaprisk.engine.models.arrivals import Hawkes
from gaprisk.engine.models.assets import Dynamics, Gou
from gaprisk.engine.simulation import hawkes
from gaprisk.engine.simulation.hawkes import Counts, HawkesJumps, Singles, step_of
from gaprisk.engine.simulation.stream import State, Stream, fill_normals
from gaprisk.engine.snapshots import UNWATCHED, Watch
from gaprisk.engine.spec import Floats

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
        intensity: Floats | None = None,
    ) -> None:
        """`streams` drive the diffusion and the jumps. `intensity` starts each Hawkes path at its own level.

        `aligned` spends extra draws so that models with nearby parameters get nearby paths in one block.
        """
        self.dynamics, self.lanes, self.tilt = dynamics, lanes, tilt
        self.tracked, self.aligned = tracked, aligned
        self.noise, self.events = streams
        self.drift = drift + (tilt.slope - 0.5) * dynamics.volatility**2
        self.compensator = dynamics.compensator / tilt.boost
        self.hawkes: HawkesJumps | None = None
        self.intensity = 0.0
        arrivals = dynamics.arrivals
        if isinstance(arrivals, Hawkes):
            start = np.full(lanes, arrivals.initial_intensity) if intensity is None else intensity
            rules = hawkes.parameters(arrivals, tilt.boost)
            self.hawkes = HawkesJumps(rules, tilt.boost * start, self.events, self._sizes, aligned)
        else:
            self.intensity = tilt.boost * arrivals.intensity
        self._returns = np.empty(0)

    def _sizes(self, size: int) -> Floats:
        return self.dynamics.jumps.sample(self.events, size, self.tilt.slope)

    def _reserve(self, cells: int) -> None:
        self._returns = buffer(cells)
        self._kicks = buffer(cells if self.hawkes else 0, np.float32)
        self._kicks.fill(0.0)
        self._hazards = buffer(cells if self.tracked else 0, np.float32)
        self._counts = buffer(cells if self.tracked else 0, np.uint16)

    def draw(self, times: Floats, shocks: Floats | None = None, watch: Watch = UNWATCHED) -> Block:
        """The steps between `times`, which go on from the last call's.

        `shocks` are the Brownian increments, if the caller has drawn them. `watch` sees the excess intensity.
        """
        cells = (times.size - 1) * self.lanes
        if cells > self._returns.size:
            self._reserve(cells)
        returns, hazards, counts = self._returns[:cells], self._hazards[:cells], self._counts[:cells]
        grid = returns.reshape(-1, self.lanes)
        drift = self.drift - self.compensator * self.intensity
        if shocks is None:
            _diffuse(self.noise.state, times, drift, self.dynamics.volatility, grid)
        else:
            np.add(drift * np.diff(times)[:, None], self.dynamics.volatility * shocks, out=grid)
        even = _prepare(times, self.intensity, hazards, counts)
        if self.hawkes:
            jumps, kicks = self.hawkes, self._kicks
            jumps.scatter(times, even, self.compensator, returns, kicks, hazards, counts)
            hawkes.compensate(
                jumps.rules, self.compensator, times, jumps.excess, returns, kicks, hazards, *watch
            )
        elif self.intensity:
            self._add_poisson_jumps(times, even, returns, counts)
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
def _diffuse(state: State, times: Floats, drift: float, volatility: float, out: Floats) -> None:
    for step in range(out.shape[0]):
        span = times[step + 1] - times[step]
        fill_normals(state, out[step], drift * span, volatility * sqrt(span))


@lean_kernel
def _prepare(times: Floats, intensity: float, hazards: Singles, counts: Counts) -> bool:
    """Reset the hazards and counts, and tell whether the steps are even."""
    steps, even = times.size - 1, True
    lanes = hazards.size // steps
    for step in range(steps):
        span = times[step + 1] - times[step]
        even &= abs(span - (times[1] - times[0])) < 1e-9 * span
        row, hazard = hazards[step * lanes :], np.float32(intensity * span)
        for i in range(lanes):
            row[i] = hazard
    for i in range(counts.size):
        counts[i] = 0
    return even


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
