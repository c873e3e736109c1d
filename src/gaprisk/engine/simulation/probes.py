"""Estimating rare breaches of plain CPPI by probing for them.

At a few dates, each path also tries one extra period that is drawn to be bad, and notes the loss that it
would cause. The path itself goes on undisturbed. A probe's jumps are drawn from a tilted law, and its
diffusion is then drawn to finish what they began, so it finds a breach by either cause, or by both.

Real and probed breaches share the work, as in multiple importance sampling (Veach and Guibas, 1995). A real
one counts 1 / (1 + odds) and a probed one the rest, where the odds say how much likelier the probes are to
meet such a period. Any odds leave no bias.
"""

from dataclasses import dataclass, replace
from math import ceil, exp, log, sqrt
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel

from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.arrivals import Hawkes
from gaprisk.engine.models.dynamics import Dynamics, LogRatio, Tilt
from gaprisk.engine.models.hawkes_events import BlockCells
from gaprisk.engine.models.jump_paths import JumpPaths
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.models.process import PathSetup
from gaprisk.engine.numerics.compiled import inlined, lean_kernel
from gaprisk.engine.numerics.random import Stream
from gaprisk.engine.numerics.snapshots import Snapshots, step_seen
from gaprisk.engine.products import rule
from gaprisk.engine.products.accruals import PeriodAccruals
from gaprisk.engine.products.fund import FundPosition, is_plain
from gaprisk.engine.products.position import Product
from gaprisk.engine.simulation import loss_samples as row
from gaprisk.engine.simulation.importance import ImportanceState
from gaprisk.engine.simulation.loss_samples import LossSamples

_PROBES_PER_PATH = 4


@dataclass(frozen=True)
class ProbeDesign:
    """The first period may be short or begin between dates. It has its own tilt, and is always probed."""

    dynamics: Dynamics
    carry: float
    accruals: PeriodAccruals
    harmless: float  # no log return above this breaches
    stride: int
    tilts: tuple[Tilt, Tilt]
    settlement: Floats  # (2, 2, dates): the loss is a + b × shortfall, if the value is ≥ 0 or < 0
    breach_probability: float = 0.0  # roughly


class _Odds(NamedTuple):
    """The odds are `usual` for a period with up to `jumps` jumps, and otherwise follow the tilt's ratio."""

    ratio: LogRatio  # with the period's length and the chance of being probed folded into `per_year`
    usual: float
    jumps: float


def design_probes(market_model: MarketModel, dynamics: Dynamics, product: Product) -> ProbeDesign | None:
    """None where a breach does not settle the loss at once, or cannot be provoked."""
    contract, rate, market = product.contract, market_model.constant_rate, market_model.market
    if rate is None or contract.continuous or not is_plain(contract) or contract.guarantee == 0:
        return None
    accruals, terms = product.accruals(market_model), rule.terms_of([contract])[0]
    multiplier, cushion = float(terms["multiplier"]), terms["value"] - accruals.floor[0]
    if multiplier <= 1 or accruals.carry.min() < 0 or cushion <= 0:
        return None
    held = terms["exposure"] / cushion
    leverages = multiplier if contract.trades_today or held <= 1 else held, multiplier
    with np.errstate(all="ignore"):
        first, rest = (
            _bad_period(market_model, dynamics, dt, log(1 - 1 / leverage) + rate * dt)
            for dt, leverage in zip(accruals.dt[[0, -1]], leverages, strict=True)
        )
    if first is None or rest is None:
        return None
    left = contract.maturity - product.times
    reserve = rate if market.reserve_yield is None else market.reserve_yield
    settlement = [
        (-accruals.floor[-1] * np.expm1((growth - rate) * left), np.exp(growth * left))
        for growth in (reserve, rate + market.borrowing_spread)
    ]
    fastest = max(accruals.lend_growth.max(), accruals.borrow_growth.max())
    harmless = log((1 - 1 / max(leverages)) * fastest) + 1e-9
    stride = max(ceil((accruals.dt.size - 1) / _PROBES_PER_PATH), 1)
    return ProbeDesign(
        dynamics, market_model.carry, accruals, harmless, stride, (first, rest), np.array(settlement)
    )


