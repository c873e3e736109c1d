"""Drawing and tallying the paths of one contract under one measure."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from gaprisk.engine.contracts.contract import Contract
from gaprisk.engine.contracts.fund import Ends, Fund
from gaprisk.engine.contracts.obpi import obpi_ends, participation
from gaprisk.engine.contracts.strategies import Cppi, Eppi, Obpi, Tipp
from gaprisk.engine.models.arrivals import Poisson
from gaprisk.engine.models.rates import ShortRate
from gaprisk.engine.simulation.claims import Claims, claims_of
from gaprisk.engine.simulation.continuous import trade_continuously
from gaprisk.engine.simulation.fan import FanRecorder
from gaprisk.engine.simulation.ledger import Ledger
from gaprisk.engine.simulation.paths import NO_TILT, Tilt
from gaprisk.engine.simulation.plan import Tally, merge
from gaprisk.engine.simulation.probes import ProbeDesign, Probes, design_probes
from gaprisk.engine.simulation.request import Output, steps_of
from gaprisk.engine.simulation.stream import Stream
from gaprisk.engine.simulation.tilting import Score, choose_tilt, mixture_weights
from gaprisk.engine.simulation.world import JUMP_COST, Key, Paths, World, blocks
from gaprisk.engine.snapshots import UNWATCHED
from gaprisk.engine.spec import Floats

# A chunk is about this many steps, some milliseconds of work.
_CHUNK_WORK = 2**24
# Exposure, turnover and costs need far fewer paths than the issuer's figures, and slow the rule by half.
_ACTIVITY_EVERY = 8
# Probes pay where a breach is rare in any one period, and hurt where it is nearly certain in the end.
_RARE_PER_STEP, _RARE_OVERALL = 0.001, 0.4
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
    return int(2 ** np.clip(np.floor(np.log2(_CHUNK_WORK / work)), 6, 13))


def _settled_by_breach(contract: Contract) -> bool:
    """Whether a breach ends all dependence on the asset."""
    sells_at_once = contract.max_trade is None and contract.execution_lag == 0 and contract.min_exposure == 0
    return (
        isinstance(contract.strategy, Cppi | Tipp | Eppi)
        and contract.after_breach == "lock"
        and sells_at_once
    )


class Sampler:
    def __init__(self, world: World, contract: Contract, outputs: set[Output], *, reduce: bool) -> None:
        """`reduce` allows variance reduction. The kinds used depend on the inputs, never on the seed."""
        self.world, self.contract, self.outputs = world, contract, outputs
        self.chunk_size = _chunk_size(world, steps_of(world, contract))
        self.stepped = not contract.continuous and not isinstance(contract.strategy, Obpi)
        if self.stepped:
            self.times = contract.times()
            self.legs = None if isinstance(world.market.rate, ShortRate) else world.legs(contract, self.times)
        self.tilt = NO_TILT
        self.probes: ProbeDesign | None = None
        if reduce and world.constant_rate is not None and not world.gou:
            self.probes = self._probes_if_rare() if self.stepped else None
            self.tilt = (
                NO_TILT if isinstance(contract.strategy, Obpi) else choose_tilt(world.dynamics, contract)
            )
        self.ledger = Ledger(world, contract, outputs, self.tilt.slope)

    def _probes_if_rare(self) -> ProbeDesign | None:
        design = design_probes(self.world, self.contract)
        if design is None:
            return None
        with np.errstate(all="ignore"):
            pilot = self._step_through(min(self.chunk_size, 512), _PILOT_KEY, NO_TILT, None)
        breached = float(np.mean(pilot.ends.shortfall >= 0))
        return design if breached < min(_RARE_OVERALL, _RARE_PER_STEP * self.contract.periods) else None

    @cached_property
    def _log_ratio(self) -> Floats:
        return self.tilt.log_ratio(self.world.dynamics, self.world.drift)

    @cached_property
    def _participation(self) -> float:
        return participation(self.contract, self.world.model, self.world.market)

    def tally(self, key: Key, paths: int, sample_paths: int | None = None) -> Tally:
        """The tally of one chunk, whose index ends the key. `sample_paths` asks for those and the fan."""
        fan = None
        if sample_paths is not None and self.stepped and "risk" in self.outputs:
            fan = FanRecorder(self.times, sample_paths)
        tilted = 0
        if self.tilt != NO_TILT:
            # A binomial count makes the paths independent draws from the mixture. Some must be plain.
            tilted = min(int(Stream(*key, 2).single.binomial(paths, 0.5)), paths - (sample_paths is not None))
        with np.errstate(all="ignore"):  # overflow is reported once, when the tally is read
            tallies = [self._tally((*key, 0), paths - tilted, NO_TILT, fan)] if paths > tilted else []
            tallies += [self._tally((*key, 1), tilted, self.tilt, None)] if tilted else []
        return (merge(tallies) if len(tallies) > 1 else tallies[0]) | (fan.tally() if fan else {})

    def _tally(self, key: Key, lanes: int, tilt: Tilt, fan: FanRecorder | None) -> Tally:
        if self.stepped:
            drawn = self._step_through(lanes, key, tilt, fan)
        elif isinstance(self.contract.strategy, Obpi):
            block, rates = Paths(self.world, lanes, key).draw(np.array([0.0, self.contract.maturity]))
            ends = obpi_ends(self.contract, self._participation, block.log_returns[0])
            drawn = _Drawn(ends, np.exp(-rates.log_cash[-1]) if rates else None)
        else:
            ends, scores = trade_continuously(self.world, self.contract, lanes, key, tilt, self._log_ratio)
            drawn = _Drawn(ends, weights=mixture_weights(scores))
        return self.ledger.tally(
            drawn.ends, drawn.discounts, drawn.weights, drawn.claims, tilted=tilt != NO_TILT
        )

    def _step_through(self, lanes: int, key: Key, tilt: Tilt, fan: FanRecorder | None) -> _Drawn:
        world, contract, times = self.world, self.contract, self.times
        probes = Probes(self.probes, lanes, tilt, Stream(*key, 3)) if self.probes else None
        score = Score(self._log_ratio, tilt, lanes) if self.tilt != NO_TILT else None
        paths = Paths(world, lanes, key, tilt=tilt, tracked=bool(probes or score))
        fund = Fund(contract, lanes, activity="risk" in self.outputs and key[-2] % _ACTIVITY_EVERY == 0)
        for first, last in blocks(times, lanes):
            cushions, excesses, scores = probes.watches(first) if probes else (UNWATCHED,) * 3
            dates = times[first : last + 1]
            block, rates = paths.draw(dates, excesses)
            legs = self.legs.between(first, last) if self.legs else world.legs(contract, dates, rates)
            if fan is None:
                fund.advance(block.log_returns, legs, cushions)
            else:
                if first == 0:
                    fan.begin(fund, legs)
                for start, stop in pairwise([first, *fan.stops(first, last)]):
                    watch = probes.watches(start)[0] if probes else UNWATCHED
                    rows = start - first, stop - first
                    fund.advance(block.log_returns[slice(*rows)], legs.between(*rows), watch)
                    fan.look(fund)
            if probes:
                probes.note(block, first, fund.lasted)
            if score:
                score.add(
                    block, legs.span, fund.lasted - first if _settled_by_breach(contract) else None, scores
                )
        ends = fund.close()
        weights = mixture_weights(score.total) if score else 1.0
        claims = probes.added_to(claims_of(ends, weights), fund.lasted) if probes else None
        return _Drawn(ends, np.exp(-rates.log_cash[-1]) if rates else None, weights, claims)
