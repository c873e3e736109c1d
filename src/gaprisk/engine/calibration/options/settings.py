"""What a user may choose when fitting an option chain."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Flag, Number, Rate, Spec, Whole, field
from gaprisk.engine.market.market import rate_kind
from gaprisk.engine.market.rates import Curve

Money = Annotated[Number, Field(ge=1e-12, le=1e15)]
Name = Annotated[str, Field(max_length=64, pattern=r"^[^\x00-\x1f]*$")]
KnownRate = Annotated[
    Annotated[Rate, Tag("constant")] | Annotated[Curve, Tag("curve")],
    Discriminator(
        rate_kind,
        custom_error_type="rate_type",
        custom_error_message="Give a number, or an object whose type is curve",
    ),
]


class Filters(Spec):
    """Which quotes are fitted. The rules are those of Buccioli and Kokholm."""

    min_days: Whole = field("Calendar days to the first expiry kept.", 30, default=14, ge=0, le=36500)
    max_days: Whole = field("Calendar days to the last expiry kept.", 730, default=730, ge=1, le=36500)
    roots: tuple[Name, ...] | None = field(
        "The product symbols kept. Null: all.", ["SPX"], default=None, min_length=1, max_length=100
    )
    max_moneyness: Number = field(
        "The largest |strike / spot − 1|, as a decimal.", 0.4, default=0.4, gt=0, le=4
    )
    max_spread: Number | None = field(
        "The largest ask − bid, in price. Null: 10 × spot / 2,000.", 10, default=None, ge=0, le=1e15
    )
    out_of_the_money: Flag | None = field(
        "Keep only puts under the forward and calls from it up. Null: yes, if there are both types.",
        True,
        default=None,
    )
    positive_bid: Flag = field("Drop quotes with a bid of 0.", True, default=True)
    arbitrage: Literal["mid", "tradable", "ignore"] = field(
        "Drop quotes whose slope or convexity in the strike is an arbitrage: at their mid prices, only if "
        "it survives their bids and asks, or never.",
        "mid",
        default="mid",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_days > self.max_days:
            raise InputError("/min_days", f"min_days must not exceed max_days, which is {self.max_days}.")
        return self


class Forward(Spec):
    """What put-call parity would say about one expiry."""

    expiry: date = field("The expiry date.", "2026-06-18")
    forward: Money = field("The forward price, in money.", 6850)
    discount_factor: Number = field("Today's price of 1 paid at expiry.", 0.972, ge=1e-6, le=2)


class OptionSettings(Spec):
    """The settings of a fit to option prices."""

    filters: Filters = field("Which quotes are fitted.", {"min_days": 30}, default=Filters())
    weights: Literal["equal", "vega", "spread"] = field(
        "What each price error is divided by: nothing, the quote's vega, or its bid-ask spread.",
        "equal",
        default="equal",
    )
    starts: Whole | None = field(
        "How many starting points are tried. Null: 6, or the warm start alone.", 6, default=None, ge=1, le=24
    )
    fixed: dict[Name, Number] = field(
        "Parameters held at a value, each named by its path in the model and in its own unit.",
        {"jumps.stdev": 0.03},
        default={},
        max_length=20,
    )
    refit: tuple[Name, ...] | None = field(
        "With a warm start, the only parameters that move. Null: all that are not fixed.",
        ["arrivals.intensity"],
        default=None,
        min_length=1,
        max_length=20,
    )
    excited_by: Literal["count", "size"] | None = field(
        "For a Hawkes family. Null: as in the warm start; else size for negative gamma jumps, and count.",
        "count",
        default=None,
    )
    spot: Money | None = field("The underlying's price, in money. Null: from the chain.", 100, default=None)
    rate: KnownRate | None = field(
        "A yearly decimal or a curve, to discount with. Null: from put-call parity.", 0.02, default=None
    )
    dividend_yield: Rate | None = field(
        "A yearly decimal. With the rate and the spot it sets the forwards. Null: from put-call parity.",
        0.015,
        default=None,
    )
    forwards: tuple[Forward, ...] = field(
        "Forwards for these expiries, which overrule the rate and parity.",
        [{"expiry": "2026-06-18", "forward": 6850, "discount_factor": 0.972}],
        default=(),
        max_length=1000,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.dividend_yield is not None and self.rate is None:
            raise InputError("/rate", "A dividend yield sets the forwards only together with a rate.")
        if len({each.expiry for each in self.forwards}) < len(self.forwards):
            raise InputError("/forwards", "Give each expiry once.")
        if both := sorted(set(self.fixed) & set(self.refit or ())):
            raise InputError("/refit", f"{both[0]} cannot be both fixed and refitted.")
        return self
