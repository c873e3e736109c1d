"""Estimating rare breaches of plain CPPI by probing for them.

At a few dates, each path also tries one extra period that is drawn to be bad, and notes the loss that it
would cause. The path itself goes on undisturbed. A breach, probed or real, counts with the weight
1 / (1 + q / (stride · p)), where p is the period's true density and q the probe's. These weights of
multiple importance sampling (Veach and Guibas, 1995) leave no bias, and are never above 1.
"""

from dataclasses import dataclass
from math import ceil, log, log1p

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel

from gaprisk.engine.compiled import inlined, lean_kernel
from gaprisk.engine.contracts import rule
from gaprisk.engine.contracts.contract import Contract
from gaprisk.engine.contracts.fund import is_plain
from gaprisk.engine.contracts.legs import Legs
from gaprisk.engine.contracts.strategies import Cppi
from gaprisk.engine.elementary import exp
from gaprisk.engine.models.arrivals import Hawkes
from gaprisk.engine.simulation import claims as row
from gaprisk.engine.simulation.claims import Claims
from gaprisk.engine.simulation.hawkes import Counts, Singles
from gaprisk.engine.simulation.paths import Block, JumpPaths, Tilt
from gaprisk.engine.simulation.stream import Stream
from gaprisk.engine.simulation.world import World
from gaprisk.engine.snapshots import Watch, step_seen
from gaprisk.engine.spec import Floats, Integers

_PROBES_PER_PATH = 6


@dataclass(frozen=True)
class ProbeDesign:
    """How to probe. The first period may be short, so it has a tilt of its own and is always probed."""

    world: World
    multiplier: float
    cap: float
    legs: Legs
    harmless: float  # no log return above this breaches
    stride: int
    tilts: tuple[Tilt, Tilt]
    ratios: Floats  # a row for each tilt, with the chance of being probed folded into its term for time
    settlement: Floats  # by date: the loss at maturity is a + b × shortfall, if the value is ≥ 0 or < 0


def design_probes(world: World, contract: Contract) -> ProbeDesign | None:
    """None where a breach does not settle the loss at once, or cannot be provoked."""
    rate, strategy = world.constant_rate, contract.strategy
    if rate is None or world.gou or not is_plain(contract) or not isinstance(strategy, Cppi):
        return None
    legs = world.legs(contract, contract.times())
    if strategy.multiplier <= 1 or legs.carry.min() < 0 or contract.guarantee == 0:
        return None
    spans = legs.span[0], legs.span[-1]
    first, rest = (_bad_period(world, span, log1p(-1 / strategy.multiplier) + rate * span) for span in spans)
    if first is None or rest is None:
        return None
    stride = max(ceil((legs.span.size - 1) / _PROBES_PER_PATH), 1)
    ratios = np.array([tilt.log_ratio(world.dynamics, world.drift) for tilt in (first, rest)])
    ratios[:, 1] = ratios[:, 1] * spans - (0, log(stride))
    left = contract.maturity - contract.times()
    reserve = rate if world.market.reserve_yield is None else world.market.reserve_yield
    settlement = [
        (-legs.floor[-1] * np.expm1((growth - rate) * left), np.exp(growth * left))
        for growth in (reserve, rate + world.market.borrowing_spread)
    ]
    harmless = log((1 - 1 / strategy.multiplier) * max(legs.earn.max(), legs.owe.max())) + 1e-9
    cap = 1e300 if contract.max_exposure is None else contract.max_exposure
    return ProbeDesign(
        world, strategy.multiplier, cap, legs, harmless, stride, (first, rest), ratios, np.array(settlement)
    )


