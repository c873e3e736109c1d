"""Funds in plain NumPy, straight from docs/contracts.md. Nothing here comes from gaprisk.

It keeps every path's outcome, and uses no variance reduction, compiled code or histogram.
"""

from math import ceil, exp, inf

import numpy as np

from tests.engine.figures.markets import Scenarios

PER_YEAR = {"daily": 252, "weekly": 52, "fortnightly": 26, "monthly": 12, "quarterly": 4}
DEFAULTS = {
    "max_exposure": None,
    "min_exposure": 0,
    "max_trade": None,
    "band": 0,
    "transaction_cost": 0,
    "management_fee": 0,
    "after_breach": "lock",
    "floor": {"type": "bond"},
    "exposure": None,
    "peak_value": 0,
    "locked": False,
}
HISTORY_PATHS = 20_000


def dates_of(contract):
    """Today, and dates that count back from maturity."""
    calendar, maturity = contract["rebalancing"], contract["maturity"]
    per_year = calendar["per_year"] if isinstance(calendar, dict) else PER_YEAR[calendar]
    periods = ceil(maturity * per_year - 1e-6)
    return np.round([0, *(maturity - np.arange(periods)[::-1] / per_year)], 9)


class Fund:
    """After maturity it holds each path's `value`, `loss`, `discount` and the rest."""

    def __init__(self, contract, market, paths):
        unknown = (
            contract.keys() - DEFAULTS.keys() - {"value", "guarantee", "maturity", "strategy", "rebalancing"}
        )
        assert not unknown, f"This simulator does not know {unknown}"
        self.terms, self.market, self.times = DEFAULTS | contract, market, dates_of(contract)
        self.strategy = contract["strategy"]
        self.risky = np.full(paths, float(self.terms["exposure"] or 0))
        self.peak, self.locked = self.terms["peak_value"], np.full(paths, self.terms["locked"])
        self.breached = np.zeros(paths, dtype=bool)
        self.shortfall, self.traded, self.costs, self.exposure_years = np.zeros((4, paths))
        self.last_return, self.date = 1.0, 0
        self.values, self.floors = [], []  # of the first few paths, on each date

    def visit(self, scenarios):
        """Live up to the next date, and do what is due on it."""
        rates, time = scenarios.rates, self.times[self.date]
        in_cash = self.terms["floor"]["type"] == "reserve"
        safe_price = np.exp(rates.log_cash) if in_cash else rates.bond(self.terms["maturity"])
        plain_floor = self._plain_floor(time, safe_price)
        if self.date == 0:
            self.floor, self.cushion = (
                plain_floor,
                np.full(scenarios.paths, self.terms["value"] - plain_floor),
            )
        else:
            self._live(time - self.times[self.date - 1], scenarios.price, safe_price, plain_floor)
        self.price, self.safe_price = scenarios.price, safe_price
        self._observe()
        self.date += 1
        if self.date < len(self.times):
            self._trade(self.times[self.date] - time)
        else:
            owed = np.maximum(self.terms["guarantee"], self.strategy.get("protection", 0) * self.peak)
            self.loss = np.maximum((owed - self.floor) * (abs(owed - self.floor) > 1e-9) - self.cushion, 0)
            self.discount = np.exp(-rates.log_cash) * np.ones(scenarios.paths)

    def _plain_floor(self, time, safe_price):
        floor, guarantee = self.terms["floor"], self.terms["guarantee"]
        match floor["type"]:
            case "bond":
                return guarantee * safe_price
            case "reserve":
                return floor["start"] * safe_price
            case "fixed":
                return floor["level"]
        return floor["start"] + (guarantee - floor["start"]) * time / self.terms["maturity"]

    def _live(self, dt, price, safe_price, next_floor):
        """The cushion is carried, since value − floor would lose a tiny one to rounding."""
        self.last_return, riskless = price / self.price, safe_price / self.safe_price
        lending = exp(self.market["reserve_yield"] * dt) if "reserve_yield" in self.market else riskless
        borrowing = riskless * exp(self.market.get("borrowing_spread", 0) * dt)
        growth = np.where(self.floor + self.cushion < self.risky, borrowing, lending)
        lead = self.floor * growth - next_floor
        lead *= abs(lead) > 1e-13 * next_floor
        self.cushion = self.cushion * growth + self.risky * (self.last_return - growth) + lead
        self.floor, self.risky = next_floor, self.risky * self.last_return
        self._pay((1 - exp(-self.terms["management_fee"] * dt)) * np.maximum(self.floor + self.cushion, 0))

    def _observe(self):
        self.value = self.floor + self.cushion
        self.peak = np.maximum(self.peak, self.value)
        ratchet = np.maximum(self.strategy.get("protection", 0) * self.peak - self.floor, 0)
        self.floor, self.cushion = self.floor + ratchet, self.cushion - ratchet
        self.shortfall = np.where(self.breached, self.shortfall, np.maximum(-self.cushion, 0))
        self.breached |= self.cushion <= 0
        if len(self.times) <= 61:
            self.values.append(self.value[:HISTORY_PATHS].copy())
            self.floors.append(self.floor[:HISTORY_PATHS].copy())

    def _trade(self, dt):
        terms, target = self.terms, self._target()
        trade = target - self.risky
        if self.date > 1 or terms["exposure"] is not None:
            limit = inf if terms["max_trade"] is None else terms["max_trade"] * terms["guarantee"]
            dropped = (abs(trade) <= terms["band"] * target) | (self.strategy["type"] == "buy_and_hold")
            trade = np.where(dropped, 0, np.clip(trade, -limit, limit))
        self.risky = self.risky + trade
        self.traded += abs(trade)
        self.exposure_years += dt * self.risky / np.where(self.value > 0, self.value, inf)
        self._pay(terms["transaction_cost"] * abs(trade))

    def _target(self):
        terms, strategy = self.terms, self.strategy
        if "weight" in strategy:
            target, self.cash_locked = strategy["weight"] * self.value, np.zeros_like(self.locked)
        else:
            self.locked |= (self.cushion <= 0) & (terms["after_breach"] == "lock")
            self.cash_locked = self.locked | (self.cushion <= 0)
            if strategy["type"] == "eppi":
                multiplier = strategy["base_multiplier"] + self.last_return ** strategy["exponent"]
            else:
                multiplier = strategy["multiplier"]
            target = np.where(self.cash_locked, 0, multiplier * self.cushion)
        if terms["max_exposure"] is not None:
            target = np.minimum(target, terms["max_exposure"] * self.value)
        return np.maximum(np.maximum(target, 0), terms["min_exposure"] * self.value)

    def _pay(self, amount):
        self.cushion = self.cushion - amount
        self.costs += amount


def run(model, market, contracts, paths, *, real_world, seed=0):
    """The contracts' funds at maturity, all on the same paths."""
    scenarios = Scenarios(model, market, real_world, paths, np.random.default_rng([seed, real_world]))
    funds = [Fund(contract, market, paths) for contract in contracts]
    times = np.unique(np.concatenate([fund.times for fund in funds]))
    for time, dt in zip(times, np.diff(times, prepend=0), strict=True):
        if dt:
            scenarios.advance(dt)
        for fund in funds:
            if time in fund.times:
                fund.visit(scenarios)
    return funds


def run_both(model, market, contracts, paths, seed=0):
    """For each contract, its fund under the risk-neutral measure and in the real world."""
    pricing = run(model, market, contracts, paths, real_world=False, seed=seed)
    if model["type"] != "gou" and not model.get("real_world"):
        return list(zip(pricing, pricing, strict=True))
    return list(zip(pricing, run(model, market, contracts, paths, real_world=True, seed=seed), strict=True))