def _likeliest_cluster(dynamics: Dynamics, arrivals: Hawkes, dt: float, usual: float, fall: float) -> float:
    """How many jumps a period with such a log return most likely had, if any, by Chernoff's bound."""
    counts, law = np.arange(1, 61), dynamics.jumps
    rise = arrivals.mean_rise(law) * dt * exprel(-arrivals.decay * dt / 2)
    log_chances = np.cumsum(np.log((usual + (counts - 1) * rise) / counts)) - counts * rise / 2
    slopes = max(0.98 * law.strip[0], -1e4) * np.append(0, np.geomspace(1e-4, 1, 60))[:, None]
    exponents = counts * np.log(law.transform(slopes)) + slopes * (
        slopes * dynamics.volatility**2 * dt / 2 - fall
    )
    return float(counts[np.argmax(log_chances + np.nanmin(exponents, axis=0))])


def _bad_period(market_model: MarketModel, dynamics: Dynamics, dt: float, threshold: float) -> Tilt | None:
    """The tilt under which a period's mean log return is the one that breaches, or the nearest to it."""
    law, arrivals, drift = dynamics.jumps, dynamics.arrivals, dynamics.drift(market_model.carry, 0.0)
    usual = dynamics.expected_jumps(market_model.horizon) / market_model.horizon * dt
    variance, mean_size = dynamics.volatility**2, law.mean_size
    fewest = float(usual < 1)  # jumps that the period is taken to have
    if isinstance(arrivals, Hawkes) and 0 < usual < 1:
        cluster = _likeliest_cluster(dynamics, arrivals, dt, usual, threshold - drift * dt)
        # The boost alone meets pairs often, and aiming at one large jump then halves the variance.
        fewest = cluster if cluster > 2 else 1.0

    def tilted(slope: float) -> tuple[Tilt, float]:
        if usual == 0:
            return Tilt(slope, 1.0), (drift + (slope - 0.5) * variance) * dt
        size = log(law.transform(slope + 1e-4) / law.transform(slope - 1e-4)) / 2e-4
        # Where jumps are rare, have about one. But do not let contagion run away within the period.
        boost = max(float(law.transform(slope)), min(1 / usual, 1e100) if usual < 1 else 0)
        growth = 0.0
        if isinstance(arrivals, Hawkes):
            rise = arrivals.excitation * (max(mean_size, -size) if arrivals.excited_by == "size" else 1)
            busiest = max(rise, arrivals.base_intensity / 20, arrivals.initial_intensity / 20, 1e-100)
            boost = min(boost, max(1.5 / (busiest * dt), 1))
            growth = min((boost * rise - arrivals.decay) * dt, 50)
        quiet = (drift + (slope - 0.5) * variance) * dt - dynamics.compensator * usual
        return Tilt(slope, boost), quiet + max(boost * usual * float(exprel(growth)), fewest) * size

    if not 1e-100 < law.transform(-1e-3) < 1e100:
        return None
    lowest = max(0.98 * law.strip[0], -1e4)
    high = low = 0.0
    while tilted(low)[1] > threshold:
        high, low = low, max(1.5 * low - 0.25, lowest)
        if high == lowest or not 1e-100 < law.transform(low) < 1e100:
            low = high
            break
    slope = brentq(lambda slope: tilted(slope)[1] - threshold, low, high, rtol=1e-3) if low < high else low
    tilt = tilted(slope)[0]
    return tilt if tilt.boost * usual < 10 * usual + 100 and (usual or variance) else None


def probe_warnings(design: ProbeDesign | None, n_paths: int) -> list[Caveat]:
    """Under contagion the probes cannot make a very rare first jump common."""
    if design is None:
        return []
    jumps = design.dynamics.expected_jumps(float(design.accruals.dt.sum()))
    probed = n_paths * jumps * (1 + design.tilts[-1].boost / design.stride)
    if probed >= 100 or jumps <= 0.001 * design.breach_probability:
        return []
    message = (
        f"Jumps are so rare that the paths meet only about {probed:.2g}, so the figures may miss the "
        "breaches that jumps cause, by more than their standard errors. Use more paths."
    )
    return [Caveat(code="few_jumps", message=message)]


