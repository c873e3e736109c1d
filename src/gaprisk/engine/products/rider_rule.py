"""The rule's steps that only a fund with riders takes. Each works on one tile `s` of `n` paths.

`step` counts within the block of accruals, `date` from today, and `first` is the tile's first path.
A loop reads a quantity before it chooses between it and another: a choice of where to read is not vectorised.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from gaprisk.engine.core.spec import Floats
from gaprisk.engine.numerics.compiled import lean_kernel
from gaprisk.engine.products.accruals import PeriodAccruals
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.ratchet import compiled_ratchet
from gaprisk.engine.products.schedule import Schedule
from gaprisk.engine.products.strategies import BuyAndHold, ConstantMix
from gaprisk.engine.products.tiles import (
    CUSHION,
    GUARANTEED,
    IDLE,
    INFLOW,
    LASTED,
    LIFT,
    OPEN,
    ORDER,
    PEAK,
    RISKY,
    SCALE,
    SETTLED,
    SHORTFALL,
    VARIANCE,
    at,
)

# Rounding error must not keep alive a fund from which all was taken.
_WHOLE = 1 - 1e-12


class Riders(NamedTuple):
    """A contract's riders as the rule reads them, and where it writes what changes hands."""

    schedule: Schedule
    paid: Floats  # (dates, paths) by the issuer; one row, for maturity, if it never pays sooner
    received: Floats  # (periods, paths) by the issuer, at each period's end; no rows if there is no charge
    guarantee: float  # as in `Terms`
    protection: float
    settles: bool
    locks_in: bool
    lock_buffer: float
    max_exposure_change: float  # in money, for that guarantee; negative if there is no limit
    target_volatility: float  # 0 without volatility control
    max_scale: float
    always_pays: bool  # the charge, with or without a cushion
    buys_and_holds: bool
    weight: float


def riders_of(contract: Contract, schedule: Schedule, n_paths: int) -> Riders:
    strategy, control, change = contract.strategy, contract.volatility_control, contract.max_exposure_change
    periods, holds = len(schedule.charge), isinstance(strategy, BuyAndHold)
    guarantee = 1.0 if contract.guarantee_moves else contract.guarantee / contract.unit
    paid = np.empty((1 + periods * contract.pays_early, n_paths))
    paid[0] = 0.0
    return Riders(
        schedule=schedule,
        paid=paid,
        received=np.empty((periods if contract.guarantee_charge else 0, n_paths)),
        guarantee=guarantee,
        protection=getattr(strategy, "protection", 0.0),
        settles=contract.settlement == "breach",
        locks_in=contract.lock_in is not None,
        lock_buffer=contract.lock_buffer,
        max_exposure_change=-1.0 if change is None or holds else change * guarantee,
        target_volatility=control.target if control else 0.0,
        max_scale=control.max_scale if control else 1.0,
        always_pays=isinstance(strategy, ConstantMix | BuyAndHold),
        buys_and_holds=holds,
        weight=getattr(strategy, "weight", 0.0),
    )


@lean_kernel
def before_trade(s: Floats, n: int, riders: Riders, floors: Floats, step: int, date: int, first: int) -> None:
    """Test for a breach, pay, lock in, take the flows, and scale the target."""
    schedule, protection, settles = riders.schedule, riders.protection, riders.settles
    today = float(date)
    for i in range(n):
        floor = at(floors, step, first + i) * s[GUARANTEED + i]
        cushion, shortfall, lasted, idle = s[CUSHION + i], s[SHORTFALL + i], s[LASTED + i], s[IDLE + i]
        peak, lift = compiled_ratchet(cushion + floor + s[LIFT + i], s[PEAK + i], floor, protection, True)
        cushion -= lift - s[LIFT + i]
        lasted = today if shortfall < 0.0 else lasted
        shortfall = -cushion if (shortfall < 0.0) & (s[OPEN + i] > 0.0) else shortfall
        s[PEAK + i], s[LIFT + i], s[SHORTFALL + i] = peak, lift, shortfall
        s[LASTED + i] = lasted + 1.0 if shortfall < 0.0 else lasted
        s[IDLE + i] = 1.0 if cushion <= 0.0 else idle
        guarantee, protected = riders.guarantee * s[GUARANTEED + i], protection * peak
        level = protected if protected > floor else floor
        # What a death would cost waits in a row that is not needed until the trade.
        s[ORDER + i] = ((protected if protected > guarantee else guarantee) - level) - cushion
        settled = -cushion if settles & (cushion < 0.0) else 0.0
        s[CUSHION + i], s[SETTLED + i], s[INFLOW + i] = cushion + settled, settled, 0.0
    if len(riders.paid) > 1:
        paid, in_force, deaths = riders.paid[date, first:], schedule.in_force, schedule.deaths
        for i in range(n):
            benefit = 0.0 if s[ORDER + i] <= 0.0 else s[ORDER + i]
            paid[i] = at(in_force, date, first + i) * s[SETTLED + i] + at(deaths, date, first + i) * benefit
    if riders.locks_in and (schedule.lock_in.ndim > 1 or at(schedule.lock_in, date, first) > 0.0):
        _lock_in(s, n, riders, floors, step, date, first)
    for flow in range(schedule.flow_starts[date], schedule.flow_starts[date + 1]):
        if schedule.flow_shares[flow] < 0.0:
            _withdraw(s, n, riders, floors, step, flow, first)
        else:
            _pay_in(s, n, riders, floors, step, flow, first)
    if riders.target_volatility > 0.0:
        for i in range(n):
            scale = riders.target_volatility / sqrt(s[VARIANCE + i])
            s[SCALE + i] = scale if scale < riders.max_scale else riders.max_scale


