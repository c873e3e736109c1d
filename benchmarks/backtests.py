"""Replays from every start date, against a plain Python fund that takes one start at a time."""

from time import process_time

import numpy as np

from gaprisk.engine.risk.backtest.run import backtest
from tests.engine.products import scalar
from tests.engine.risk.backtest.cases import request

RATE, YEARS, LIFE, SAMPLED = 0.03, 40, 1260, 100
MOVES = np.random.default_rng(0).normal(0.0002, 0.012, 252 * YEARS)


def main() -> None:
    asked = request({"log_returns": MOVES, "per_year": 252}, RATE, maturity=5, rebalancing="daily", starts={})
    backtest(asked.replace(starts=None))
    began = process_time()
    result = backtest(asked)
    ours = process_time() - began
    assert result.starts is not None
    times = np.arange(LIFE + 1) / 252
    bond, cash, began = (RATE * (times - 5)).tolist(), (RATE * times).tolist(), process_time()
    for life in result.starts.lives[:SAMPLED]:
        moves = MOVES[life.start_index :][:LIFE].tolist()
        last = scalar.replay(asked.contract, asked.market, times.tolist(), moves, bond, cash)[-1]
        assert abs(last.value - life.final_value) < 1e-8
    plain = (process_time() - began) * result.starts.count / SAMPLED
    print(f"Five years of daily CPPI from each of {result.starts.count:,} starts")
    for name, taken in (f"plain Python, scaled up from {SAMPLED} starts", plain), ("backtest", ours):
        print(f"  {name:<44}{taken:7.2f} s {plain / taken:6.1f}×")


if __name__ == "__main__":
    main()
