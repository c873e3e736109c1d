"""A backtest's request."""

from typing import Annotated, Literal

from pydantic import Discriminator, Tag

from gaprisk.app.calibrations.schemas import Data
from gaprisk.app.datasets.store import DatasetReference
from gaprisk.app.jobs.inputs import ModelInput
from gaprisk.app.jobs.kinds import JobRequest
from gaprisk.engine.core.spec import Rate, field
from gaprisk.engine.market.market import Market, rate_kind
from gaprisk.engine.market.rates import Curve
from gaprisk.engine.risk.backtest.rates import Published, RateHistory
from gaprisk.engine.risk.backtest.request import BacktestOptions


class RateDataset(Published, DatasetReference):
    """Past rates in a stored dataset. Each is taken as a flat curve until the next."""

    type: Literal["dataset"] = "dataset"


PastRateInput = Annotated[
    Annotated[Rate, Tag("constant")]
    | Annotated[Curve, Tag("curve")]
    | Annotated[RateHistory, Tag("history")]
    | Annotated[RateDataset, Tag("dataset")],
    Discriminator(
        rate_kind,
        custom_error_type="rate_type",
        custom_error_message="Give a number, or an object whose type is dataset, history or curve. "
        "A backtest needs the rates that were seen, not a model of them",
    ),
]


class PastMarketInput(Market):
    """What money earned and cost."""

    rate: PastRateInput = field(  # type: ignore[assignment]
        "A yearly decimal, continuously compounded; or a curve, or past rates, inline or in a dataset.", 0.01
    )


class BacktestRequest(BacktestOptions, JobRequest):
    """One contract on one history."""

    data: Data = field(
        "A stored dataset of prices or returns, or the observations themselves.",
        {"prices": [100, 101.2, 99.8], "per_year": 12},
    )
    market: PastMarketInput = field("Rates and yields.", {"rate": 0.01})
    model: ModelInput | None = field("For OBPI alone: the model that prices its calls.", None, default=None)
