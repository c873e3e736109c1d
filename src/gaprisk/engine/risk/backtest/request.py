"""What to backtest."""

from typing import Literal, Self

from pydantic import model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Day, Level, Number, Spec, Whole, field
from gaprisk.engine.market.history import History
from gaprisk.engine.models.assets import Model
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.risk.backtest.rates import PastMarket
from gaprisk.engine.simulation.request import SamplingOptions, Seed

CONTRACT_EXAMPLE = {
    "value": 100,
    "guarantee": 100,
    "maturity": 1,
    "strategy": {"type": "cppi", "multiplier": 5},
    "rebalancing": "monthly",
}


class Starts(Spec):
    """Starts the contract anew on every date in a range. Those that outlive the data are left out."""

    first: Day | None = field("The first start. Null: the data's first date.", None, default=None)
    last: Day | None = field("The last start. Null: the last that matures in the data.", None, default=None)
    every: Whole = field("Observations from one start to the next.", 1, default=1, ge=1, le=1_000_000)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first and self.last and self.last < self.first:
            raise InputError("/last", f"It is before the first start, {self.first}.")
        return self


class OutOfSample(Spec):
    """Fits a model to a rolling window, forecasts the contract that starts at its end, and checks it."""

    family: Literal["gbm", "merton", "kou", "gumbel", "best", "gou", "garch"] = field(
        "As in a calibration.", "gbm"
    )
    method: str | None = field("As in a calibration. Null: the default.", None, default=None, max_length=64)
    window: Number = field("Years of history behind each fit.", 3, default=3.0, gt=0, le=200)
    step: Number | None = field(
        "Years from one forecast to the next. Null: the maturity, so that no two overlap.",
        None,
        default=None,
        ge=1e-6,
        le=200,
    )
    paths: Whole = field("Simulated paths in each forecast.", 10_000, default=10_000, ge=100, le=1_000_000)
    seed: Seed = SamplingOptions.model_fields["seed"]  # type: ignore[assignment]
    levels: tuple[Level, ...] = field(
        "Confidence levels of the VaR, as decimals.",
        [0.95],
        default=(0.95, 0.99),
        min_length=1,
        max_length=20,
    )


class BacktestOptions(Spec):
    """Everything in a backtest that names no stored record."""

    contract: Contract = field("The guarantee and the fund's terms, as of each start.", CONTRACT_EXAMPLE)
    starts: Starts | None = field("Replay from every date in a range.", None, default=None)
    out_of_sample: OutOfSample | None = field("Test a model's forecasts.", None, default=None)


class Backtest(BacktestOptions):
    """One contract on one history."""

    data: History = field("Prices or returns of the risky asset.", {"prices": [100, 101], "per_year": 12})
    market: PastMarket = field("Rates and yields.", {"rate": 0.01})
    model: Model | None = field("For OBPI alone: the model that prices its calls.", None, default=None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.starts and self.out_of_sample:
            raise InputError("/starts", "An out-of-sample test picks its own starts. Give one or the other.")
        if self.contract.guarantee_charge == "fair":
            raise InputError(
                "/contract/guarantee_charge",
                "A fair guarantee_charge needs a model. Find it with a simulation, and give the rate here.",
            )
        if self.contract.underlying and self.contract.underlying.residual_volatility:
            raise InputError(
                "/contract/underlying/residual_volatility",
                "History holds no residual_volatility of an underlying. Leave it out, or give the fund's own "
                "prices as the data.",
            )
        needs_model = not self.contract.traded and not self.out_of_sample
        if needs_model and self.model is None:
            raise InputError(
                "/model", "OBPI buys calls, which a history of prices does not price. Give a model for them."
            )
        if self.model is not None and not needs_model:
            cause = "Each forecast fits its own model" if self.out_of_sample else "Only OBPI needs a model"
            raise InputError("/model", f"{cause}. Leave this out.")
        return self
