"""The requests for an asset's and a portfolio's risk."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from gaprisk.app.core.fields import Text
from gaprisk.app.datasets.store import DatasetReference
from gaprisk.app.jobs.inputs import MODEL_EXAMPLE, MarketInput, ModelInput
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Fraction, Level, Number, Spec, field

MAX_FUNDS = 200
MAX_MODELLED_FUNDS = 25

Horizon = Annotated[Number, Field(ge=1e-6, le=100)]
Correlations = Annotated[tuple[Annotated[Number, Field(ge=-1, le=1)], ...], Field(max_length=MAX_FUNDS)]

_MODEL = {**MODEL_EXAMPLE, "real_world": {"type": "expected_return", "expected_return": 0.07}}
_MARKET = "Needed only for a model that grows at the interest rate: one with premia, or with no real_world."


class AssetRiskRequest(Spec):
    """A model and a holding period."""

    model: ModelInput = field("How the asset moves.", _MODEL)
    market: MarketInput | None = field(_MARKET, {"rate": 0.01}, default=None)
    horizon: Horizon = field("In years: ten trading days are 10/252.", 0.04)
    levels: list[Level] = field(
        "Confidence levels, as decimals.", [0.99], default=[0.95, 0.99], min_length=1, max_length=20
    )


class FundInput(Spec):
    """A fund: its two figures, or a model from which they follow."""

    name: Text | None = field("Your own name for it.", "Event driven", default=None)
    expected_return: Number | None = field(
        "Over the horizon, as a decimal. Null: from the model.", 0.006, default=None, ge=-1, le=1e6
    )
    value_at_risk: Fraction | None = field(
        "As a decimal of the fund's value. Null: from the model.", 0.05, default=None
    )
    model: ModelInput | None = field("How the fund moves.", None, default=None)
    data: DatasetReference | None = field(
        "The fund's prices or returns, from which its correlations are estimated.", None, default=None
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.model is not None and self.value_at_risk is not None:
            raise InputError("/model", "Give either a model or a value_at_risk.")
        for name in ("value_at_risk", "expected_return"):
            if self.model is None and getattr(self, name) is None:
                raise InputError(f"/{name}", f"Give the fund's {name}, or a model.")
        return self


class PortfolioRequest(Spec):
    """Funds and their correlations, with either weights or a limit within which to choose them."""

    funds: list[FundInput] = field(
        f"Up to {MAX_FUNDS}, of which {MAX_MODELLED_FUNDS} may have a model.",
        [
            {"expected_return": 0.006, "value_at_risk": 0.05},
            {"expected_return": 0.004, "value_at_risk": 0.02},
        ],
        min_length=1,
        max_length=MAX_FUNDS,
    )
    correlations: tuple[Correlations, ...] | None = field(
        "Of the funds' returns, a row for each fund. Null: estimated from each fund's data.",
        [[1, 0.4], [0.4, 1]],
        default=None,
        max_length=MAX_FUNDS,
    )
    weights: tuple[Fraction, ...] | None = field(
        "Decimals that sum to 1, one for each fund.", None, default=None, max_length=MAX_FUNDS
    )
    max_value_at_risk: Fraction | None = field(
        "Find the long-only weights that earn most within this VaR, a decimal of the portfolio's value.",
        0.03,
        default=None,
    )
    horizon: Horizon | None = field("For funds with a model, in years.", 0.0833, default=None)
    level: Level = field("For funds with a model: the VaR's confidence level.", 0.99, default=0.99)
    market: MarketInput | None = field(_MARKET, {"rate": 0.01}, default=None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        with_data = [fund.data is not None for fund in self.funds]
        if any(with_data) if self.correlations is not None else not all(with_data):
            raise InputError("/correlations", "Give either correlations, or data for every fund.")
        modelled = sum(fund.model is not None for fund in self.funds)
        if modelled and self.horizon is None:
            raise InputError("/horizon", "Funds with a model need a horizon, in years.")
        if modelled > MAX_MODELLED_FUNDS:
            raise InputError(
                "/funds", f"At most {MAX_MODELLED_FUNDS} funds may have a model. Give the others' figures."
            )
        return self
