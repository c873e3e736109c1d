"""A fund in plain Python, straight from the definitions, and random contracts to try it on.

It keeps two accounts in money, and shares no code or state variable with the compiled rule.
"""

from dataclasses import dataclass
from math import exp, log, sqrt

import numpy as np

from gaprisk.engine.market.market import Market
from gaprisk.engine.products.contract import Contract

STRATEGIES = ("cppi", "tipp", "eppi", "constant_mix", "buy_and_hold")


@dataclass
class Date:
    value: float
    floor: float
    held: float
    trade: float
    breach: bool
    paid: float  # costs and fees before this date's trade
    owed: float
    payment: float = 0.0  # by the issuer, for the share in force
    income: float = 0.0  # likewise
    flow: float = 0.0


def own_floor(contract, time, log_bond, log_cash):
    floor = contract.floor
    match floor.type:
        case "bond":
            return contract.guarantee * exp(log_bond)
        case "fixed":
            return floor.level
        case "linear":
            return floor.start + (contract.guarantee - floor.start) * time / contract.maturity
    return floor.start * exp(log_cash)


def safe_growth(contract, market, safe, span, bond_return, cash_return):
    riskless = cash_return if contract.floor.type == "reserve" else bond_return
    if safe < 0:
        return exp(riskless + market.borrowing_spread * span)
    return exp(riskless if market.reserve_yield is None else market.reserve_yield * span)


def survival(rates, time):
    rates = rates if isinstance(rates, tuple) else (rates,)
    years = range(int(time) + 1)
    return np.prod([(1 - rates[min(year, len(rates) - 1)]) ** min(time - year, 1) for year in years])


def flows_between(contract, start, end):
    """Those that are due after `start` and by `end`."""
    for flow in contract.cash_flows or ():
        count = int(contract.maturity * flow.per_year) + 1 if flow.per_year else 1
        for time in (flow.first + n / (flow.per_year or 1) for n in range(count)):
            if start + 1e-6 < time <= min(end, flow.last or end) + 1e-6:
                yield flow


def locks_in_between(contract, start, end):
    terms = contract.lock_in
    times = (contract.maturity - n / terms.per_year for n in range(2000)) if terms else ()
    return any(start + 1e-6 < time <= end + 1e-6 and time >= (terms.first or 0) - 1e-6 for time in times)


