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

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.models.arrivals import Hawkes
from gaprisk.engine.numerics.compiled import lean_kernel
from gaprisk.engine.numerics.elementary import exp
from gaprisk.engine.numerics.random import Stream
from gaprisk.engine.numerics.snapshots import step_seen
from gaprisk.engine.products import rule
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.fund import is_plain
from gaprisk.engine.products.legs import Legs
from gaprisk.engine.products.strategies import Cppi
from gaprisk.engine.simulation import claims as row
from gaprisk.engine.simulation.claims import Claims
from gaprisk.engine.simulation.hawkes import Counts, Singles
from gaprisk.engine.simulation.paths import JumpPaths, Tilt
from gaprisk.engine.simulation.tracking import Tracks, log_ratio_of
from gaprisk.engine.simulation.world import World

_PROBES_PER_PATH = 4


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
    with np.errstate(all="ignore"):
        first, rest = (
            _bad_period(world, span, log1p(-1 / strategy.multiplier) + rate * span) for span in spans
        )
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
        if isinstance(arrivals, Hawkes):
            rise = arrivals.excitation * (max(mean_size, -size) if arrivals.excited_by == "size" else 1)
            busiest = max(rise, arrivals.base_intensity / 20, arrivals.initial_intensity / 20, 1e-100)
            boost = min(boost, max(1.5 / (busiest * span), 1))
            growth = min((boost * rise - arrivals.decay) * span, 50)
        quiet = (world.drift + (slope - 0.5) * variance) * span - dynamics.compensator * usual
        return Tilt(slope, boost), quiet + max(boost * usual * float(exprel(growth)), usual < 1) * size

    if not 1e-100 < law.transform(-1e-3) < 1e100:
        return None
    lowest = max(0.98 * law.strip[0], -1e4)
    high = low = 0.0
    while tilted(low)[1] > threshold:
        high, low = low, max(1.5 * low - 0.25, lowest)
        if high == lowest or not 1e-100 < law.transform(low) < 1e100:
            return None
    tilt = tilted(brentq(lambda slope: tilted(slope)[1] - threshold, low, high, rtol=1e-3) if low else 0.0)[0]
    return tilt if tilt.boost * usual < 10 * usual + 100 else None


def with_probes(
    design: ProbeDesign, tracks: Tracks, claims: Claims, lasted: Floats, stream: Stream
) -> Claims:
    """The claims with their real breaches weighted, and the probed ones added."""
    legs, world, arrivals = design.legs, design.world, design.world.dynamics.arrivals
    rows = claims.rows / (1 + np.exp(np.minimum(tracks.breach_ratios, 700)))
    picks = np.array([claims.picked, claims.picked])
    for group, these in enumerate((slice(0, 1), slice(1, None))):
        tilt, cushions, intensity = design.tilts[group], tracks.cushions[these], None
        if not cushions.size:
            continue
        if isinstance(arrivals, Hawkes):
            intensity = ((arrivals.base_intensity + tracks.excesses[these]) * (cushions > 0)).ravel()
        paths = JumpPaths(
            world.dynamics,
            world.drift,
            cushions.size,
            (stream, stream),
            tilt=tilt,
            tracked=True,
            intensity=intensity,
        )
        block = paths.draw(np.array([0.0, legs.span[-group]]))
        _settle(
            group, tracks.clock, lasted, cushions, tracks.past_scores[these], block.log_returns[0],
            block.hazards[0], block.counts[0], design.ratios[group] / (1, 1, tilt.boost, 1),
            design.harmless, design.multiplier, design.cap, *legs[:4], design.settlement,
            stream.random(cushions.size), rows, picks,
        )  # fmt: skip
    # One of a path's losses goes to the histogram: by a coin, in proportion to its weight or to weight
    # times loss. Neither probabilities nor expected shortfall then get a large weight.
    picked = np.where(stream.random(lasted.size) < 0.5, *picks)
    chance, loss = rows[row.CHANCE], rows[row.LOSS]
    return Claims(rows, picked, 2 * chance * (loss / (loss + picked * chance + 1e-300)))


@lean_kernel
def _settle(
    first_row: int,
    clock: Integers,
    lasted: Floats,
    cushions: Floats,
    scores: Floats,
    log_returns: Floats,
    hazards: Singles,
    counts: Counts,
    ratio: Floats,
    harmless: float,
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
    lanes = cushions.shape[1]
    for probe in range(cushions.size):
        if log_returns[probe] > harmless:
            continue
        index, lane = divmod(probe, lanes)
        step = step_seen(first_row + index, lane, clock)
        if step >= min(earns.size, lasted[lane]):
            continue
        cushion, gross = cushions[index, lane], exp(log_returns[probe])
        value = cushion + floors[step]
        risky = rule.target_of(multiplier * cushion, value, cap)
        depth = -(rule.grown(cushion, value, risky, gross, earns[step], owes[step]) + carries[step])
        if depth < 0.0:
            continue
        weight = 1.0 / (1.0 + exp(log_ratio_of(ratio, log_returns[probe], hazards[probe], counts[probe])))
        weight *= 2.0 / (1.0 + exp(scores[index, lane]))  # the path's own weight: 1 unless paths are tilted
        rows[row.BREACH, lane] += weight
        rows[row.SHORTFALL, lane] += weight * depth
        rows[row.SHORTFALL_SQUARED, lane] += weight * depth * depth
        in_debt = int(depth > floors[step + 1])
        loss = settlement[in_debt, 0, step + 1] + settlement[in_debt, 1, step + 1] * depth
        if loss > 0.0:
            rows[row.CHANCE, lane] += weight
            rows[row.LOSS, lane] += weight * loss
            rows[row.LOSS_SQUARED, lane] += weight * loss * loss
            if uniforms[probe] * rows[row.CHANCE, lane] < weight:
                picks[0, lane] = loss
            if uniforms[probe] * rows[row.LOSS, lane] < weight * loss:
                picks[1, lane] = loss
