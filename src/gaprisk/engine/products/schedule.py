"""A contract's riders, laid on its dates."""

from typing import NamedTuple

import numpy as np

from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.riders import SAME_TIME


class Events(NamedTuple):
    """Flows and lock-ins, by the index of their date. In a backtest those have a column for each path."""

    flow_dates: Integers  # (events,)
    flows: Integers  # (events,): places in the contract's cash_flows
    lock_in_dates: Integers


class Schedule(NamedTuple):
    """Where dates differ by path, all but `flow_starts` and `flow_shares` have a column for each."""

    in_force: Floats  # (dates,): the share of the investors who are still there
    deaths: Floats  # (dates,): the share who are paid a death benefit
    lock_in: Floats  # (dates,): the share of the value that is locked in
    charge: Floats  # (periods,): the share of the value paid to the issuer
    decay: Floats  # (periods,): the weight that volatility control leaves to the old variance
    flow_starts: Integers  # (dates + 1,): where each date's flows begin in the next two
    flow_amounts: Floats  # (flows,) in the contract's unit, and negative for a withdrawal
    flow_shares: Floats  # (flows,): how much of a premium is guaranteed; −1 for a withdrawal


def events_of(contract: Contract, times: Floats) -> Events:
    """Each falls on the first later date at or after its time, and is dropped if that is the maturity."""

    def dates_of(due: Floats) -> Integers:
        dates = np.maximum(np.searchsorted(times, due - SAME_TIME), 1)
        return dates[dates < times.size - 1]

    dates = [dates_of(contract.flow_times(flow)) for flow in contract.cash_flows or ()]
    return Events(
        np.concatenate([np.zeros(0, dtype=np.int64), *dates]),
        np.repeat(np.arange(len(dates)), [each.size for each in dates]),
        dates_of(contract.lock_in_times()),
    )


def schedule_of(contract: Contract, times: Floats, events: Events) -> Schedule:
    """`times` are (dates,) or (dates, paths). Nothing that falls on the last row is ever applied."""
    if isinstance(contract.guarantee_charge, str):
        raise TypeError("A fair charge must be solved for before the contract is run.")
    dt, control = np.diff(times, axis=0), contract.volatility_control
    paths = (np.arange(times.shape[1]),) if times.ndim == 2 else ()
    mortality = _hazard(contract.mortality_rate, contract.age, times)
    in_force = np.exp(-mortality - _hazard(contract.lapse_rate, contract.age, times))
    deaths, lock_in = np.zeros((2, *times.shape))
    if contract.death_benefit:
        deaths[1:] = in_force[:-1] * -np.expm1(-np.diff(mortality, axis=0))
    if contract.lock_in:
        lock_in[(events.lock_in_dates, *paths)] = contract.lock_in.share

    # Repeats of one flow on one date act as their sum does.
    flows = contract.cash_flows or ()
    count, which = max(len(flows), 1), events.flows[:, None] if paths else events.flows
    keys, places = np.unique(events.flow_dates * count + which, return_inverse=True)
    signed = np.array([flow.amount if flow.type == "premium" else -flow.amount for flow in flows])
    shares = np.array([flow.guaranteed_share if flow.type == "premium" else -1.0 for flow in flows])
    amounts = np.zeros((keys.size, *times.shape[1:]))
    np.add.at(amounts, (places.reshape(events.flow_dates.shape), *paths), signed[which] / contract.unit)
    return Schedule(
        in_force=in_force,
        deaths=deaths,
        lock_in=lock_in,
        charge=-np.expm1(-contract.guarantee_charge * dt),
        decay=np.exp2(-dt / (control.half_life if control else np.inf)),
        flow_starts=np.searchsorted(keys, np.arange(len(times) + 1) * count),
        flow_amounts=amounts,
        flow_shares=shares[keys % count],
    )


def _hazard(rates: float | tuple[float, ...], age: float, times: Floats) -> Floats:
    """The force of exit, integrated from today. It is constant within each year of the contract's age."""
    if not rates:
        return np.zeros(times.shape)
    forces = -np.log(np.maximum(1 - np.atleast_1d(rates), 1e-300))
    years = np.arange(forces.size)
    sums = np.cumsum(forces) - forces

    def since_start(ages: Floats | float) -> Floats:
        return np.interp(ages, years, sums) + forces[-1] * np.maximum(ages - years[-1], 0.0)

    return since_start(age + times) - since_start(age)