@lean_kernel
def _lock_in(s: Floats, n: int, riders: Riders, bonds: Floats, step: int, date: int, first: int) -> None:
    shares = riders.schedule.lock_in
    for i in range(n):
        bond, share = at(bonds, step, first + i), at(shares, date, first + i)
        value = s[CUSHION + i] + bond * s[GUARANTEED + i] + s[LIFT + i]
        rises = share * value > s[GUARANTEED + i]
        _, lift = compiled_ratchet(value, s[PEAK + i], share * value * bond, riders.protection, False)
        # A floor that stays under TIPP's leaves the cushion as it is, to the last digit.
        moves = rises & (lift <= 0.0)
        s[CUSHION + i] = value * (1.0 - share * bond) if moves else s[CUSHION + i]
        s[GUARANTEED + i] = share * value if rises else s[GUARANTEED + i]
        s[LIFT + i] = lift if rises else s[LIFT + i]


@lean_kernel
def _pay_in(s: Floats, n: int, riders: Riders, bonds: Floats, step: int, flow: int, first: int) -> None:
    amounts, share = riders.schedule.flow_amounts, riders.schedule.flow_shares[flow]
    invested = riders.weight if riders.buys_and_holds else 0.0
    for i in range(n):
        bond, amount = at(bonds, step, first + i), at(amounts, flow, first + i) * s[OPEN + i]
        guarantee, peak = s[GUARANTEED + i] + share * amount, s[PEAK + i] + amount
        _, lift = compiled_ratchet(0.0, peak, guarantee * bond, riders.protection, False)
        lift = lift if amount > 0.0 else s[LIFT + i]
        s[CUSHION + i] += amount * (1.0 - share * bond) - (lift - s[LIFT + i])
        s[GUARANTEED + i], s[PEAK + i], s[LIFT + i] = guarantee, peak, lift
        s[RISKY + i] += invested * amount
        s[INFLOW + i] += amount


@lean_kernel
def _withdraw(s: Floats, n: int, riders: Riders, bonds: Floats, step: int, flow: int, first: int) -> None:
    amounts = riders.schedule.flow_amounts
    for i in range(n):
        amount = -at(amounts, flow, first + i)
        value = s[CUSHION + i] + at(bonds, step, first + i) * s[GUARANTEED + i] + s[LIFT + i]
        ends = (amount > 0.0) & (amount >= _WHOLE * value)
        kept = 0.0 if ends else 1.0 - amount / value if amount > 0.0 else 1.0
        s[CUSHION + i] *= kept
        s[GUARANTEED + i] *= kept
        s[PEAK + i] *= kept
        s[LIFT + i] *= kept
        s[RISKY + i] *= kept if ends | riders.buys_and_holds else 1.0
        s[OPEN + i] = 0.0 if ends else s[OPEN + i]
        s[INFLOW + i] -= value if ends else amount


@lean_kernel
def after_period(
    s: Floats,
    n: int,
    riders: Riders,
    accruals: PeriodAccruals,
    log_returns: Floats,
    step: int,
    date: int,
    first: int,
) -> None:
    """Pay the running charge, and update the estimate of the variance."""
    schedule = riders.schedule
    if len(riders.received):
        received = riders.received[date, first:]
        for i in range(n):
            value = s[CUSHION + i] + at(accruals.floor, step + 1, first + i) * s[GUARANTEED + i] + s[LIFT + i]
            pays = (value > 0.0) & (riders.always_pays | (s[IDLE + i] == 0.0))
            share = at(schedule.charge, date, first + i)
            share = share if pays else 0.0
            s[CUSHION + i] -= share * value
            s[RISKY + i] *= 1.0 - share if riders.buys_and_holds else 1.0
            received[i] = share * value * at(schedule.in_force, date + 1, first + i)
    if riders.target_volatility > 0.0:
        for i in range(n):
            decay, dt = at(schedule.decay, date, first + i), at(accruals.dt, step, first + i)
            weight = (1.0 - decay) / dt if dt > 0.0 else 0.0
            s[VARIANCE + i] = decay * s[VARIANCE + i] + weight * log_returns[i] * log_returns[i]
