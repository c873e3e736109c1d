"""Interest rates and yields."""

from typing import Annotated, Any

from pydantic import Discriminator, Tag

from gaprisk.engine.core.spec import Rate, Spec, field
from gaprisk.engine.market.rates import Ckls, Curve, Vasicek


def rate_kind(value: Any) -> Any:
    """The tag of a rate: its `type` if it is an object."""
    return value.get("type") if isinstance(value, dict) else getattr(value, "type", "constant")


Rates = Annotated[
    Annotated[Rate, Tag("constant")]
    | Annotated[Curve, Tag("curve")]
    | Annotated[Vasicek, Tag("vasicek")]
    | Annotated[Ckls, Tag("ckls")],
    Discriminator(
        rate_kind,
        custom_error_type="rate_type",
        custom_error_message="Give a number, or an object whose type is curve, vasicek or ckls",
    ),
]


class Market(Spec):
    """What money earns and costs."""

    rate: Rates = field("A yearly decimal, continuously compounded; or a curve or a short-rate model.", 0.01)
    dividend_yield: Rate = field(
        "A return that the risky leg does not receive, as a yearly decimal.", 0, default=0.0
    )
    reserve_yield: Rate | None = field(
        "What the safe leg earns, as a yearly decimal. Null: the rate.", 0.015, default=None
    )
    borrowing_spread: Rate = field(
        "Paid over the rate on a negative safe leg, as a yearly decimal.", 0, default=0.0, ge=0
    )
