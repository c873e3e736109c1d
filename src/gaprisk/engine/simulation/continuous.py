"""CPPI that trades continuously, simulated from one jump to the next.

Between jumps the cushion is lognormal, so with a reserve yield equal to the rate this is exact. A higher
yield feeds the cushion; that inflow is taken over short steps, at its mean given each step's two ends.
"""

from math import ceil, inf, sqrt

import numpy as np

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.assets import Gou, JumpDiffusion
from gaprisk.engine.numerics.compiled import lean_kernel
from gaprisk.engine.numerics.elementary import exp
from gaprisk.engine.numerics.random import Stream
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.fund import Ends
from gaprisk.engine.products.legs import unit_of
from gaprisk.engine.products.strategies import Cppi
from gaprisk.engine.simulation import hawkes
from gaprisk.engine.simulation.paths import Tilt
from gaprisk.engine.simulation.world import Key, World

_TIME, _CUSHION, _EXCESS, _EVENT, _REAL, _SCORE, _SHORTFALL, _SETTLED = range(8)


def check_continuous(model: JumpDiffusion | Gou, market: Market, contract: Contract) -> None:
    """Refuse what continuous trading cannot honour."""

    def refuse(pointer: str, what: str) -> InputError:
        return InputError(pointer, f"Continuous trading cannot take {what}. Use a calendar, such as daily.")

    if not isinstance(contract.strategy, Cppi):
        raise refuse("/contract/strategy", f"the strategy {contract.strategy.type}")
    if isinstance(model, Gou):
        raise refuse("/model", "the GOU model")
    if not isinstance(market.rate, float):
        raise refuse("/market/rate", "a rate that moves")
    if market.borrowing_spread:
        raise refuse("/market/borrowing_spread", "a borrowing spread")
    if market.reserve_yield is not None and market.reserve_yield < market.rate:
        raise refuse("/market/reserve_yield", "a reserve yield under the rate, which drains the cushion")
    idle = {"exposure", "peak_value", "locked"}
    if (contract.max_exposure or 0) >= contract.strategy.multiplier:
        idle.add("max_exposure")
    if market.reserve_yield in (None, market.rate):
        idle.add("after_breach")  # nothing can bring a cushion back
    for term in contract.terms_in_use():
        if term not in idle:
            raise refuse(f"/contract/{term}", f"the term {term}")


def _multiplier(contract: Contract) -> float:
    return (
        contract.strategy.multiplier if isinstance(contract.strategy, Cppi) and not contract.locked else 0.0
    )


def _rates(world: World) -> tuple[float, float]:
    rate = world.constant_rate or 0.0
    return rate, rate if world.market.reserve_yield is None else world.market.reserve_yield


def continuous_steps(world: World, contract: Contract) -> int:
    """The steps that a path takes besides its jumps."""
    rate, reserve = _rates(world)
    per_year = min(max(50 * (_multiplier(contract) * world.dynamics.volatility) ** 2, 52), 5000)
    return 1 if reserve == rate else ceil(per_year * contract.maturity)


