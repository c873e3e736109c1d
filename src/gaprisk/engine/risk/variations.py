"""One term of a contract, taking each of a list of values."""

from typing import Annotated, Literal

from pydantic import Field

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Spec, field
from gaprisk.engine.dates.calendar import Rebalancing
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.floors import Money
from gaprisk.engine.products.strategies import Cppi, Eppi, Multiplier, Tipp

MAX_POINTS = 100


class Multipliers(Spec):
    """Values of the multiplier, or of EPPI's base_multiplier."""

    type: Literal["multiplier"] = "multiplier"
    values: tuple[Multiplier, ...] = field(
        "Exposures per unit of cushion.", [2, 4, 6], min_length=1, max_length=MAX_POINTS
    )

    def applied_to(self, contract: Contract) -> list[Contract]:
        strategy = contract.strategy
        if not isinstance(strategy, Cppi | Tipp | Eppi):
            raise InputError("/vary/type", f"The {strategy.type} strategy has no multiplier.")
        name = "base_multiplier" if isinstance(strategy, Eppi) else "multiplier"
        return [contract.replace(strategy=strategy.replace(**{name: value})) for value in self.values]


class Guarantees(Spec):
    """Values of the guarantee."""

    type: Literal["guarantee"] = "guarantee"
    values: tuple[Money, ...] = field("In money.", [0.8, 0.9, 1], min_length=1, max_length=MAX_POINTS)

    def applied_to(self, contract: Contract) -> list[Contract]:
        return [contract.replace(guarantee=value) for value in self.values]


class Calendars(Spec):
    """Rebalancing calendars."""

    type: Literal["rebalancing"] = "rebalancing"
    values: tuple[Rebalancing, ...] = field(
        "How often the fund trades.", ["weekly", {"per_year": 6}], min_length=1, max_length=MAX_POINTS
    )

    def applied_to(self, contract: Contract) -> list[Contract]:
        return [contract.replace(rebalancing=value) for value in self.values]


Varied = Literal["multiplier", "guarantee", "rebalancing"]
Variation = Annotated[Multipliers | Guarantees | Calendars, Field(discriminator="type")]
