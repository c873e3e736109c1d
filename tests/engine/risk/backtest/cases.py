"""Short ways to write a backtest."""

import numpy as np

from gaprisk.engine.risk.backtest.request import Backtest
from gaprisk.engine.risk.backtest.run import backtest


def request(data, rate=0.03, *, market=None, multiplier=4, **fields):
    """Fields that a backtest does not have are terms of the contract."""
    own = {name: fields.pop(name) for name in Backtest.model_fields if name in fields}
    strategy = {"type": "cppi", "multiplier": multiplier}
    contract = {"value": 100, "guarantee": 100, "maturity": 1, "strategy": strategy, "rebalancing": "monthly"}
    return Backtest(
        **{"data": data, "market": {"rate": rate, **(market or {})}, "contract": contract | fields, **own}
    )


def run(*args, **fields):
    return backtest(request(*args, **fields))


def weekdays(first, last, without=()):
    days = np.arange(first, np.datetime64(last) + 1, dtype="datetime64[D]")
    return days[np.is_busday(days, holidays=list(without))]


def walk(dates, per_year=252, seed=0, volatility=0.2):
    """Made-up prices on these dates."""
    moves = np.random.default_rng(seed).normal(0.05 / per_year, volatility / per_year**0.5, len(dates))
    return {"prices": 100 * np.exp(np.cumsum(moves)), "dates": dates, "per_year": per_year}


def codes(result):
    return {warning.code for warning in result.warnings}


def column(result, name):
    return np.array([getattr(mark, name) for mark in result.replay.series])