def _odds(design: ProbeDesign, group: int, drawn: Tilt) -> _Odds:
    dynamics, dt = design.dynamics, float(design.accruals.dt[-group])
    ratio = design.tilts[group].log_ratio(dynamics, dynamics.drift(design.carry, 0.0), drawn)
    # Probes meet a breach nearly every time. But under contagion a jump may be far likelier than usual, and
    # the ratio then leaves real breaches their weight.
    usual = design.accruals.dt.size / design.stride / (design.breach_probability + 1e-100)
    jumps = 0.0 if isinstance(dynamics.arrivals, Hawkes) else np.inf
    return _Odds(ratio._replace(per_year=ratio.per_year * dt - group * log(design.stride)), usual, jumps)


@inlined
def _odds_of(odds: _Odds, log_return: float, hazard: float, count: float) -> float:
    if count <= odds.jumps:
        return odds.usual
    # The ratio underrates the probes where the diffusion did most. No path may be relied on to meet that.
    return exp(min(_exponent(odds.ratio, log_return, hazard, count), 600.0)) + odds.usual / 200


@inlined
def _exponent(ratio: LogRatio, log_return: float, hazard: float, count: float) -> float:
    return ratio.per_return * log_return + ratio.per_year + ratio.per_hazard * hazard + ratio.per_jump * count


class _Probes(NamedTuple):
    """One group of probes. Their arrays are (rows, paths), laid out flat."""

    first_row: int  # of the snapshots
    stride: float  # how many periods each stands for
    odds: _Odds
    jumps_ratio: LogRatio  # of the jumps alone, with the period's length folded in
    cells: BlockCells  # the periods, without their diffusion
    stdev: float  # of the diffusion
    farthest: float  # a shock of more standard deviations adds nothing that counts
    harmless: float
    normals: Floats
    uniforms: Floats


def with_probes(
    design: ProbeDesign,
    fund: FundPosition,
    importance: ImportanceState,
    excesses: Snapshots,
    drawn: Tilt,
    real: LossSamples,
    stream: Stream,
) -> LossSamples:
    """The samples of paths `drawn` under a tilt, with real breaches weighted and probed ones added."""
    rows, picks, lasted = real.rows, np.array([real.picked, real.picked]), fund.read(rule.LASTED)
    _weigh(rows, importance.breaches, (_odds(design, 0, drawn), _odds(design, 1, drawn)))
    jumps = replace(design.dynamics, volatility=0.0)
    for group, these in enumerate((slice(0, 1), slice(1, None))):
        cushions, tilt, dt = (
            fund.arrays.cushions.values[these],
            design.tilts[group],
            design.accruals.dt[-group],
        )
        if not cushions.size:
            continue
        intensity = None
        if isinstance(jumps.arrivals, Hawkes):
            intensity = (
                (jumps.arrivals.base_intensity + excesses.values[these] / drawn.boost) * (cushions > 0)
            ).ravel()
        setup = PathSetup(cushions.size, dt, design.carry, stream, stream, aligned=False)
        paths = JumpPaths(jumps, setup, tilt=tilt, tracked=True, intensity=intensity)
        # With no volatility, the normals that are drawn here can serve afterwards.
        normals = stream.standard_normal(cushions.size)
        paths.draw(np.array([0.0, dt]), normals[None])
        ratio, variance = (
            tilt.log_ratio(jumps, jumps.drift(design.carry, 0.0), tilt),
            design.dynamics.volatility**2 * dt,
        )
        probes = _Probes(
            first_row=group,
            stride=float(design.stride**group),
            odds=_odds(design, group, tilt),
            jumps_ratio=ratio._replace(per_year=ratio.per_year * dt),
            cells=paths.reserve(0).cells,
            stdev=sqrt(variance),
            farthest=sqrt(50 - 2 * log(design.breach_probability + 1e-250)),
            harmless=design.harmless,
            normals=normals,
            uniforms=stream.random(cushions.size),
        )
        _settle(
            probes,
            fund.arrays,
            design.accruals,
            lasted,
            importance.past_scores.values,
            design.settlement,
            rows,
            picks,
        )
    # One of a path's losses goes to the histogram: by a coin, in proportion to its weight or to weight
    # times loss. Neither probabilities nor expected shortfall then get a large weight.
    picked = np.where(stream.random(lasted.size) < 0.5, *picks)
    chance, loss = rows[row.CHANCE], rows[row.LOSS]
    return LossSamples(rows, picked, 2 * chance * (loss / (loss + picked * chance + 1e-300)))


