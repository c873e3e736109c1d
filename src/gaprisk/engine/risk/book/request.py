"""What to value, and the limits on it."""

from datetime import UTC, date, datetime
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Flag, Floats, Whole, field
from gaprisk.engine.dates.grid import MAX_DATES, DateGrid
from gaprisk.engine.dates.weekdays import DAYS_PER_YEAR, dated_times
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.assets import Model
from gaprisk.engine.products.contract import Contract, frequency_of
from gaprisk.engine.products.position import Product
from gaprisk.engine.products.resolve import product_of
from gaprisk.engine.products.riders import Day
from gaprisk.engine.risk.book.contracts import (
    CONTRACT_EXAMPLE,
    MAX_CONTRACTS,
    BookContract,
    check_calendar,
    check_ids,
)
from gaprisk.engine.risk.book.scenarios import Bump, Scenario, Stress, bumps
from gaprisk.engine.simulation.request import SamplingOptions, check_work

DEFAULT_PATHS = 20_000
MAX_PATHS = 2_000_000
MAX_FIGURES = 1_000_000
MAX_STRESSES = 20
_MOST_DATES = 50_000_000  # of all the different calendars together

Aggregation = Literal["present_value", "undiscounted"]
Contracts = Annotated[tuple[BookContract, ...], Field(min_length=1, max_length=MAX_CONTRACTS, fail_fast=True)]


def today() -> date:
    return datetime.now(UTC).date()


class ValuationOptions(SamplingOptions):
    """Everything in a valuation but the model and the market."""

    contracts: Contracts | None = field("The book's contracts.", [CONTRACT_EXAMPLE], default=None)
    contract: Contract | None = field(
        "In place of a book: one contract as a simulation takes it, with its maturity in years.",
        None,
        default=None,
    )
    as_of: Day | None = field("The day of the valuation. Null: today, in UTC.", "2026-01-05", default=None)
    paths: Whole = field(
        "The number of paths under each measure.", 20_000, default=DEFAULT_PATHS, ge=2, le=MAX_PATHS
    )
    aggregation: Aggregation = field(
        "How losses at different maturities are added up on a path: each times today's zero-coupon price "
        "for its maturity, or as they are.",
        "present_value",
        default="present_value",
    )
    sensitivities: Flag = field(
        "Whether to give the fee's sensitivities: ten more runs.", True, default=False
    )
    stresses: tuple[Stress, ...] = field(
        "Scenarios under which the book is valued again.",
        [{"name": "Crash of 20%", "crash": 0.2}],
        default=(),
        max_length=MAX_STRESSES,
    )

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if self.sensitivities and "price" not in self.outputs:
            raise InputError("/sensitivities", "They are those of the fee. Add price to outputs.")
        names = [stress.name for stress in self.stresses]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise InputError(f"/stresses/{index}/name", "Another scenario has this name.")
        return self


class Valuation(ValuationOptions):
    """A book, or one contract, under one model. Give `contracts` or `contract`."""

    model: Model = field("The risky asset.", {"type": "jump_diffusion", "volatility": 0.2})
    market: Market = field("Rates and yields.", {"rate": 0.01})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.contract is None) == (self.contracts is None):
            raise InputError("/contracts", "Give either contracts or contract.")
        if self.contract:
            check_calendar(self.contract, "/contract")
        check_ids(self.contracts or ())
        self._check_scenario(self.base)
        for index, scenario in enumerate(self.stressed):
            try:
                self._check_scenario(scenario)
            except InputError as error:
                raise InputError(f"/stresses/{index}", error.detail) from None
        self._check_size()
        return self

    def _check_scenario(self, scenario: Scenario) -> None:
        for market_model, _ in self.runs_of(scenario.model, scenario.market, scenario.horizon):
            market_model.check()
        if not all(product.may_lose for product in self.running.values()):
            scenario.model.transform("risk_neutral", "OBPI's calls")

    def _check_size(self) -> None:
        each = 4 + 3 * len(self.levels) + len(self.bumps) + 2 * len(self.stresses)
        if each * len(self.running) > MAX_FIGURES:
            raise InputError(
                "/stresses" if self.stresses else "/levels",
                f"The result would hold {each * len(self.running):,} figures, and the limit is "
                f"{MAX_FIGURES:,}. Ask for fewer stresses or levels.",
            )
        if self.stresses and self.paths * len(self.stresses) > 5 * MAX_PATHS:
            raise InputError("/paths", f"Paths × stresses may be at most {5 * MAX_PATHS:,}.")
        check_work(self.paths, self.work_per_path())

    @cached_property
    def day(self) -> date:
        return self.as_of or today()

    @cached_property
    def running(self) -> dict[int, Product]:
        """The contracts that have not matured, by their place in the request."""
        if self.contract:
            if self.contract.periods > MAX_DATES:
                raise InputError("/contract/rebalancing", f"There are over {MAX_DATES:,} rebalancing dates.")
            self.model.check_calendar(self.contract.per_year, "/contract/rebalancing")
            return {0: product_of(self.contract, self.model, self.market)}
        products, calendars, dates = {}, dict[tuple[date, float], tuple[Floats, bool]](), 0.0
        for index, row in enumerate(self.contracts or ()):
            years = (row.maturity_date - self.day).days / DAYS_PER_YEAR
            if (row.maturity_date - self.day).days > 36_500:
                raise InputError(
                    f"/contracts/{index}/maturity_date",
                    f"Contract {row.id!r} matures over 100 years after {self.day}.",
                )
            if years <= 0:
                continue
            key = row.maturity_date, frequency_of(row.strategy, row.rebalancing)
            if key not in calendars:
                if (dates := dates + years * key[1]) > _MOST_DATES or years * key[1] > MAX_DATES:
                    raise InputError("/contracts", "The calendars have too many dates. Rebalance less often.")
                self.model.check_calendar(key[1], f"/contracts/{index}/rebalancing", dated=True)
                calendars[key] = dated_times(self.day, *key)
            times, due = calendars[key]
            try:
                contract = row.with_maturity(float(times[-1]), self.day, due_today=due)
            except ValidationError as error:
                fault = error.errors()[0]["ctx"]["error"]
                raise InputError(f"/contracts/{index}{fault.pointer}", fault.detail) from None
            products[index] = product_of(contract, self.model, self.market, times)
        return products

    @cached_property
    def grid(self) -> DateGrid:
        calendars = {id(product.times): product.times for product in self.running.values()}
        return DateGrid(calendars.values(), "/contract/rebalancing" if self.contract else "/contracts")

    @cached_property
    def base(self) -> Scenario:
        horizon = max((product.contract.maturity for product in self.running.values()), default=1)
        return Scenario(self.model, self.market, horizon, dated=self.contract is None)

    @cached_property
    def stressed(self) -> list[Scenario]:
        return [stress.applied(self.base, f"/stresses/{index}") for index, stress in enumerate(self.stresses)]

    @cached_property
    def bumps(self) -> list[Bump]:
        return list(bumps(self.base)) if self.sensitivities else []

    def work_per_path(self) -> float:
        priced, risked = "price" in self.outputs, "risk" in self.outputs
        runs = [(self.base, priced + risked + 2 * len(self.bumps) + priced * len(self.stressed))]
        runs += [(scenario, priced + risked) for scenario in self.stressed]
        dates, steps = self.grid.times.size, sum(product.times.size for product in self.running.values())
        return sum(count * (each.market_model("risk_neutral").work(dates) + steps) for each, count in runs)
