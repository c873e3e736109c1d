"""A fund in plain Python, straight from the definitions, and random contracts to try it on.

It keeps two accounts in money, and shares no code or state variable with the compiled rule.
"""

from dataclasses import dataclass
from math import exp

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


def replay(contract, market, times, log_returns, log_bond, log_cash):
    """One `Date` for each time. Nothing is traded on the last."""
    strategy, new = contract.strategy, contract.exposure is None
    risky = contract.exposure or 0.0
    safe, peak, locked = contract.value - risky, contract.peak_value or 0.0, contract.locked
    pending, last_return, paid, dates = [0.0] * contract.execution_lag, 1.0, 0.0, []
    for k, time in enumerate(times):
        value = risky + safe
        on_date = k > 0 or contract.trades_today
        peak = max(peak, value) if on_date else peak
        floor, owed = own_floor(contract, time, log_bond[k], log_cash[k]), contract.guarantee
        if strategy.type == "tipp":
            floor, owed = max(floor, strategy.protection * peak), max(owed, strategy.protection * peak)
        breach = on_date and value <= floor
        if k == len(times) - 1:
            return [*dates, Date(value, floor, risky, 0.0, breach, paid, owed)]
        if strategy.type in ("constant_mix", "buy_and_hold"):
            target = strategy.weight * value
        else:
            locked = locked or (breach and contract.after_breach == "lock")
            if strategy.type == "eppi":
                multiplier = strategy.base_multiplier + last_return**strategy.exponent
            else:
                multiplier = strategy.multiplier
            target = 0.0 if locked else multiplier * (value - floor)
        if contract.max_exposure is not None:
            target = min(target, contract.max_exposure * value)
        target = max(target, 0.0, contract.min_exposure * value)
        order = target - max(risky + sum(pending), 0.0)
        if not (new and k == 0):
            if abs(order) <= contract.band * target or strategy.type == "buy_and_hold" or not on_date:
                order = 0.0
            elif contract.max_trade is not None:
                limit = contract.max_trade * contract.guarantee
                order = min(max(order, -limit), limit)
        pending.append(order)
        trade = max(pending.pop(0), -risky)
        cost = contract.transaction_cost * abs(trade)
        risky, safe = risky + trade, safe - trade - cost
        dates.append(Date(value, floor, risky, trade, breach, paid, owed))
        span, last_return = times[k + 1] - time, exp(log_returns[k])
        risky *= last_return
        returns = log_bond[k + 1] - log_bond[k], log_cash[k + 1] - log_cash[k]
        safe *= safe_growth(contract, market, safe, span, *returns)
        fee = (1 - exp(-contract.management_fee * span)) * max(risky + safe, 0.0)
        from_risky = fee * risky / (risky + safe) if fee and strategy.type == "buy_and_hold" else 0.0
        risky, safe = risky - from_risky, safe - (fee - from_risky)
        paid += cost + fee
    raise ValueError("There are no times.")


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