def _bad_period(world: World, span: float, threshold: float) -> Tilt | None:
    """The tilt under which the mean log return over a period is the one that breaches."""
    dynamics, law, arrivals = world.dynamics, world.dynamics.jumps, world.dynamics.arrivals
    usual = dynamics.expected_jumps(world.horizon) / world.horizon * span
    variance, mean_size = dynamics.volatility**2, law.mean_size

    def tilted(slope: float) -> tuple[Tilt, float]:
        if usual == 0:
            return Tilt(slope, 1.0), (world.drift + (slope - 0.5) * variance) * span
        size = log(law.transform(slope + 1e-4) / law.transform(slope - 1e-4)) / 2e-4
        # Where jumps are rare, have about one. But do not let contagion run away within the period.
        boost = max(float(law.transform(slope)), min(1 / usual, 1e100) if usual < 1 else 0)
        growth = 0.0
        if isinstance(arrivals, Hawkes) and arrivals.excitation > 0:
            rise = arrivals.excitation * (max(mean_size, -size) if arrivals.excited_by == "size" else 1)
            boost = min(boost, max(1.5 / max(rise * span, 1e-100), 1))
            growth = min((boost * rise - arrivals.decay) * span, 50)
        quiet = (world.drift + (slope - 0.5) * variance) * span - dynamics.compensator * usual
        return Tilt(slope, boost), quiet + max(boost * usual * float(exprel(growth)), usual < 1) * size

    lowest = max(0.98 * law.strip[0], -1e4)
    high = low = 0.0
    while tilted(low)[1] > threshold:
        high, low = low, max(1.5 * low - 0.25, lowest)
        with np.errstate(over="ignore", under="ignore"):
            if high == lowest or not 1e-100 < law.transform(low) < 1e100:
                return None
    tilt = tilted(brentq(lambda slope: tilted(slope)[1] - threshold, low, high, rtol=1e-3) if low else 0.0)[0]
    return tilt if tilt.boost * usual < 10 * usual + 100 else None


class Probes:
    """The probes of one set of paths."""

    def __init__(self, design: ProbeDesign, lanes: int, drawn: Tilt, stream: Stream) -> None:
        self.design, self.lanes, self.stream = design, lanes, stream
        self.shift = int(stream.single.integers(design.stride))
        rows = 1 + ceil((design.legs.span.size - 1) / design.stride)
        self.cushions, self.excesses, self.scores = np.zeros((3, rows, lanes))
        self._own_ratios = design.ratios / (1, 1, drawn.boost, 1)
        self._last_ratio = np.zeros(lanes)  # of the period in which a path first breached

    def watches(self, first_step: int) -> tuple[Watch, Watch, Watch]:
        """For the cushion, the excess intensity and the score, in the block that begins here."""
        clock = np.array([first_step, self.design.stride, self.shift])
        return Watch(clock, self.cushions), Watch(clock, self.excesses), Watch(clock, self.scores)

    def note(self, block: Block, first_step: int, lasted: Floats) -> None:
        """Keep the density ratio of each period in this block that may have been a path's first breach."""
        _note(
            block.log_returns, block.hazards, block.counts, first_step, lasted, self.design.harmless,
            self._own_ratios, self._last_ratio,
        )  # fmt: skip

    def added_to(self, claims: Claims, lasted: Floats) -> Claims:
        """Weight the real breaches, and add the probed ones."""
        design, legs, world = self.design, self.design.legs, self.design.world
        rows = claims.rows / (1 + np.exp(np.minimum(self._last_ratio, 700)))
        picks = np.array([claims.picked, claims.picked])
        clock = np.array([0, design.stride, self.shift])
        arrivals = world.dynamics.arrivals
        for index, cushions in enumerate(self.cushions):
            group = min(index, 1)
            tilt, intensity = design.tilts[group], None
            if isinstance(arrivals, Hawkes):
                intensity = (arrivals.base_intensity + self.excesses[index]) * (cushions > 0)
            paths = JumpPaths(
                world.dynamics, world.drift, self.lanes, (self.stream, self.stream), tilt=tilt, tracked=True,
                intensity=intensity,
            )  # fmt: skip
            block = paths.draw(np.array([0.0, legs.span[-group]]))
            _settle(
                index, clock, lasted, cushions, self.scores[index], block.log_returns[0], block.hazards[0],
                block.counts[0], design.ratios[group] / (1, 1, tilt.boost, 1), design.multiplier, design.cap,
                *legs[:4], design.settlement, self.stream.random(self.lanes), rows, picks,
            )  # fmt: skip
        # One of a path's losses goes to the histogram: by a coin, in proportion to its weight or to weight
        # times loss. Neither probabilities nor expected shortfall then get a large weight.
        picked = np.where(self.stream.random(self.lanes) < 0.5, *picks)
        chance, loss = rows[row.CHANCE], rows[row.LOSS]
        return Claims(rows, picked, 2 * chance * (loss / (loss + picked * chance + 1e-300)))


