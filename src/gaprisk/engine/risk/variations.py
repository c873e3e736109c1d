"""One number of a request, taking each of a list of values."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, ValidationError

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Number, Spec, field
from gaprisk.engine.dates.calendar import Rebalancing
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.process import AssetModel
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.floors import Money
from gaprisk.engine.products.strategies import Cppi, Eppi, Multiplier, Tipp

MAX_POINTS = 100


class Point(NamedTuple):
    """What is run at one value."""

    model: AssetModel
    market: Market
    contract: Contract


class _OfContract(Spec):
    def applied_to(self, contract: Contract) -> list[Contract]:
        raise NotImplementedError

    def points(self, base: Point) -> list[Point]:
        return [base._replace(contract=contract) for contract in self.applied_to(base.contract)]


class Multipliers(_OfContract):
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


class Guarantees(_OfContract):
    """Values of the guarantee."""

    type: Literal["guarantee"] = "guarantee"
    values: tuple[Money, ...] = field("In money.", [0.8, 0.9, 1], min_length=1, max_length=MAX_POINTS)

    def applied_to(self, contract: Contract) -> list[Contract]:
        return [contract.replace(guarantee=value) for value in self.values]


class Calendars(_OfContract):
    """Rebalancing calendars."""

    type: Literal["rebalancing"] = "rebalancing"
    values: tuple[Rebalancing, ...] = field(
        "How often the fund trades.", ["weekly", {"per_year": 6}], min_length=1, max_length=MAX_POINTS
    )

    def applied_to(self, contract: Contract) -> list[Contract]:
        return [contract.replace(rebalancing=value) for value in self.values]


class Numbers(Spec):
    """Values of any number in the contract, the model or the market."""

    type: Literal["number"] = "number"
    pointer: str = field(
        "A JSON pointer to it, which begins with /contract, /model or /market.",
        "/model/volatility",
        max_length=200,
    )
    values: tuple[Number, ...] = field("In its own unit.", [0.1, 0.2], min_length=1, max_length=MAX_POINTS)

    def points(self, base: Point) -> list[Point]:
        part, *steps = self.pointer.removeprefix("/").split("/")
        if part not in Point._fields or not steps:
            raise InputError(
                "/vary/pointer", "Point into /contract, /model or /market, as /model/volatility does."
            )
        spec, points = getattr(base, part), []
        for index, value in enumerate(self.values):
            try:
                varied = type(spec).model_validate(_with(spec.model_dump(mode="json"), steps, value))
            except ValidationError as error:
                fault = error.errors()[0]
                cause = fault.get("ctx", {}).get("error") or fault["msg"]
                raise InputError(
                    f"/vary/values/{index}", f"{self.pointer} cannot be {value:g}. {cause}"
                ) from None
            points.append(base._replace(**{part: varied}))
        return points


def _with(node: Any, steps: list[str], value: float) -> Any:
    """The JSON `node`, with `value` where the steps lead."""
    if not steps:
        if isinstance(node, dict | bool) or (isinstance(node, str) and node != "fair"):
            raise InputError("/vary/pointer", "It must lead to a number.")
        return value
    children = dict(enumerate(node)) if isinstance(node, list) else node if isinstance(node, dict) else {}
    for key, child in children.items():
        if str(key) == steps[0]:
            node[key] = _with(child, steps[1:], value)
            return node
    raise InputError("/vary/pointer", f"The request has no {steps[0]!r} there. Give the part that holds it.")


Varied = Literal["multiplier", "guarantee", "rebalancing", "number"]
Variation = Annotated[Multipliers | Guarantees | Calendars | Numbers, Field(discriminator="type")]
