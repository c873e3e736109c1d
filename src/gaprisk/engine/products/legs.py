"""What the floor and the safe leg do over each period, given the interest rates."""

from typing import NamedTuple, Self

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.market import Market
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.floors import BondFloor, FixedFloor, LinearFloor, ReserveFloor


def unit_of(contract: Contract) -> float:
    """The sum of money that counts as 1 inside the engine, so that its ranges suit any currency."""
    return max(contract.value, contract.guarantee)


class Legs(NamedTuple):
    """One row a period, and one column a path where rates differ by path. Money is in `unit_of`."""

    floor: Floats  # at the period's start, with one more row for the last period's end
    earn: Floats  # growth of a positive safe leg
    owe: Floats  # growth of a negative one
    carry: Floats  # floor × earn − next floor, and exactly 0 where the floor keeps pace
    fee: Floats  # the share of the value paid to the manager
    span: Floats  # years

    def between(self, first: int, last: int) -> Self:
        return type(self)(self.floor[first : last + 1], *(rows[first:last] for rows in self[1:]))


def legs_of(contract: Contract, market: Market, times: Floats, log_bond: Floats, log_cash: Floats) -> Legs:
    """The legs over the periods between `times`, which are years from today.

    At each time, `log_bond` is the log price of 1 paid at maturity, and `log_cash` is the integral of the
    short rate since today. All three have one row a date; `times` may have a column a path if they do.
    """
    if times.ndim < log_bond.ndim:
        times = times[:, None]
    times = np.broadcast_to(times, log_bond.shape)
    span = np.diff(times, axis=0)
    riskless = np.diff(log_cash if isinstance(contract.floor, ReserveFloor) else log_bond, axis=0)
    earned = riskless if market.reserve_yield is None else market.reserve_yield * span
    match contract.floor:
        case BondFloor():
            floor = contract.guarantee * np.exp(log_bond)
        case ReserveFloor(start=start):
            floor = start * np.exp(log_cash)
        case FixedFloor(level=level):
            floor = np.full(times.shape, level)
        case LinearFloor(start=start):
            floor = contract.guarantee + (start - contract.guarantee) * (1 - times / contract.maturity)
    floor = floor / unit_of(contract)
    if isinstance(contract.floor, BondFloor | ReserveFloor):
        # Rounding error in the carry would swamp a tiny cushion, and invent breaches.
        lead = np.where(np.abs(earned - riskless) < 1e-14, 0.0, earned - riskless)
        carry = floor[1:] * np.expm1(lead)
    else:
        carry = floor[:-1] * np.expm1(earned) - np.diff(floor, axis=0)
    owe = np.exp(riskless + market.borrowing_spread * span)
    return Legs(floor, np.exp(earned), owe, carry, -np.expm1(-contract.management_fee * span), span)
