"""The figures that simulations and instant answers share."""

from importlib.metadata import version
from typing import Literal

from pydantic import BaseModel, ConfigDict

from gaprisk.engine.core.hooks import Viewable
from gaprisk.engine.core.spec import field

ENGINE_VERSION = version("gaprisk")
BINS = 50
PERCENTILES = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)


class Result(Viewable, BaseModel):
    """A frozen output. NaN and infinity cannot get into one."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, json_schema_serialization_defaults_required=True
    )


class Estimate(Result):
    """A figure and its uncertainty."""

    value: float = field("The figure, in the unit of the field that holds it.", 0.0046)
    standard_error: float | None = field(
        "In the same unit. Null for a deterministic method.", 0.00002, default=None
    )

    def __float__(self) -> float:
        return self.value

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)


class Caveat(Result):
    """A warning: a reason to doubt a figure."""

    code: str = field("A stable name for this kind of warning.", "thin_tail")
    message: str = field("What is doubtful, and what to do about it.", "Only 12 paths lie beyond the VaR.")


class Tail(Result):
    """Value at risk and expected shortfall at one level."""

    level: float = field("Confidence level, as a decimal.", 0.99)
    value_at_risk: Estimate | None = field(
        "The smallest loss not exceeded with that probability, in money.", {"value": 0.104}
    )
    expected_shortfall: Estimate | None = field(
        "The mean loss over the worst 1 − level of outcomes, in money.", {"value": 0.187}
    )


class Percentile(Result):
    """A percentile of the final value."""

    level: float = field("The probability of ending at or under the value.", 0.05)
    value: float = field("In money.", 0.98)
    standard_error: float | None = field("In money. Null for a deterministic method.", 0.0002, default=None)


class Distribution(Result):
    """A histogram."""

    edges: list[float] = field("Bin edges, rising, in money. One more than there are bins.", [0, 0.1, 0.2])
    probabilities: list[float] = field("The probability of each bin.", [0.46, 0.01])
    standard_errors: list[float] | None = field(
        "Of each probability. Null for a deterministic method.", [0.0005, 0.0001], default=None
    )


class YearFlows(Result):
    """What the issuer expects to pay and to receive in one year."""

    year: int = field("1 is from today to a year on, that day included.", 1)
    payments: Estimate = field("In money.", {"value": 0.0009})
    income: Estimate = field("From the running charge, in money.", {"value": 0.0025})


class Price(Result):
    """What the guarantee costs."""

    gap_fee: Estimate | None = field(
        "The discounted risk-neutral mean of the issuer's loss, in money.", {"value": 0.0046}
    )
    charge_income: Estimate | None = field(
        "The same mean of the running charge, in money. Null without one.", None, default=None
    )
    net_value: Estimate | None = field("The gap fee less that income, in money.", None, default=None)
    fair_charge: Estimate | None = field(
        'For a guarantee_charge of "fair": the rate, as a yearly decimal. Null if there is none.',
        None,
        default=None,
    )
    by_year: list[YearFlows] | None = field(
        "If asked for: each year's part of the gap fee and of the income.", None, default=None
    )


class Shortfall(Result):
    """Floor less value at the first breach, counting 0 where there is none."""

    mean: Estimate | None = field("In money.", {"value": 0.0064})
    stdev: Estimate | None = field("In money.", {"value": 0.024})


class Risk(Result):
    """The issuer's loss: the sum of its payments, undiscounted."""

    measure: Literal["real_world", "risk_neutral"] = field("The measure of these figures.", "real_world")
    loss_probability: Estimate | None = field("The probability that the issuer pays.", {"value": 0.47})
    breach_probability: Estimate | None = field(
        "The probability that the value reaches the floor on any date.", {"value": 0.47}
    )
    expected_loss: Estimate | None = field("In money.", {"value": 0.0066})
    conditional_expected_loss: Estimate | None = field(
        "The mean loss when there is one, in money.", {"value": 0.014}
    )
    loss_stdev: Estimate | None = field("The loss's standard deviation, in money.", {"value": 0.024})
    breach_shortfall: Shortfall | None = field(
        "The depth of the first breach.", {"mean": {"value": 0.0064}, "stdev": {"value": 0.024}}
    )
    tail: list[Tail] = field("One entry for each of the request's levels, in their order.", [])
    distribution: Distribution | None = field(
        "Of positive losses. The probabilities sum to loss_probability.",
        {"edges": [0, 0.1, 0.2], "probabilities": [0.46, 0.01]},
    )
    by_year: list[YearFlows] | None = field(
        "If asked for: each year's mean payments and income, undiscounted.", None, default=None
    )