def trade_continuously(
    world: World,
    contract: Contract,
    lanes: int,
    key: Key,
    drawn: Tilt,
    log_ratio: Floats,
    guide: Contract | None,
) -> tuple[Ends, Floats]:
    """Paths drawn under a tilt: how each ends, and its score under `log_ratio` when that was settled.

    Contracts with one `guide` get the same paths: they take its steps, and go on drawing after a breach.
    """
    dynamics, stream, years = world.dynamics, Stream(*key, 0), contract.maturity
    rate, reserve = _rates(world)
    guarantee = contract.guarantee / unit_of(contract)
    cushion = contract.value / unit_of(contract) - guarantee * np.exp(-rate * years)
    rules = hawkes.parameters(dynamics.arrivals, drawn.boost)
    paths = np.zeros((lanes, 8))
    paths[:, _CUSHION], paths[:, _SHORTFALL] = cushion, -1.0 if cushion > 0 else -cushion
    paths[:, _EXCESS] = drawn.boost * hawkes.initial_intensity(dynamics.arrivals) - rules[0]
    steps, shared = continuous_steps(world, guide or contract), guide is not None
    asset = world.drift + (drawn.slope - 0.5) * dynamics.volatility**2, dynamics.compensator / drawn.boost
    fund = _multiplier(contract), guarantee, years, years / steps if steps > 1 else inf, rate, reserve
    ratio = log_ratio / (1, 1, drawn.boost, 1)
    live = np.arange(lanes if cushion > 0 or shared else 0)
    while live.size:
        # Draws for several rounds at once, so that the last few paths do not each cost a call.
        size = max(live.size, 4096)
        draws = stream.standard_normal(size), dynamics.jumps.sample(stream, size, drawn.slope)
        uniforms = stream.random(2 * size)
        live = live[
            : _rounds(paths, live, *draws, uniforms, rules, ratio, dynamics.volatility, *asset, *fund, shared)
        ]
    left = years - paths[:, _SETTLED]
    surplus = paths[:, _CUSHION] * np.exp(reserve * left) + guarantee * np.expm1((reserve - rate) * left)
    shortfall = paths[:, _SHORTFALL]
    locked = {"cash_lock_probability": ((shortfall >= 0) | contract.locked).astype(float)}
    return Ends(surplus, np.maximum(-surplus, 0.0), shortfall, locked), paths[:, _SCORE]


@lean_kernel
def _rounds(
    paths: Floats,
    live: Integers,
    normals: Floats,
    sizes: Floats,
    uniforms: Floats,
    rules: Floats,
    ratio: Floats,
    volatility: float,
    drift: float,
    compensator: float,
    multiplier: float,
    guarantee: float,
    maturity: float,
    longest: float,
    rate: float,
    reserve: float,
    shared: bool,
) -> int:
    """Move every live path to its next event, while the draws last. Gives the number still live."""
    base, decay, variance = rules[0], rules[1], volatility**2
    active, draw = live.size, 0
    while active and draw + active <= normals.size:
        kept = 0
        for slot in range(active):
            lane = live[slot]
            time, excess, event = paths[lane, _TIME], paths[lane, _EXCESS], paths[lane, _EVENT]
            until = min(event, time + longest, maturity)
            span = until - time
            later = excess * exp(-decay * span)
            hazard = base * span + (excess - later) / decay
            move = drift * span - compensator * hazard + volatility * sqrt(span) * normals[draw]
            growth = reserve * span + multiplier * (move + ((1 - multiplier) * variance / 2 - reserve) * span)
            cushion = paths[lane, _CUSHION] * exp(growth)
            if reserve > rate:
                lead = growth - rate * span
                mean = (exp(lead) - 1) / lead if abs(lead) > 1e-6 else 1 + lead / 2
                bridge = multiplier**2 * variance * span / 12 - rate * (maturity - until)
                cushion += (reserve - rate) * guarantee * span * mean * exp(bridge)
            cushion = max(cushion, 1e-280)
            if until == event:
                size = sizes[draw] * paths[lane, _REAL]
                move += size
                cushion *= 1 + multiplier * (exp(size) - 1)
                later += rules[2] * paths[lane, _REAL] + rules[3] * abs(size)
                wait, _, real = hawkes.next_event(
                    later, base, decay, uniforms[2 * draw], uniforms[2 * draw + 1]
                )
                paths[lane, _EVENT], paths[lane, _REAL] = until + wait, real
            paths[lane, _TIME], paths[lane, _EXCESS] = until, later
            draw += 1
            if paths[lane, _SHORTFALL] < 0.0:
                paths[lane, _SETTLED], paths[lane, _CUSHION] = until, cushion
                paths[lane, _SCORE] += ratio[0] * move + ratio[1] * span + ratio[2] * hazard
                if cushion <= 0.0:
                    paths[lane, _SHORTFALL] = -cushion
            if until < maturity and (shared or paths[lane, _SHORTFALL] < 0.0):
                live[kept] = lane
                kept += 1
        active = kept
    return active
