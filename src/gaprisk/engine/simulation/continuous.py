"""CPPI that trades continuously, simulated from one jump to the next.

Between jumps the cushion is lognormal, so with a reserve yield equal to the rate this is exact. A higher
yield feeds the cushion; that inflow is taken over short steps, at its mean given each step's two ends.
"""

from math import ceil, inf, sqrt
from typing import NamedTuple

import numpy as np

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.models import hawkes_events
from gaprisk.engine.models.dynamics import Dynamics, LogRatio, Tilt
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.numerics.compiled import lean_kernel
from gaprisk.engine.numerics.elementary import exp
from gaprisk.engine.numerics.random import Stream
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.position import CashFlows, Product, TerminalValues
from gaprisk.engine.simulation.paths import Key

_TIME, _CUSHION, _EXCESS, _EVENT, _REAL, _SCORE, _SHORTFALL, _SETTLED = range(8)


class _Asset(NamedTuple):
    law: hawkes_events.IntensityLaw
    volatility: float
    drift: float
    compensator: float
    ratio: LogRatio


class _Terms(NamedTuple):
    multiplier: float
    guarantee: float
    maturity: float
    longest_step: float
    rate: float
    reserve_yield: float
    shared: bool  # whether paths go on drawing after a breach


def _multiplier(contract: Contract) -> float:
    return 0.0 if contract.locked else getattr(contract.strategy, "multiplier", 0.0)


def _setting(market_model: MarketModel) -> tuple[Dynamics, float, float]:
    dynamics, rate, reserve = (
        market_model.process.continuous,
        market_model.constant_rate,
        market_model.market.reserve_yield,
    )
    assert dynamics  # check_continuous refuses the rest
    return dynamics, rate or 0.0, (rate or 0.0) if reserve is None else reserve


def continuous_steps(market_model: MarketModel, contract: Contract) -> int:
    """The steps that a path takes besides its jumps."""
    dynamics, rate, reserve = _setting(market_model)
    per_year = min(max(50 * (_multiplier(contract) * dynamics.volatility) ** 2, 52), 5000)
    return 1 if reserve == rate else ceil(per_year * contract.maturity)


def trade_continuously(
    market_model: MarketModel,
    product: Product,
    key: Key,
    n_paths: int,
    tilts: tuple[Tilt, Tilt],
    guide: Contract | None,
) -> tuple[TerminalValues, Floats]:
    """Paths drawn under the first tilt: how each ends, and its score under the second when that was settled.

    Contracts with one `guide` get the same paths: they take its steps, and go on drawing after a breach.
    """
    (dynamics, rate, reserve), (drawn, scored) = _setting(market_model), tilts
    contract, stream, drift = product.contract, Stream(*key, 0), dynamics.drift(market_model.carry, 0.0)
    years, guarantee = contract.maturity, contract.guarantee / contract.unit
    cushion = contract.value / contract.unit - guarantee * np.exp(-rate * years)
    asset = _Asset(
        hawkes_events.intensity_law(dynamics.arrivals, drawn.boost),
        dynamics.volatility,
        drift + (drawn.slope - 0.5) * dynamics.volatility**2,
        dynamics.compensator / drawn.boost,
        scored.log_ratio(dynamics, drift, drawn),
    )
    steps, shared = continuous_steps(market_model, guide or contract), guide is not None
    terms = _Terms(
        _multiplier(contract), guarantee, years, years / steps if steps > 1 else inf, rate, reserve, shared
    )
    paths = np.zeros((n_paths, 8))
    paths[:, _CUSHION], paths[:, _SHORTFALL] = cushion, -1.0 if cushion > 0 else -cushion
    paths[:, _EXCESS] = drawn.boost * hawkes_events.initial_intensity(dynamics.arrivals) - asset.law.base
    live = np.arange(n_paths if cushion > 0 or shared else 0)
    while live.size:
        # Draws for several rounds at once, so that the last few paths do not each cost a call.
        size = max(live.size, 4096)
        normals, sizes = stream.standard_normal(size), dynamics.jumps.sample(stream, size, drawn.slope)
        live = live[: _rounds(asset, terms, paths, live, (normals, sizes, stream.random(2 * size)))]
    left, shortfall = years - paths[:, _SETTLED], paths[:, _SHORTFALL]
    surplus = paths[:, _CUSHION] * np.exp(reserve * left) + guarantee * np.expm1((reserve - rate) * left)
    locked = {"cash_lock_probability": ((shortfall >= 0) | contract.locked).astype(float)}
    cash_flows = CashFlows(product.payment_times, np.maximum(-surplus, 0.0)[None])
    return TerminalValues(surplus, shortfall, cash_flows, locked), paths[:, _SCORE]


@lean_kernel
def _rounds(
    asset: _Asset, terms: _Terms, paths: Floats, live: Integers, draws: tuple[Floats, Floats, Floats]
) -> int:
    """Move each live row of `paths` (paths, 8) from event to event, while draws last. Counts those left."""
    (base, decay, per_jump, per_size), volatility, drift, compensator, ratio = asset
    multiplier, guarantee, maturity, longest, rate, reserve, shared = terms
    (normals, sizes, uniforms), variance = draws, volatility**2
    active, draw = live.size, 0
    while active and draw + active <= normals.size:
        kept = 0
        for slot in range(active):
            path = live[slot]
            time, excess, event = paths[path, _TIME], paths[path, _EXCESS], paths[path, _EVENT]
            until = min(event, time + longest, maturity)
            dt = until - time
            later = excess * exp(-decay * dt)
            hazard = base * dt + (excess - later) / decay
            move = drift * dt - compensator * hazard + volatility * sqrt(dt) * normals[draw]
            growth = reserve * dt + multiplier * (move + ((1 - multiplier) * variance / 2 - reserve) * dt)
            cushion = paths[path, _CUSHION] * exp(growth)
            if reserve > rate:
                lead = growth - rate * dt
                mean = (exp(lead) - 1) / lead if abs(lead) > 1e-6 else 1 + lead / 2
                bridge = multiplier**2 * variance * dt / 12 - rate * (maturity - until)
                cushion += (reserve - rate) * guarantee * dt * mean * exp(bridge)
            cushion = max(cushion, 1e-280)
            if until == event:
                size = sizes[draw] * paths[path, _REAL]
                move += size
                cushion *= 1 + multiplier * (exp(size) - 1)
                later += per_jump * paths[path, _REAL] + per_size * abs(size)
                wait, _, real = hawkes_events.next_event(
                    later, base, decay, uniforms[2 * draw], uniforms[2 * draw + 1]
                )
                paths[path, _EVENT], paths[path, _REAL] = until + wait, real
            paths[path, _TIME], paths[path, _EXCESS] = until, later
            draw += 1
            if paths[path, _SHORTFALL] < 0.0:
                paths[path, _SETTLED], paths[path, _CUSHION] = until, cushion
                paths[path, _SCORE] += (
                    ratio.per_return * move + ratio.per_year * dt + ratio.per_hazard * hazard
                )
                if cushion <= 0.0:
                    paths[path, _SHORTFALL] = -cushion
            if until < maturity and (shared or paths[path, _SHORTFALL] < 0.0):
                live[kept] = path
                kept += 1
        active = kept
    return active
