"""The level that a strategy defends. A floor steers the strategy; it does not change what is owed."""

from typing import Annotated, Literal

from pydantic import Field

from gaprisk.engine.core.spec import Number, Spec, field

Money = Annotated[Number, Field(ge=0, le=1e18)]


class BondFloor(Spec):
    """The guarantee, discounted."""

    type: Literal["bond"] = "bond"


class FixedFloor(Spec):
    """One level throughout."""

    type: Literal["fixed"] = "fixed"
    level: Money = field("In money.", 0.9)


class LinearFloor(Spec):
    """A straight line from `start` today to the guarantee at maturity."""

    type: Literal["linear"] = "linear"
    start: Money = field("Today's floor, in money.", 0.85)


class ReserveFloor(Spec):
    """An amount that grows at the short rate."""

    type: Literal["reserve"] = "reserve"
    start: Money = field("Today's floor, in money.", 0.85)


Floor = Annotated[BondFloor | FixedFloor | LinearFloor | ReserveFloor, Field(discriminator="type")]
