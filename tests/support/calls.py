"""A small call of each public function. `gaprisk` and a `Client` both take it."""

from functools import cache
from pathlib import Path

import pandas as pd
from arch.data import sp500
from threadpoolctl import threadpool_limits

import gaprisk as g

EXAMPLES = Path(__file__).parents[2] / "examples"
MODEL = {
    "type": "jump_diffusion",
    "volatility": 0.15,
    "arrivals": {"type": "poisson", "intensity": 1},
    "jumps": {"type": "normal", "mean": -0.12, "stdev": 0.06},
}
MARKET_AND_MODEL = {"model": MODEL, "market": {"rate": 0.02}}


def guarantee(**changes):
    strategy = {"type": "cppi", "multiplier": 5}
    return {
        "value": 100,
        "guarantee": 95,
        "maturity": 1,
        "strategy": strategy,
        "rebalancing": "monthly",
    } | changes


def prices():
    return sp500.load()["Adj Close"]["2007":"2009"]


def _calls():
    one, sampled = MARKET_AND_MODEL | {"contract": guarantee()}, {"paths": 2000, "seed": 1}
    model, book = g.JumpDiffusion(**MODEL), pd.read_csv(EXAMPLES / "made-up-book.csv")
    calendars = {"type": "rebalancing", "values": ["monthly", {"per_year": 3}]}
    search = guarantee(strategy={"type": "cppi"}, rebalancing="continuous")
    funds = [
        g.PortfolioFund(name=name, expected_return=0.01, value_at_risk=risk)
        for name, risk in (("<b>A</b>", 0.05), ("B\x1b[2J", 0.02))
    ]
    return {
        "simulate": [g.Simulation(**one, **sampled)],
        "compare": [
            g.Comparison(**MARKET_AND_MODEL, **sampled, contracts=[guarantee(), guarantee(value=110)])
        ],
        "simulate_sweep": [g.SimulatedSweep(**one, **sampled, vary=calendars)],
        "simulate_multiplier": [
            g.SimulatedMultiplierSearch(
                **MARKET_AND_MODEL,
                **sampled,
                contract=guarantee(strategy={"type": "cppi"}),
                target={"metric": "breach_probability", "value": 0.05},
            )
        ],
        "value_book": [
            g.Valuation(
                **MARKET_AND_MODEL,
                **sampled,
                contracts=book,
                as_of="2028-01-05",
                stresses=[{"name": "Crash", "crash": 0.2}],
            )
        ],
        "backtest": [
            g.Backtest(data=prices(), market={"rate": 0.02}, contract=guarantee(), starts={"every": 50})
        ],
        "calibrate": [prices()[::-1], "merton"],
        "fit_option_chain": [
            g.read_chain(EXAMPLES / "made-up-chain.csv"),
            "merton",
            g.OptionSettings(starts=1),
        ],
        "gap_risk": [g.GapRisk(**one)],
        "find_multiplier": [
            g.MultiplierSearch(
                **MARKET_AND_MODEL, contract=search, target={"metric": "gap_fee", "value": 0.1}
            )
        ],
        "sweep": [g.Sweep(**one, vary={"type": "multiplier", "values": [3, 4]})],
        "asset_risk": [model, 0.1, [0.99], g.Market(rate=0.02)],
        "portfolio_risk": [funds, [[1, 0.3], [0.3, 1]]],
        "price_options": [model, g.Market(rate=0.02), 100, [g.Option(type="put", strike=90, maturity=1)]],
    }


CALLS = _calls()


def call(caller, name):
    return getattr(caller, name)(*CALLS[name], **{"weights": [0.5, 0.5]} if name == "portfolio_risk" else {})


@cache
def local(name):
    # As in the service. More threads add up in another order, which moves a fit's ninth digit.
    with threadpool_limits(1, "blas"):
        return call(g, name)
