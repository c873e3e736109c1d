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
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.models.process import AssetModel, Measure
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.riders import Name

STEPS = {"level": 0.005, "volatility": 0.002, "jump_intensity": 0.05, "jump_size": 0.01, "rate": 0.0002}
"""Each sensitivity is a central difference over this step. A change of intensity adds or removes whole
jumps, so its step is the widest."""


class ExitShift(NamedTuple):
    """One of a contract's exit rates becomes factor × rate + shift, kept between 0 and 1."""

    term: str
    factor: float
    shift: float

    def applied(self, contract: Contract) -> Contract:
        rates = np.clip(self.factor * np.array(getattr(contract, self.term)) + self.shift, 0.0, 1.0).tolist()
        return contract.model_copy(update={self.term: tuple(rates) if isinstance(rates, list) else rates})


@dataclass(frozen=True)
class Scenario:
    """A model and a market, after the asset has moved at once by the share `move`."""

    model: AssetModel
    market: Market
    horizon: float
    move: float = 0.0
    dated: bool = False
    exits: tuple[ExitShift, ...] = ()

    def market_model(self, measure: Measure) -> MarketModel:
        return MarketModel(self.model, self.market, measure, self.horizon, self.dated)

    def shifted(self, what: str, by: float) -> Self:
        """`what` is a key of STEPS. Raises ValueError if that takes a parameter out of its range."""
        if by == 0:
            return self
        if what == "rate":
            market = _with_rates_shifted(self.market, by)
            check_rate(market.rate, self.horizon)
            return replace(self, market=market)
        return replace(self, model=self.model.shifted(what, by), move=by if what == "level" else self.move)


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
    """What happens at once to the market and to what each fund holds. The parts may be combined."""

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
    lapse_factor: Number = field("Multiplies every lapse_rate.", 1, default=1.0, ge=0, le=1000)
    lapse_shift: Rate = field("Then added to it, as a yearly decimal.", 0, default=0.0)
    mortality_factor: Number = field("Multiplies every mortality_rate.", 1, default=1.0, ge=0, le=1000)
    mortality_shift: Rate = field("Then added to it, as a yearly decimal.", 0, default=0.0)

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
        exits = (
            ExitShift("lapse_rate", self.lapse_factor, self.lapse_shift),
            ExitShift("mortality_rate", self.mortality_factor, self.mortality_shift),
        )
        return replace(scenario, exits=tuple(each for each in exits if each.factor != 1 or each.shift))


class Bump(NamedTuple):
    """A sensitivity is (the fee under `high` − the fee under `low`) / `width`."""

    name: str
    high: Scenario
    low: Scenario
    width: float


def bumps(base: Scenario) -> Iterator[Bump]:
    """Those that the model has. At the edge of a parameter's range, the difference is one-sided."""
    for name, step in STEPS.items():
        ends, width = [base, base], 0.0
        for side, by in enumerate((step, -step)):
            with suppress(ValueError):
                ends[side] = base.shifted(name, by)
                width += step
        if width:
            yield Bump(name, ends[0], ends[1], width)
