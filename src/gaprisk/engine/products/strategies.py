"""How a fund chooses its exposure."""

from typing import Annotated, Literal

from pydantic import Field

from gaprisk.engine.core.spec import Fraction, Number, Spec, field

MAX_MULTIPLIER = 1000.0
Multiplier = Annotated[Number, Field(ge=0, le=MAX_MULTIPLIER)]
Weight = Annotated[Number, Field(ge=0, le=5)]


class Cppi(Spec):
    """Exposure is a constant multiple of the cushion."""

    type: Literal["cppi"] = "cppi"
    multiplier: Multiplier = field("Exposure per unit of cushion.", 5)


class Tipp(Spec):
    """CPPI with a floor that ratchets up behind the highest value."""

    type: Literal["tipp"] = "tipp"
    multiplier: Multiplier = field("Exposure per unit of cushion.", 5)
    protection: Fraction = field("The share of the highest value that is guaranteed, as a decimal.", 0.9)


class Eppi(Spec):
    """CPPI with the multiplier base_multiplier + (last period's gross return)^exponent."""

    type: Literal["eppi"] = "eppi"
    base_multiplier: Multiplier = field("Exposure per unit of cushion, before the moving part.", 4)
    exponent: Number = field("The power of last period's gross return.", 3, ge=-100, le=100)


class ConstantMix(Spec):
    """Exposure is a constant share of the value."""

    type: Literal["constant_mix"] = "constant_mix"
    weight: Weight = field("Exposure per unit of value, as a decimal.", 0.6)


class BuyAndHold(Spec):
    """Buys once, today, and never trades again."""

    type: Literal["buy_and_hold"] = "buy_and_hold"
    weight: Weight = field("Today's exposure per unit of value, as a decimal.", 0.6)


class Obpi(Spec):
    """A bond that pays the guarantee, and calls bought at the model's price with the rest."""

    type: Literal["obpi"] = "obpi"


Strategy = Annotated[Cppi | Tipp | Eppi | ConstantMix | BuyAndHold | Obpi, Field(discriminator="type")]