@lean_kernel
def _weigh(rows: Floats, breaches: Floats, odds: tuple[_Odds, _Odds]) -> None:
    """Leave each real breach in `rows` (6, paths) its share."""
    for path in range(rows.shape[1]):
        if rows[row.BREACH, path] > 0.0:
            own = odds[int(breaches[0, path] > 0)]
            share = 1.0 / (1.0 + _odds_of(own, breaches[1, path], breaches[2, path], breaches[3, path]))
            for figure in range(len(rows)):
                rows[figure, path] *= share


@lean_kernel
def _settle(
    probes: _Probes,
    fund: rule.FundArrays,
    accruals: PeriodAccruals,
    lasted: Floats,
    scores: Floats,
    settlement: Floats,
    rows: Floats,
    picks: Floats,
) -> None:
    """Add each probe that breaches to its path's `rows` (6, paths), and maybe to its `picks` (2, paths)."""
    terms, cells, ratio, stdev = fund.terms, probes.cells, probes.jumps_ratio, probes.stdev
    index, start = probes.first_row, 0  # the row of snapshots, and its first probe
    for probe in range(probes.normals.size):
        centre = cells.returns[probe] - stdev * stdev / 2
        if centre - probes.farthest * stdev > probes.harmless:
            continue
        while probe >= start + lasted.size:
            index, start = index + 1, start + lasted.size
        path = probe - start
        step = step_seen(fund.cushions, index, path)
        if step >= min(accruals.dt.size, lasted[path]):
            continue
        cushion = fund.cushions.values[index, path]
        value = cushion + accruals.floor[step]
        risky = rule.target_of(terms.multiplier * cushion, value, terms.max_exposure)
        risky = risky if step or terms.trades_today else terms.exposure
        # The cushion after the period is risky × gross return − needed.
        lend, borrow = accruals.lend_growth[step], accruals.borrow_growth[step]
        needed = -(rule.grown(cushion, value, risky, 0.0, lend, borrow) + accruals.carry[step])
        if needed <= 0.0:
            continue
        shock, hazard, count = probes.normals[probe], cells.hazards[probe], cells.counts[probe]
        exponent = _exponent(ratio, cells.returns[probe], hazard, count)
        distance = (log(needed / risky) - centre) / stdev
        if distance < -probes.farthest:
            continue
        if distance < 0.0:
            # The jumps fell short, so the shock is a half normal from the point at which it breaches.
            exponent += log(2.0) + distance * (distance / 2 - abs(shock))
            shock = distance - abs(shock)
        log_return = centre + stdev * shock
        depth = needed - risky * exp(log_return)
        if depth < 0.0:
            continue
        weight = (
            probes.stride * exp(-exponent) / (1.0 + 1.0 / _odds_of(probes.odds, log_return, hazard, count))
        )
        if scores[index, path]:
            weight *= 2.0 / (1.0 + exp(scores[index, path]))  # the path's own weight, where paths are tilted
        rows[row.BREACH, path] += weight
        rows[row.SHORTFALL, path] += weight * depth
        rows[row.SHORTFALL_SQUARED, path] += weight * depth * depth
        in_debt = int(depth > accruals.floor[step + 1])
        loss = settlement[in_debt, 0, step + 1] + settlement[in_debt, 1, step + 1] * depth
        if loss > 0.0:
            rows[row.CHANCE, path] += weight
            rows[row.LOSS, path] += weight * loss
            rows[row.LOSS_SQUARED, path] += weight * loss * loss
            if probes.uniforms[probe] * rows[row.CHANCE, path] < weight:
                picks[0, path] = loss
            if probes.uniforms[probe] * rows[row.LOSS, path] < weight * loss:
                picks[1, path] = loss