def replay(contract, market, times, log_returns, log_bond, log_cash, calendar=None):
    """One `Date` for each time. Nothing is traded on the last. Flows go by `calendar`, if given."""
    strategy, new, control = contract.strategy, contract.exposure is None, contract.volatility_control
    calendar = times if calendar is None else calendar
    protection, holds = getattr(strategy, "protection", 0), strategy.type == "buy_and_hold"
    held = risky = contract.exposure or 0.0
    safe, peak, locked = contract.value - risky, contract.peak_value or 0.0, contract.locked
    pending, last_return, paid, dates = [0.0] * contract.execution_lag, 1.0, 0.0, []
    guarantee, variance = contract.guarantee, control.initial_volatility**2 if control else 0
    ended, charge, in_force, alive = False, 0.0, 1.0, 1.0
    # Two accounts in money cannot hold a cushion of exactly 0, as a settlement leaves.
    dust = 1e-13 * contract.unit * (contract.settlement == "breach")

    def floor_now(k):
        own = own_floor(contract, times[k], log_bond[k], log_cash[k])
        return max(guarantee * exp(log_bond[k]) if contract.floor.type == "bond" else own, protection * peak)

    for k, time in enumerate(times):
        if ended:
            dates.append(Date(0.0, 0.0, 0.0, 0.0, False, paid, 0.0))
            continue
        before = value = risky + safe
        on_date = k > 0 or contract.trades_today
        peak = max(peak, value) if on_date else peak
        floor, owed = floor_now(k), max(guarantee, protection * peak)
        breach = on_date and value <= floor + dust
        was_alive, alive = alive, survival(contract.mortality_rate, time)
        deaths, in_force = in_force * (1 - alive / was_alive), alive * survival(contract.lapse_rate, time)
        payment, income = contract.death_benefit * deaths * max(owed - value, 0), charge * in_force
        if k == len(times) - 1:
            payment += in_force * max(owed - value, 0)
            return [*dates, Date(value, floor, risky, 0.0, breach, paid, owed, payment, income)]
        if breach and contract.settlement == "breach":
            safe, payment = safe + floor - value, payment + in_force * max(floor - value, 0)
        settled = risky + safe
        if k and locks_in_between(contract, calendar[k - 1], calendar[k]):
            guarantee = max(guarantee, contract.lock_in.share * settled)
        for flow in flows_between(contract, calendar[k - 1], calendar[k]) if k else ():
            if flow.type == "premium":
                bought = strategy.weight * flow.amount if holds else 0.0
                risky, safe, peak = risky + bought, safe + flow.amount - bought, peak + flow.amount
                guarantee += flow.guaranteed_share * flow.amount
            elif flow.amount >= risky + safe:
                ended = True
                break
            else:
                share = flow.amount / (risky + safe)
                sold = share * risky if holds else 0.0
                risky, safe = risky - sold, safe - flow.amount + sold
                guarantee, peak = guarantee * (1 - share), peak * (1 - share)
        if ended:
            dates.append(Date(before, floor, 0.0, 0.0, breach, paid, owed, payment, income, -settled))
            continue
        value, new_floor, idle = risky + safe, floor_now(k), False
        if strategy.type in ("constant_mix", "buy_and_hold"):
            target = strategy.weight * value
        else:
            idle = on_date and value - new_floor <= contract.lock_buffer * new_floor + dust
            locked = locked or ((breach or idle) and contract.after_breach == "lock")
            idle = idle or locked
            if strategy.type == "eppi":
                multiplier = strategy.base_multiplier + last_return**strategy.exponent
            else:
                multiplier = strategy.multiplier
            target = 0.0 if idle else multiplier * (value - new_floor)
        if control:
            target *= min(control.max_scale, control.target / sqrt(variance))
        if contract.max_exposure is not None:
            target = min(target, contract.max_exposure * value)
        target = max(target, 0.0, contract.min_exposure * value)
        order = target - max(risky + sum(pending), 0.0)
        if not (new and k == 0):
            if abs(order) <= contract.band * target or holds or not on_date:
                order = 0.0
            elif contract.max_trade is not None:
                limit = contract.max_trade * guarantee
                order = min(max(order, -limit), limit)
            if contract.max_exposure_change is not None and on_date and not holds:
                limit = contract.max_exposure_change * guarantee
                order = min(max(risky + order, held - limit), held + limit) - risky
        pending.append(order)
        trade = max(pending.pop(0), -risky)
        cost = contract.transaction_cost * abs(trade)
        held, safe = risky + trade, safe - trade - cost
        dates.append(Date(before, floor, held, trade, breach, paid, owed, payment, income, value - settled))
        span, last_return = times[k + 1] - time, exp(log_returns[k])
        returns = log_bond[k + 1] - log_bond[k], log_cash[k + 1] - log_cash[k]
        if contract.underlying:
            last_return = max(exp(returns[1]) + contract.underlying.beta * (last_return - exp(returns[1])), 0)
        if control:
            weight = 2 ** (-span / control.half_life)
            variance = weight * variance + (1 - weight) * log(last_return) ** 2 / span
        risky = held * last_return
        safe *= safe_growth(contract, market, safe, span, *returns)
        fee = (1 - exp(-contract.management_fee * span)) * max(risky + safe, 0.0)
        charge = 0.0 if idle else (1 - exp(-contract.guarantee_charge * span)) * max(risky + safe - fee, 0.0)
        from_risky = (fee + charge) * risky / (risky + safe) if holds else 0.0
        risky, safe = risky - from_risky, safe - (fee + charge - from_risky)
        paid += cost + fee
    return dates