@inlined
def _log_ratio(ratio: Floats, log_return: float, hazard: float, count: int) -> float:
    return ratio[0] * log_return + ratio[1] + ratio[2] * hazard + ratio[3] * count


@lean_kernel
def _note(
    log_returns: Floats,
    hazards: Singles,
    counts: Counts,
    first: int,
    lasted: Floats,
    harmless: float,
    ratios: Floats,
    out: Floats,
) -> None:
    opening, later, last = ratios[0], ratios[1], log_returns.shape[0] - 1
    final = log_returns[last]
    for lane in range(out.size):
        # A breach in the block's last period is not yet counted in `lasted`.
        at = lasted[lane] - 1 - first
        lasted[lane] = at if (at < last) | (final[lane] < harmless) else -1.0
    for lane in range(out.size):
        if lasted[lane] >= 0:
            step = int(lasted[lane])
            move, hazard, count = log_returns[step, lane], hazards[step, lane], counts[step, lane]
            if first + step == 0:
                out[lane] = _log_ratio(opening, move, hazard, count)
            else:
                out[lane] = _log_ratio(later, move, hazard, count)


@lean_kernel
def _settle(
    index: int,
    clock: Integers,
    lasted: Floats,
    cushions: Floats,
    scores: Floats,
    log_returns: Floats,
    hazards: Singles,
    counts: Counts,
    ratio: Floats,
    multiplier: float,
    cap: float,
    floors: Floats,
    earns: Floats,
    owes: Floats,
    carries: Floats,
    settlement: Floats,
    uniforms: Floats,
    rows: Floats,
    picks: Floats,
) -> None:
    for lane in range(cushions.size):
        step = step_seen(index, lane, clock)
        if step >= min(earns.size, lasted[lane]):
            continue
        cushion, gross = cushions[lane], exp(log_returns[lane])
        value = cushion + floors[step]
        risky = rule.target_of(multiplier * cushion, value, cap)
        depth = -(rule.grown(cushion, value, risky, gross, earns[step], owes[step]) + carries[step])
        if depth < 0.0:
            continue
        weight = 1.0 / (1.0 + exp(_log_ratio(ratio, log_returns[lane], hazards[lane], counts[lane])))
        weight *= 2.0 / (1.0 + exp(scores[lane]))  # the path's own weight: 1 unless paths are tilted
        rows[row.BREACH, lane] += weight
        rows[row.SHORTFALL, lane] += weight * depth
        rows[row.SHORTFALL_SQUARED, lane] += weight * depth * depth
        in_debt = int(depth > floors[step + 1])
        loss = settlement[in_debt, 0, step + 1] + settlement[in_debt, 1, step + 1] * depth
        if loss > 0.0:
            rows[row.CHANCE, lane] += weight
            rows[row.LOSS, lane] += weight * loss
            rows[row.LOSS_SQUARED, lane] += weight * loss * loss
            if uniforms[lane] * rows[row.CHANCE, lane] < weight:
                picks[0, lane] = loss
            if uniforms[lane] * rows[row.LOSS, lane] < weight * loss:
                picks[1, lane] = loss
