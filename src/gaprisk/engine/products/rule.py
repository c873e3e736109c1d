"""The second stage of a simulation: from returns to a fund's trades. Every strategy is this one rule.

The state is the cushion, not the value. In a crisis the cushion falls below the rounding error of the
floor, and value − floor would then invent breaches.

Paths are kept in tiles. Within a tile each quantity lies at a constant offset, which lets the compiler
vectorise across paths. An argument that is None takes its branches out of the compiled code.
"""

from typing import Any

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.numerics.compiled import inlined, lean_kernel
from gaprisk.engine.numerics.elementary import SMALL, exp, small_exp
from gaprisk.engine.numerics.snapshots import snapshot

TILE = 256
QUANTITIES = 15
# The spare cache line keeps rows from lying a multiple of 4 kB apart, where they would evict each other.
ROW = TILE + 8
(
    CUSHION,
    GROSS,  # this period's return
    SHORTFALL,  # at the first breach; negative until there is one
    LASTED,  # dates that passed before the first breach
    RISKY,
    HELD,  # the risky leg just after the last trade
    EXPOSURE,  # the integral of risky leg / value over time
    TRADED,
    COSTS,
    PEAK,
    LIFT,  # how far the ratchet holds the floor above the contract's own
    EXTRA,  # the moving part of the multiplier
    IDLE,  # 1 if the last date left no cushion to invest
    PENDING,
    ORDER,  # in: the order now due; out: the order just placed
) = range(0, QUANTITIES * ROW, ROW)

# Positions in a contract's array of terms. Money is in its `unit_of`.
TERM_COUNT = 17
MULTIPLIER, CAP, WEIGHT, PROTECTION, EXPONENT, LEAST, BAND, MAX_TRADE, COST, LOCKS, NEW, HOLDS = range(12)
VALUE, GUARANTEE, FIRST_RISKY, FIRST_PEAK, FIRST_EXTRA = range(12, TERM_COUNT)

# Added each period, because a cushion that underflowed to 0 would count as a breach.
_LEAST_CUSHION = 1e-280


@inlined
def _at(rows: Floats, step: int, lane: int) -> Any:
    if rows.ndim == 1:
        return rows[step]
    return rows[step, lane]


@inlined
def _clamped(x: float, low: float, high: float) -> float:
    x = x if x < high else high
    return x if x > low else low


@inlined
def target_of(wanted: float, value: float, cap: float) -> float:
    return _clamped(wanted, 0.0, cap * value)


@inlined
def grown(cushion: float, value: float, risky: float, gross: float, earn: float, owe: float) -> float:
    """The cushion after a period, if the floor grew as the safe leg does."""
    after = cushion * earn + risky * (gross - earn)
    if owe != earn:
        borrowed = risky - value
        after -= (borrowed if borrowed > 0.0 else 0.0) * (owe - earn)
    return after


@inlined
def _observe(s: Floats, i: int, floor: float, protection: Any) -> tuple[float, float]:
    """Ratchet the floor and note a breach. Gives the cushion and the value."""
    cushion = s[CUSHION + i]
    value = cushion + floor
    if protection is not None:
        value += s[LIFT + i]
        s[PEAK + i] = peak = value if value > s[PEAK + i] else s[PEAK + i]
        lift = protection * peak - floor
        lift = lift if (lift > 0.0) & (protection > 0.0) else 0.0
        cushion -= lift - s[LIFT + i]
        s[LIFT + i] = lift
    shortfall = s[SHORTFALL + i]
    shortfall = -cushion if shortfall < 0.0 else shortfall
    s[SHORTFALL + i] = shortfall
    lasted = s[LASTED + i]
    s[LASTED + i] = lasted + 1.0 if shortfall < 0.0 else lasted
    return cushion, value


