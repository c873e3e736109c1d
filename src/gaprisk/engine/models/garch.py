"""GJR-GARCH(1,1) with Student t shocks: a volatility that rises after large moves, most after falls."""

from math import sqrt
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Number, Volatility, field
from gaprisk.engine.dates.weekdays import DAILY, WEEKDAYS_PER_YEAR
from gaprisk.engine.models.garch_paths import GarchLaw, GarchPaths
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.measures import Drift, ExpectedReturn, Premia, RealWorld
from gaprisk.engine.models.process import AssetModel, AssetPaths, AssetProcess, Measure, PathSetup
from gaprisk.engine.models.warnings import NO_JUMP_PREMIUM, percent_warnings

_TRADING_DAYS = (240, 270)  # a model with 365 steps a year would lose over a quarter of them on weekdays
_USUAL_LIFE = 5  # years


class Garch(AssetModel):
    """GJR-GARCH(1,1) for log returns in decimals, with Student t shocks.

    A step's shock is e = √h·z, cut to [−1, 1], where z has variance 1. The next variance h is
    omega + (alpha + gamma if e < 0)·e² + beta·h.
    """

    type: Literal["garch"] = "garch"
    initial_volatility: Volatility = field("Of the next step, as a yearly decimal.", 0.25)
    omega: Number = field("Added to the variance at each step, for returns in decimals.", 2e-6, ge=0, le=1)
    alpha: Number = field("The weight of the last squared shock.", 0.01, ge=0, le=2)
    gamma: Number = field("Added to alpha after a fall.", 0.16, ge=-2, le=2)
    beta: Number = field("The weight of the last variance.", 0.895, ge=0, le=1)
    degrees_of_freedom: Number = field("Of the shocks. Fewer give heavier tails.", 6, gt=2, le=1e6)
    per_year: Number = field("Steps per year.", 252, default=252.0, ge=1, le=1e6)
    real_world: RealWorld | None = field(
        "The measure for risk figures: expected_return, or drift, which here is the growth of the logarithm. "
        "Without it, risk is measured risk-neutrally.",
        {"type": "drift", "drift": 0.06},
        default=None,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.alpha + self.gamma < 0:
            raise InputError(
                "/gamma", "alpha + gamma is negative, so a fall could make the variance negative."
            )
        if self.persistence > 1 + 1e-12:
            raise InputError(
                "/beta",
                f"alpha + gamma / 2 + beta is {self.persistence:.10g}. Above 1 the variance explodes, so "
                "lower one of them.",
            )
        if isinstance(self.real_world, Premia):
            raise InputError("/real_world", "A garch model takes no premia. Give drift or expected_return.")
        return self

    @property
    def persistence(self) -> float:
        """The share of today's variance that is expected to last a step."""
        return self.alpha + self.gamma / 2 + self.beta

    @property
    def risk_measure(self) -> Measure:
        return "risk_neutral" if self.real_world is None else "real_world"

    def mean_volatility(self, years: float) -> float:
        """The root of the yearly variance expected over this time, without the cut."""
        steps = np.linspace(0, max(years * self.per_year - 1, 0), 1000)
        kept = min(self.persistence, 1 - 1e-12)
        added = self.omega * self.per_year * (1 - kept**steps) / (1 - kept)
        return sqrt(np.mean(self.initial_volatility**2 * kept**steps + added))

    def steps_per_year(self, *, dated: bool) -> float:
        """On real dates a daily model steps once on each weekday, and a weekly one once in five."""
        if dated and _TRADING_DAYS[0] <= self.per_year <= _TRADING_DAYS[1]:
            return WEEKDAYS_PER_YEAR
        if dated and abs(self.per_year - 52) < 0.25:
            return WEEKDAYS_PER_YEAR / 5
        return self.per_year

    def process(self, measure: Measure) -> AssetProcess:
        return _GarchProcess(self, self.real_world if measure == "real_world" else None)

    def check_calendar(self, per_year: float, pointer: str, *, dated: bool = False) -> None:
        on_each_weekday = dated and DAILY[0] <= per_year <= DAILY[1] and self.per_year >= DAILY[0]
        if per_year > self.per_year * (1 + 1e-9) and not on_each_weekday:
            raise InputError(
                pointer,
                f"The fund trades {per_year:g} times a year, but this garch model moves only "
                f"{self.per_year:g} times. Rebalance less often, or fit more frequent prices.",
            )
        on_weekdays = self.steps_per_year(dated=True) != self.per_year or self.per_year >= DAILY[0]
        if dated and not on_weekdays and self.per_year < 4 * per_year:
            raise InputError(
                pointer,
                f"Real months differ in length, so with only {self.per_year:g} steps a year this garch model "
                "would move twice in some periods and never in others. Fit daily or weekly prices.",
            )

    def shifted(self, what: str, by: float) -> Self:
        if what == "volatility":
            return self.replace(initial_volatility=round(self.initial_volatility + by, 14))
        return super().shifted(what, by)

    def warnings(self, *, priced: bool) -> list[Caveat]:
        fields = [("model.initial_volatility", self.initial_volatility, 1.0)]
        if self.real_world:
            fields.append((f"model.real_world.{self.real_world.type}", _growth(self.real_world), 1.0))
        warnings = percent_warnings(fields)
        if (reached := self.mean_volatility(1)) >= max(2.0, 3 * self.initial_volatility):
            message = (
                f"model.omega is {self.omega:g}, which takes the first year's volatility to {reached:.0%}. "
                f"If it was fitted to returns in percent, give {self.omega / 1e4:g}."
            )
            warnings.append(Caveat(code="looks_like_percent", message=message))
        return warnings + [NO_JUMP_PREMIUM] * priced


def _growth(real_world: RealWorld | None) -> float:
    match real_world:
        case Drift(drift=growth) | ExpectedReturn(expected_return=growth):
            return growth
    return 0.0


class _GarchProcess(AssetProcess):
    def __init__(self, model: Garch, real_world: RealWorld | None) -> None:
        self.model, self.real_world, self.earns_rate = model, real_world, real_world is None
        volatility = min(model.mean_volatility(_USUAL_LIFE), 4.0)
        self.lookalike = JumpDiffusion(volatility=volatility).dynamics("risk_neutral")

    def paths(self, setup: PathSetup) -> AssetPaths:
        model = self.model
        return GarchPaths(
            GarchLaw(model.omega, model.alpha, model.gamma, model.beta, model.degrees_of_freedom),
            setup,
            variance=model.initial_volatility**2 / model.per_year,
            per_year=model.steps_per_year(dated=setup.dated),
            growth=setup.carry if self.earns_rate else _growth(self.real_world),
            compensated=not isinstance(self.real_world, Drift),
        )

    def work(self, steps: int, horizon: float) -> float:
        return steps + 2 * self.model.per_year * horizon
