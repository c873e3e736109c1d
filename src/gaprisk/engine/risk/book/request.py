"""What to value, and the limits on it."""

from datetime import UTC, date, datetime
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Flag, Whole, field
from gaprisk.engine.market.bonds import check_rate
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.assets import Model
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.risk.book.contracts import (
    CONTRACT_EXAMPLE,
    MAX_CONTRACTS,
    BookContract,
    Day,
    check_calendar,
    check_ids,
)
from gaprisk.engine.risk.book.dates import Calendar, Dates
from gaprisk.engine.risk.book.scenarios import Scenario, Slope, Stress, slopes
from gaprisk.engine.simulation.request import SamplingOptions, check_work, check_worlds

DEFAULT_PATHS = 20_000
MAX_PATHS = 2_000_000
MAX_FIGURES = 1_000_000
MAX_STRESSES = 20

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
        check_rate(self.market.rate, self.base.horizon)
        check_worlds([self.base.world(measure) for measure in self.measures(self.model)])
        for index, scenario in enumerate(self.stressed):
            try:
                check_worlds([scenario.world(measure) for measure in self.measures(self.model)])
            except InputError as error:
                raise InputError(f"/stresses/{index}", error.detail) from None
        self._check_size()
        return self

    def _check_size(self) -> None:
        each = 4 + 3 * len(self.levels) + len(self.slopes) + 2 * len(self.stresses)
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
    def running(self) -> dict[int, Contract]:
        """The contracts that have not matured, by their place in the request."""
        found = {0: self.contract} if self.contract else {}
        for index, contract in enumerate(self.contracts or ()):
            years = contract.years_left(self.day)
            if years > 100:
                raise InputError(
                    f"/contracts/{index}/maturity_date",
                    f"Contract {contract.id!r} matures over 100 years after {self.day}.",
                )
            if years > 0:
                found[index] = contract.with_maturity(years)
        return found

    @cached_property
    def dates(self) -> Dates:
        return Dates(list(self.running.values()), "/contract/rebalancing" if self.contract else "/contracts")

    @cached_property
    def base(self) -> Scenario:
        return Scenario(self.model, self.market, max((c.maturity for c in self.running.values()), default=1))

    @cached_property
    def stressed(self) -> list[Scenario]:
        return [stress.applied(self.base, f"/stresses/{index}") for index, stress in enumerate(self.stresses)]

    @cached_property
    def slopes(self) -> list[Slope]:
        return list(slopes(self.base)) if self.sensitivities else []

    @cached_property
    def steps(self) -> float:
        """About the number of periods of all contracts together."""
        return sum(years * per_year + 1 for years, per_year in map(Calendar.of, self.running.values()))

    def work_per_path(self) -> float:
        priced, risked = "price" in self.outputs, "risk" in self.outputs
        runs = [(self.base, priced + risked + 2 * len(self.slopes) + priced * len(self.stressed))]
        runs += [(scenario, priced + risked) for scenario in self.stressed]
        size = self.dates.times.size
        return sum(count * (s.world("risk_neutral").work(size) + self.steps) for s, count in runs)