@lean_kernel
def begin(state: Floats, terms: Floats, floors: Floats) -> None:
    """Today, before any trade. `floors` has one entry a path."""
    for first in range(0, floors.size, TILE):
        s, floor = state[first // TILE], floors[first : first + TILE]
        for i in range(s.size):
            s[i] = 0.0
        value, risky, peak, extra = terms[VALUE], terms[FIRST_RISKY], terms[FIRST_PEAK], terms[FIRST_EXTRA]
        for i in range(floor.size):
            s[CUSHION + i], s[SHORTFALL + i] = value - floor[i], -1.0
            s[RISKY + i], s[PEAK + i], s[EXTRA + i] = risky, peak, extra


@lean_kernel
def advance(
    log_returns: Floats,
    floors: Floats,
    earns: Floats,
    owes: Floats,
    carries: Floats,
    fees: Floats,
    spans: Floats,
    first_step: int,
    clock: Integers,
    seen: Floats,
    state: Floats,
    orders: Floats,
    terms: Floats,
    full: bool | None,
    activity: bool | None,
) -> None:
    """Trade at the start of each period, and live through it. Plain CPPI needs no `full` rule."""
    steps, lanes = log_returns.shape
    lag, multiplier, cap = orders.shape[1], terms[MULTIPLIER], terms[CAP]
    for first in range(0, lanes, TILE):
        s, n = state[first // TILE], min(TILE, lanes - first)
        for step in range(steps):
            row = log_returns[step, first:]
            # Over a few days, a whole tile's returns are nearly always small.
            large = _at(spans, step, first) > 0.01
            if not large:
                for i in range(n):
                    s[GROSS + i] = small_exp(row[i])
                    large |= abs(row[i]) > SMALL
            if large:
                for i in range(n):
                    s[GROSS + i] = exp(row[i])
            if seen.size:
                snapshot(s[CUSHION : CUSHION + n], first, step, clock, seen)
            if full is not None:
                weight, protection, least, cost = terms[WEIGHT], terms[PROTECTION], terms[LEAST], terms[COST]
                locks, band, limit = terms[LOCKS] > 0, terms[BAND], terms[MAX_TRADE]
                if terms[NEW] > 0 and first_step + step == 0:
                    band, limit = 0.0, 1e300
                elif terms[HOLDS] > 0:
                    limit = 0.0
                if lag:
                    queue = orders[first // TILE, (first_step + step) % lag]
                    for i in range(n):
                        s[ORDER + i] = queue[i]
            for i in range(n):
                lane = first + i
                floor, earn = _at(floors, step, lane), _at(earns, step, lane)
                if full is None:
                    cushion, value = _observe(s, i, floor, None)
                    risky = target_of(multiplier * cushion if s[SHORTFALL + i] < 0.0 else 0.0, value, cap)
                    trade, paid, carry = risky - s[RISKY + i], 0.0, _at(carries, step, lane) + _LEAST_CUSHION
                else:
                    cushion, value = _observe(s, i, floor, protection)
                    idle = (cushion <= 0.0) | (locks & (s[SHORTFALL + i] >= 0.0))
                    s[IDLE + i] = 1.0 if idle else 0.0
                    wanted = (0.0 if idle else (multiplier + s[EXTRA + i]) * cushion) + weight * value
                    target = _clamped(target_of(wanted, value, cap), least * value, 1e300)
                    risky = s[RISKY + i]
                    order = target - risky - s[PENDING + i]
                    order = _clamped(order, -limit, limit) if abs(order) > band * target else 0.0
                    trade = s[ORDER + i] if lag else order
                    s[PENDING + i] += order - trade
                    s[ORDER + i] = order
                    trade = trade if trade > -risky else -risky
                    # A full trade lands on the target itself: risky + trade would lose a tiny one.
                    risky = target if trade == target - risky else risky + trade
                    paid = cost * abs(trade)
                    carry = _at(carries, step, lane) + s[LIFT + i] * (earn - 1.0)
                    carry += _LEAST_CUSHION if cushion > 0.0 else 0.0
                gross = s[GROSS + i]
                after = grown(cushion - paid, value - paid, risky, gross, earn, _at(owes, step, lane)) + carry
                if full is not None:
                    worth = after + _at(floors, step + 1, lane) + s[LIFT + i]
                    charge = _at(fees, step, lane) * worth if worth > 0.0 else 0.0
                    after -= charge
                    s[COSTS + i] += paid + charge
                s[CUSHION + i] = after
                if activity is not None:
                    s[RISKY + i], s[HELD + i] = risky * gross, risky
                    s[TRADED + i] += abs(trade)
                    s[EXPOSURE + i] += _at(spans, step, lane) * risky / value if value > 0.0 else 0.0
            if full is not None:
                if lag:
                    for i in range(n):
                        queue[i] = s[ORDER + i]
                if terms[EXPONENT] != 0.0:
                    exponent = terms[EXPONENT]
                    for i in range(n):
                        s[EXTRA + i] = exp(_clamped(exponent * row[i], -300.0, 300.0))


@lean_kernel
def mature(state: Floats, terms: Floats, floors: Floats, ends: Floats) -> None:
    """The last date, on which nothing is traded. Writes three rows: surplus, loss and shortfall."""
    protection, guarantee = terms[PROTECTION], terms[GUARANTEE]
    for first in range(0, floors.size, TILE):
        s, floor = state[first // TILE], floors[first : first + TILE]
        surplus, loss, shortfall = ends[0, first:], ends[1, first:], ends[2, first:]
        for i in range(floor.size):
            cushion = _observe(s, i, floor[i], protection)[0]
            ratchet = protection * s[PEAK + i]
            level = ratchet if ratchet > floor[i] else floor[i]
            short = ((ratchet if ratchet > guarantee else guarantee) - level) - cushion
            # A cushion that has overflowed to NaN must not be taken for no loss.
            surplus[i], loss[i] = cushion + (level - guarantee), 0.0 if short <= 0.0 else short
            shortfall[i] = -1.0 if s[SHORTFALL + i] < 0.0 else s[SHORTFALL + i]
