"""Backtests as a kind of job."""

import numpy as np

from gaprisk.app.backtests.download import router
from gaprisk.app.backtests.job import freeze, work
from gaprisk.app.backtests.schemas import BacktestRequest
from gaprisk.app.features import Feature
from gaprisk.app.jobs.kinds import JobKind
from gaprisk.engine.market.history import KINDS
from gaprisk.engine.risk.backtest.request import CONTRACT_EXAMPLE
from gaprisk.engine.risk.backtest.result import BacktestResult

# Made up, so that the examples run without a dataset.
_RETURNS = np.random.default_rng(0).normal(0.006, 0.04, 120).round(3).tolist()
_RETURNS[9] = -0.22
_REPLAY = {
    "data": {"returns": _RETURNS, "per_year": 12},
    "market": {"rate": 0.03},
    "contract": CONTRACT_EXAMPLE,
}

BACKTEST = JobKind(
    name="backtest",
    path="backtests",
    description="Replays a contract through history: from the data's first date, from every date in a range "
    "(`starts`), or against the forecasts of a model fitted to a rolling window (`out_of_sample`).",
    request=BacktestRequest,
    result=BacktestResult,
    freeze=freeze,
    work=work,
    router=router,
    bulky=[
        *(f"request.data.{name}" for name in (*KINDS, "dates")),
        "request.market.rate.rates",
        "request.market.rate.dates",
        "result.replay.series",
        "result.starts.lives",
        "result.out_of_sample.forecasts",
    ],
    examples={
        "One year of made-up monthly returns, with a crash": _REPLAY,
        "Every start in ten years": _REPLAY | {"starts": {}},
        "Forecasts from a rolling three years": _REPLAY | {"out_of_sample": {"family": "gbm", "seed": 7}},
    },
)

feature = Feature(job_kinds=[BACKTEST])
