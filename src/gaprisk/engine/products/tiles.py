"""How a fund's state lies in memory.

Paths are kept in tiles. Within a tile each quantity lies at a constant offset, which lets the compiler
vectorise across paths.
"""

from typing import Any

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.numerics.compiled import inlined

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
    MOMENTUM,  # the moving part of EPPI's multiplier
    IDLE,  # 1 if the last date left no cushion to invest, or the fund is locked
    PENDING,
    ORDER,  # in: the order now due; out: the order just placed
) = range(0, QUANTITIES * ROW, ROW)

# Only a fund with riders has these.
WITH_RIDERS = QUANTITIES + 7
(
    GUARANTEED,  # the guarantee as it now stands, as a multiple of `Terms.guarantee`
    OPEN,  # 0 once a withdrawal has ended the contract
    VARIANCE,  # volatility control's estimate
    SCALE,  # what volatility control multiplies the target by
    INFLOW,  # the last date's premiums less withdrawals
    SETTLED,  # what the issuer paid into the fund on the last date
    TRADE,  # the last date's
) = range(QUANTITIES * ROW, WITH_RIDERS * ROW, ROW)


@inlined
def at(rows: Floats, step: int, path: int) -> Any:
    """From rows that have a column for each path, or one number for all."""
    if rows.ndim == 1:
        return rows[step]
    return rows[step, path]
