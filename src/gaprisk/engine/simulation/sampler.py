"""Drawing and tallying the paths of one contract under one measure."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from gaprisk.engine.core.plan import Tally, merge
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.rates import ShortRate
from gaprisk.engine.models.arrivals import Poisson
from gaprisk.engine.numerics.random import Stream
from gaprisk.engine.numerics.snapshots import Watch
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.fund import Ends, Fund
from gaprisk.engine.products.obpi import obpi_ends, participation
from gaprisk.engine.products.strategies import Cppi, Eppi, Obpi, Tipp
from gaprisk.engine.simulation.claims import Claims, claims_of
from gaprisk.engine.simulation.continuous import trade_continuously
from gaprisk.engine.simulation.fan import tally_fan
from gaprisk.engine.simulation.ledger import Ledger
from gaprisk.engine.simulation.paths import NO_TILT, JumpPaths, Tilt
from gaprisk.engine.simulation.probes import ProbeDesign, design_probes, with_probes
from gaprisk.engine.simulation.request import Output, steps_of
from gaprisk.engine.simulation.tilting import choose_tilt, mixture_weights
from gaprisk.engine.simulation.tracking import Tracks, track
from gaprisk.engine.simulation.walk import walk
from gaprisk.engine.simulation.world import JUMP_COST, Key, Paths, World, blocks

# A chunk is about this many steps, some milliseconds of work.
_CHUNK_WORK = 2**24
# Exposure, turnover and costs need far fewer paths than the issuer's figures, and slow the rule by half.
_ACTIVITY_EVERY = 16
# Probes pay where a breach is rare in any one period, and hurt where it is nearly certain in the end.
_RARE_PER_STEP, _RARE_OVERALL = 0.001, 0.4
# Poisson jumps are cheapest as events while there are fewer than this in a step.
_SPARSE = 0.1
_PILOT_KEY = (0, 2**32 - 1, 0)


@dataclass(frozen=True)
class _Drawn:
    ends: Ends
    discounts: Floats | None = None
    weights: Floats | float = 1.0
    claims: Claims | None = None


def _chunk_size(world: World, steps: int) -> int:
    work, dynamics = world.work(steps), world.dynamics
    if isinstance(dynamics.arrivals, Poisson):
        # Poisson jumps are cheap, and cheaper still where the law can draw their sums.
        jumps = dynamics.expected_jumps(world.horizon)
        summed = dynamics.jumps.sample_sums(Stream(0), 1.0, 1) is not None
        work += (min(jumps, 10 * steps) if summed else jumps) - JUMP_COST * jumps
    return int(2 ** np.clip(np.floor(np.log2(_CHUNK_WORK / work)), 6, 14))


def _settled_by_breach(contract: Contract) -> bool:
    """Whether a breach ends all dependence on the asset."""
    sells_at_once = contract.max_trade is None and contract.execution_lag == 0 and contract.min_exposure == 0
    return (
        isinstance(contract.strategy, Cppi | Tipp | Eppi)
        and contract.after_breach == "lock"
        and sells_at_once
    )


class Sampler:
    def __init__(
        self,
        world: World,
        contract: Contract,
        outputs: set[Output],
        *,
        reduce: bool,
        guide: Contract | None = None,
    ) -> None:
        """`reduce` allows variance reduction. The kinds used depend on the inputs, never on the seed.

        Continuously traded contracts with one `guide` are sampled as it would be, and so share their paths.
        """
        self.world, self.contract, self.outputs, self.guide = world, contract, outputs, guide
        self.chunk_size = _chunk_size(world, steps_of(world, guide or contract))
        self.stepped = not contract.continuous and not isinstance(contract.strategy, Obpi)
        if self.stepped:
            self.times = contract.times()
            self.legs = None if isinstance(world.market.rate, ShortRate) else world.legs(contract, self.times)
        self.tilt = NO_TILT
        self.probes: ProbeDesign | None = None
        if reduce and world.constant_rate is not None and not world.gou:
            self.probes = self._probes_if_rare() if self.stepped else None
            self.tilt = (
                NO_TILT
                if isinstance(contract.strategy, Obpi)
                else choose_tilt(world.dynamics, guide or contract)
            )
        self.ledger = Ledger(world, contract, outputs, self.tilt.slope)

    def _probes_if_rare(self) -> ProbeDesign | None:
        design = design_probes(self.world, self.contract)
        if design is None:
            return None
        with np.errstate(all="ignore"):
            pilot = self._step_through(min(self.chunk_size, 512), _PILOT_KEY, NO_TILT)
        breached = float(np.mean(pilot.ends.shortfall >= 0))
        return design if breached < min(_RARE_OVERALL, _RARE_PER_STEP * self.contract.periods) else None

    @cached_property
    def _participation(self) -> float:
        return participation(self.contract, self.world.model, self.world.market)

    def tally(self, key: Key, paths: int, sample_paths: int | None = None) -> Tally:
        """The tally of one chunk, whose index ends the key. `sample_paths` asks for those and the fan."""
        tilted = 0
        if self.tilt != NO_TILT:
            # A binomial count makes the paths independent draws from the mixture. Some must be plain.
            tilted = min(int(Stream(*key, 2).single.binomial(paths, 0.5)), paths - (sample_paths is not None))
        with np.errstate(all="ignore"):  # overflow is reported once, when the tally is read
            tallies = [self._tally((*key, 0), paths - tilted, NO_TILT)] if paths > tilted else []
            tallies += [self._tally((*key, 1), tilted, self.tilt)] if tilted else []
            tally = merge(tallies) if len(tallies) > 1 else tallies[0]
            if sample_paths is not None and self.stepped and "risk" in self.outputs:
                lanes = max(paths, sample_paths)
                tally |= tally_fan(self.world, self.contract, (*key, 3), lanes, sample_paths)
        return tally

    def _tally(self, key: Key, lanes: int, tilt: Tilt) -> Tally:
        if self.stepped:
            drawn = self._step_through(lanes, key, tilt)
        elif isinstance(self.contract.strategy, Obpi):
            block, rates = Paths(self.world, lanes, key).draw(np.array([0.0, self.contract.maturity]))
            ends = obpi_ends(self.contract, self._participation, block.log_returns[0])
            drawn = _Drawn(ends, np.exp(-rates.log_cash[-1]) if rates else None)
        else:
            ratio = self.tilt.log_ratio(self.world.dynamics, self.world.drift)
            ends, scores = trade_continuously(self.world, self.contract, lanes, key, tilt, ratio, self.guide)
            drawn = _Drawn(ends, weights=mixture_weights(scores))
        return self.ledger.tally(
            drawn.ends, drawn.discounts, drawn.weights, drawn.claims, tilted=tilt != NO_TILT
        )

    def _step_through(self, lanes: int, key: Key, tilt: Tilt) -> _Drawn:
        world, contract, times = self.world, self.contract, self.times
        probing, tracked = Stream(*key, 3), bool(self.probes or self.tilt != NO_TILT)
        tracks, rates = self._open_tracks(lanes, tilt, probing), None
        arrivals = world.dynamics.arrivals
        sparse = (
            not isinstance(arrivals, Poisson) or arrivals.intensity * world.horizon < _SPARSE * times.size
        )
        compiled = sparse and world.constant_rate is not None and not world.gou
        paths = Paths(world, lanes, key, tilt=tilt, tracked=tracked, compiled=compiled)
        fund = Fund(contract, lanes, activity="risk" in self.outputs and key[-2] % _ACTIVITY_EVERY == 0)
        if compiled and self.legs and isinstance(paths.asset, JumpPaths):
            walk(paths.asset, fund, times, self.legs, tracks)
        else:
            for first, last in blocks(times, lanes):
                tracks.clock[0], dates = first, times[first : last + 1]
                block, rates = paths.draw(dates, Watch(tracks.clock, tracks.excesses))
                legs = self.legs.between(first, last) if self.legs else world.legs(contract, dates, rates)
                fund.advance(block.log_returns, legs, Watch(tracks.clock, tracks.cushions))
                if tracked:
                    track(
                        tracks, fund.machinery[0], block.log_returns, block.hazards, block.counts, legs.span
                    )
        ends, claims = fund.close(), None
        weights = mixture_weights(tracks.scores) if tracks.scores.size else 1.0
        if self.probes:
            claims = with_probes(self.probes, tracks, claims_of(ends, weights), fund.lasted, probing)
        return _Drawn(ends, np.exp(-rates.log_cash[-1]) if rates else None, weights, claims)

    def _open_tracks(self, lanes: int, drawn: Tilt, stream: Stream) -> Tracks:
        probes, unboost = self.probes, (1, 1, drawn.boost, 1)
        stride = probes.stride if probes else 1
        rows = 1 + ceil((self.times.size - 2) / stride) if probes else 0
        cushions, excesses, past_scores = np.zeros((3, rows, lanes))
        return Tracks(
            clock=np.array([0, stride, stream.single.integers(stride), 0]),
            limits=np.empty(lanes),
            cushions=cushions,
            excesses=excesses,
            past_scores=past_scores,
            probe_ratios=probes.ratios / unboost if probes else np.empty((0, 4)),
            harmless=probes.harmless if probes else 0.0,
            breach_ratios=np.zeros(lanes if probes else 0),
            tilt_ratio=self.tilt.log_ratio(self.world.dynamics, self.world.drift) / unboost,
            stops=_settled_by_breach(self.contract),
            scores=np.zeros(0 if self.tilt == NO_TILT else lanes),
        )
