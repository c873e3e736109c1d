"""Stress scenarios, and the small shifts from which sensitivities are read."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from pydantic import ValidationError

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Fraction, Number, Rate, Spec, field
from gaprisk.engine.market.bonds import check_rate
from gaprisk.engine.market.market import Market
from gaprisk.engine.market.rates import Curve, ShortRate
from gaprisk.engine.models.arrivals import Hawkes
from gaprisk.engine.models.assets import Gou, JumpDiffusion, Measure
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.fund import Fund
from gaprisk.engine.products.legs import legs_of, unit_of
from gaprisk.engine.products.strategies import Obpi, Tipp
from gaprisk.engine.risk.book.contracts import Name
from gaprisk.engine.simulation.world import World

STEPS = {"level": 0.005, "volatility": 0.002, "jump_intensity": 0.05, "jump_size": 0.01, "rate": 0.0002}
"""Each sensitivity is a central difference over this step. A change of intensity adds or removes whole
jumps, so its step is the widest."""


@dataclass(frozen=True)
class Scenario:
    """A model and a market, after the asset has moved at once by the share `move`."""

    model: JumpDiffusion | Gou
    market: Market
    horizon: float
    move: float = 0.0

    def world(self, measure: Measure) -> World:
        return World(self.model, self.market, measure, self.horizon)

    def shifted(self, what: str, by: float) -> Self:
        """`what` is a key of STEPS. Raises ValueError if that takes a parameter out of its range."""
        model = self.model
        if by == 0:
            return self
        if what == "rate":
            market = _with_rates_shifted(self.market, by)
            check_rate(market.rate, self.horizon)
            return replace(self, market=market)
        if what == "level":
            if isinstance(model, Gou):
                model = model.replace(initial_level=max(model.initial_level * (1 + by), 1e-12))
            return replace(self, model=model, move=by)
        if what == "volatility":
            return replace(self, model=model.replace(volatility=round(model.volatility + by, 14)))
        if isinstance(model, Gou) or model.jumps is None or model.arrivals is None:
            raise ValueError("The model has no jumps")
        if what == "jump_size":
            return replace(self, model=model.replace(jumps=model.jumps.scaled(1 + by)))
        names = (
            ("initial_intensity", "base_intensity") if isinstance(model.arrivals, Hawkes) else ("intensity",)
        )
        arrivals = model.arrivals.replace(**{n: getattr(model.arrivals, n) * (1 + by) for n in names})
        return replace(self, model=model.replace(arrivals=arrivals))


def _with_rates_shifted(market: Market, by: float) -> Market:
    rate = market.rate
    if isinstance(rate, Curve):
        rate = rate.replace(zero_rates=tuple(zero + by for zero in rate.zero_rates))
    elif isinstance(rate, ShortRate):
        # The level that the rate reverts to moves with it.
        rate = rate.replace(
            initial_rate=rate.initial_rate + by, drift_constant=rate.drift_constant - rate.drift_slope * by
        )
    else:
        rate += by
    reserve = market.reserve_yield
    return market.replace(rate=rate, reserve_yield=None if reserve is None else reserve + by)


class Stress(Spec):
    """What happens at once, before today's trade. The parts may be combined."""

    name: Name = field("Your own name for the scenario.", "Crash of 20%")
    crash: Fraction = field("The share of its price that the asset loses, as a decimal.", 0.2, default=0.0)
    volatility_shift: Rate = field("Added to the volatility, as a yearly decimal.", 0, default=0.0)
    jump_intensity_factor: Number = field(
        "Multiplies the jumps per year; under Hawkes, the initial and the base intensity.",
        1,
        default=1.0,
        ge=0,
        le=1000,
    )
    jump_size_factor: Number = field("Multiplies every log jump.", 1, default=1.0, gt=0, le=20)
    rate_shift: Rate = field("Added to all rates and the reserve yield, as a yearly decimal.", 0, default=0.0)

    def applied(self, scenario: Scenario, pointer: str) -> Scenario:
        for name, what, by in (
            ("crash", "level", -self.crash),
            ("volatility_shift", "volatility", self.volatility_shift),
            ("jump_intensity_factor", "jump_intensity", self.jump_intensity_factor - 1),
            ("jump_size_factor", "jump_size", self.jump_size_factor - 1),
            ("rate_shift", "rate", self.rate_shift),
        ):
            try:
                scenario = scenario.shifted(what, by)
            except ValidationError as error:
                fault = error.errors()[0]
                cause = f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}"
                raise InputError(f"{pointer}/{name}", f"It takes a parameter too far ({cause}).") from None
            except ValueError as error:
                raise InputError(f"{pointer}/{name}", f"It cannot be applied. {error}") from None
        return scenario


class Slope(NamedTuple):
    """A sensitivity is (the fee under `high` − the fee under `low`) / `width`."""

    name: str
    high: Scenario
    low: Scenario
    width: float


def slopes(base: Scenario) -> Iterator[Slope]:
    """Those that the model has. At the edge of a parameter's range, the difference is one-sided."""
    for name, step in STEPS.items():
        ends, width = [base, base], 0.0
        for side, by in enumerate((step, -step)):
            with suppress(ValueError):
                ends[side] = base.shifted(name, by)
                width += step
        if width:
            yield Slope(name, ends[0], ends[1], width)


def as_held(contract: Contract, market: Market, log_bond: float) -> Contract:
    """The contract with its exposure stated: a new one makes today's purchase, and pays for it."""
    if contract.exposure is not None or isinstance(contract.strategy, Obpi):
        return contract
    fund = Fund(contract, 1)
    fund.advance(np.zeros((1, 1)), legs_of(contract, market, np.zeros(2), np.full(2, log_bond), np.zeros(2)))
    bought = float(fund.held[0]) * fund.unit
    if bought == 0:
        return contract
    paid = contract.transaction_cost * bought
    return contract.model_copy(update={"exposure": bought, "value": contract.value - paid})


def moved(held: Contract, move: float) -> Contract:
    """What a move of the asset makes of a contract `as_held`. With leverage, the value may go negative."""
    if not held.exposure:
        return held
    changes = {"value": held.value + held.exposure * move, "exposure": held.exposure * (1 + move)}
    if isinstance(held.strategy, Tipp):
        changes["peak_value"] = max(held.peak_value or 0.0, held.value)
    if held.guarantee == 0 and changes["value"] <= 0:
        changes["guarantee"] = 1e-12 * held.value  # or the contract would have no unit of money
    return held.model_copy(update=changes)


def cushion_today(contract: Contract, market: Market, log_bond: float) -> float:
    """Value less floor, in money. OBPI has no floor to breach."""
    if isinstance(contract.strategy, Obpi):
        return np.inf
    legs = legs_of(contract, market, np.zeros(1), np.array([log_bond]), np.zeros(1))
    floor = float(legs.floor[0]) * unit_of(contract)
    if isinstance(contract.strategy, Tipp):
        floor = max(floor, contract.strategy.protection * max(contract.peak_value or 0.0, contract.value))
    return contract.value - floor