def random_riders(seed, strategy, **fixed):
    """Like `random_case`, with each rider there about two times in five."""
    contract, market = random_case(seed, strategy, **fixed)
    draws, money = np.random.default_rng([seed, 1, STRATEGIES.index(strategy)]), contract.value
    between = draws.uniform
    flows = [
        {"type": "premium", "amount": between(0, 0.2) * money, "first": 1 / 12, "per_year": 12},
        {
            "type": "premium",
            "amount": money / 3,
            "first": between(0.1, 2),
            "guaranteed_share": between(0, 1.3),
        },
        {"type": "withdrawal", "amount": between(0, 0.5) * money, "first": 0.25, "per_year": 4, "last": 1.25},
        {"type": "withdrawal", "amount": money / 300, "first": between(0.01, 1), "per_year": 52},
    ]
    control = {"target": between(0.05, 0.3), "initial_volatility": 0.2, "half_life": between(0.05, 1)}
    riders = {
        "settlement": "breach",
        "guarantee_charge": between(0, 0.04),
        "cash_flows": [flows[index] for index in draws.permutation(4)[: draws.integers(1, 5)]],
        "lock_in": {
            "share": between(0.7, 1.03),
            "per_year": float(draws.choice([1, 5, 12])),
            "first": seed % 2 / 2,
        },
        "volatility_control": control | {"max_scale": between(0.8, 2)},
        "lock_buffer": between(0, 0.08),
        "max_exposure_change": between(0.01, 0.3),
        "lapse_rate": [0.2, 0.05] if seed % 2 else 0.1,
        "mortality_rate": 0.05 if seed % 3 else [0.02, 0.3, 0.1],
        "death_benefit": True,
        "underlying": {"beta": between(-0.5, 1.5)},
    }
    riders = {name: term for name, term in riders.items() if draws.random() < 0.4}
    if riders.keys() & {"settlement", "cash_flows", "lock_in"}:
        riders["floor"] = {"type": "bond"}
    if "max_exposure_change" in riders:
        riders |= {"max_trade": None, "execution_lag": 0}
    return contract.replace(**riders | fixed), market


def random_case(seed, strategy, **fixed):
    """A contract and a market in which each term is there about one time in three."""
    draws = np.random.default_rng([seed, STRATEGIES.index(strategy)])
    between, money = draws.uniform, float(draws.choice([1, 100, 2.5e7]))

    def some(**terms):
        return {name: term for name, term in terms.items() if seed % 8 and draws.random() < 0.35}

    rules = {
        "cppi": {"multiplier": between(1, 7)},
        "tipp": {"multiplier": between(1, 7), "protection": between(0.6, 0.95)},
        "eppi": {"base_multiplier": between(0, 5), "exponent": between(-3, 4)},
    }
    floors = [
        {"type": "fixed", "level": between(0.6, 0.95) * money},
        {"type": "linear", "start": between(0.6, 0.95) * money},
        {"type": "reserve", "start": between(0.6, 0.95) * money},
    ]
    terms = some(
        max_exposure=between(0.5, 2.5),
        min_exposure=between(0, 0.3),
        max_trade=between(0.01, 0.3),
        band=between(0, 0.3),
        transaction_cost=between(0, 0.02),
        management_fee=between(0, 0.03),
        after_breach="resume",
        floor=floors[seed % 3],
        execution_lag=int(draws.integers(1, 4)),
        peak_value=between(0.9, 1.25) * money,
        exposure=between(0, 1.5) * money,
    )
    if strategy in rules and "after_breach" not in terms and seed % 8 == 1:
        terms["locked"] = True
    if "exposure" in terms and seed % 2:
        terms["trades_today"] = False
    essentials = {
        "value": money,
        "guarantee": between(0.7, 1.06) * money,
        "maturity": between(0.5, 2),
        "strategy": {"type": strategy, **rules.get(strategy, {"weight": between(0, 1.8)})},
        "rebalancing": "monthly",
    }
    yields = some(reserve_yield=between(0, 0.06), borrowing_spread=between(0, 0.03))
    return Contract(**essentials | terms | fixed), Market(rate=0.03, **yields)
