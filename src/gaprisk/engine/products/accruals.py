"""What the floor and the safe leg do over each period, given the interest rates."""

from typing import Any, NamedTuple

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.market import Market
from gaprisk.engine.numerics.compiled import inlined
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.floors import BondFloor, FixedFloor, LinearFloor, ReserveFloor


class PeriodAccruals(NamedTuple):
    """Each is (periods,), or (periods, paths) where rates differ by path. Money is in the contract's unit.

    Where the guarantee moves, `floor` and `carry` are for a guarantee of 1.
    """

    floor: Floats  # at the period's start, with one more row for the last period's end
    lend_growth: Floats  # of a positive safe leg
    borrow_growth: Floats  # of a negative one
    carry: Floats  # floor × lend_growth − next floor, and exactly 0 where the floor keeps pace
    fee: Floats  # the share of the value paid to the manager
    dt: Floats  # years

    def between(self, first: int, last: int) -> "PeriodAccruals":
        return PeriodAccruals(self.floor[first : last + 1], *(rows[first:last] for rows in self[1:]))


@inlined
def since(accruals: PeriodAccruals, first: int) -> PeriodAccruals:
    """The periods from `first` on, for kernels."""
    floor, lend, borrow, carry, fee, dt = accruals
    return PeriodAccruals(floor[first:], lend[first:], borrow[first:], carry[first:], fee[first:], dt[first:])


def floor_of(contract: Contract, times: Any, log_bond: Any, log_cash: Any) -> Any:
    """The contract's own floor, in money, before any ratchet."""
    match contract.floor:
        case BondFloor():
            return contract.guarantee * np.exp(log_bond)
        case ReserveFloor(start=start):
            return start * np.exp(log_cash)
        case FixedFloor(level=level):
            return np.full(np.shape(times), level)
        case LinearFloor(start=start):
            return contract.guarantee + (start - contract.guarantee) * (1 - times / contract.maturity)


def accruals_of(
    contract: Contract, market: Market, times: Floats, log_bond: Floats, log_cash: Floats
) -> PeriodAccruals:
    """Over the periods between `times`, which are years from today.

    At each time, `log_bond` is the log price of 1 paid at maturity, and `log_cash` is the integral of the
    short rate since today. All three have one row a date; `times` may have a column a path if they do.
    """
    if times.ndim < log_bond.ndim:
        times = np.broadcast_to(times[:, None], log_bond.shape)
    dt = np.diff(times, axis=0)
    riskless = np.diff(log_cash if isinstance(contract.floor, ReserveFloor) else log_bond, axis=0)
    earned = riskless if market.reserve_yield is None else market.reserve_yield * dt
    if contract.guarantee_moves:
        floor = np.exp(log_bond)
    else:
        floor = floor_of(contract, times, log_bond, log_cash) / contract.unit
    if isinstance(contract.floor, BondFloor | ReserveFloor):
        # Rounding error in the carry would swamp a tiny cushion, and invent breaches.
        lead = np.where(np.abs(earned - riskless) < 1e-14, 0.0, earned - riskless)
        carry = floor[1:] * np.expm1(lead)
    else:
        carry = floor[:-1] * np.expm1(earned) - np.diff(floor, axis=0)
    borrowed = np.exp(riskless + market.borrowing_spread * dt)
    return PeriodAccruals(
        floor, np.exp(earned), borrowed, carry, -np.expm1(-contract.management_fee * dt), dt
    )
