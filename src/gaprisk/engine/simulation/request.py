"""What to simulate, and the limits on it."""

import secrets
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Flag, Level, Number, Spec, Whole, field
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.assets import Model
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.models.process import AssetModel, Measure
from gaprisk.engine.models.warnings import input_warnings, level_warnings
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.resolve import check_continuous, check_contract
from gaprisk.engine.simulation.continuous import continuous_steps

DEFAULT_PATHS = 100_000
MAX_PATHS = 1_000_000_000
MAX_WORK = 1e12
MAX_SAMPLES = 200_000

Output = Literal["price", "risk"]
Paths = Annotated[Whole, Field(ge=2, le=MAX_PATHS)]


def _drawn_seed() -> int:
    return secrets.randbelow(2**53)


Seed = Annotated[
    Whole, Field(ge=0, le=2**53 - 1), BeforeValidator(lambda seed: _drawn_seed() if seed is None else seed)
]


class SamplingOptions(Spec):
    """What every kind of simulation is told."""

    seed: Seed = field(
        "Fixes the random numbers. Drawn and recorded if absent.", 7, default_factory=_drawn_seed
    )
    levels: tuple[Level, ...] = field(
        "Confidence levels of VaR and expected shortfall, as decimals.",
        [0.99],
        default=(0.95, 0.99),
        min_length=1,
        max_length=20,
    )
    outputs: tuple[Output, ...] = field(
        "Ask for only price or only risk to halve the time. Risk brings the outcome with it.",
        ["price", "risk"],
        default=("price", "risk"),
        min_length=1,
        max_length=2,
    )
    by_year: Flag = field(
        "Whether to give the issuer's expected payments and income year by year.", False, default=False
    )

    def input_warnings(self, model: AssetModel, market: Market) -> list[Caveat]:
        return input_warnings(model, market, priced="price" in self.outputs) + level_warnings(self.levels)

    def runs_of(
        self, model: AssetModel, market: Market, horizon: float
    ) -> list[tuple[MarketModel, set[Output]]]:
        """The measures needed, and what each gives."""
        runs: dict[Measure, set[Output]] = {"risk_neutral": {"price"}} if "price" in self.outputs else {}
        if "risk" in self.outputs:
            runs.setdefault(model.risk_measure, set()).add("risk")
        return [(MarketModel(model, market, measure, horizon), outputs) for measure, outputs in runs.items()]


class SimulationOptions(SamplingOptions):
    """Everything in a simulation but the model, the market and the contract."""

    paths: Paths | None = field(
        "The number of paths under each measure: 100,000 unless target_relative_error is given.",
        100_000,
        default=None,
    )
    target_relative_error: Number | None = field(
        "In place of paths: the standard error wanted, as a decimal share of the fee (or of the expected "
        "loss, if there is no price).",
        None,
        default=None,
        ge=1e-5,
        le=0.5,
    )
    variance_reduction: Flag = field("False gives plain sampling, for comparison.", True, default=True)
    sample_paths: Whole = field("How many paths to return in the outcome.", 0, default=0, ge=0, le=20)
    every_date: Flag = field(
        "Whether sample paths show every date, with the asset's price and its intensity or volatility.",
        False,
        default=False,
    )

    @model_validator(mode="before")
    @classmethod
    def _default_paths(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("paths") is None and data.get("target_relative_error") is None:
            return {**data, "paths": DEFAULT_PATHS}
        return data

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if self.paths is not None and self.target_relative_error is not None:
            raise InputError("/target_relative_error", "Give either paths or this, not both.")
        if self.sample_paths and "risk" not in self.outputs:
            raise InputError("/sample_paths", "Sample paths are part of the outcome. Add risk to outputs.")
        if self.every_date and not self.sample_paths:
            raise InputError("/every_date", "This is about sample paths. Ask for some with sample_paths.")
        return self


class Simulation(SimulationOptions):
    """One contract under one model."""

    model: Model = field("The risky asset.", {"type": "jump_diffusion", "volatility": 0.2})
    market: Market = field("Rates and yields.", {"rate": 0.01})
    contract: Contract = field(
        "The guarantee and the fund's terms.",
        {
            "value": 1,
            "guarantee": 1,
            "maturity": 5,
            "strategy": {"type": "cppi", "multiplier": 5},
            "rebalancing": "monthly",
        },
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        contract = self.contract
        if contract.continuous:
            check_continuous(self.model, self.market, contract)
        for market_model, _ in self.runs:
            market_model.check()
        check_contract(contract, self.model, self.market, "/contract")
        if self.sample_paths and (contract.continuous or not contract.traded):
            raise InputError("/sample_paths", "There are no sample paths for OBPI or continuous trading.")
        if self.every_date and contract.periods > (most := min(MAX_SAMPLES // self.sample_paths, 30_000)):
            raise InputError(
                "/every_date",
                f"So many sample paths can show {most:,} periods, and there are {contract.periods:,}.",
            )
        check_work(self.paths or 10_000, self.work_per_path())
        return self

    @property
    def runs(self) -> list[tuple[MarketModel, set[Output]]]:
        return self.runs_of(self.model, self.market, self.contract.maturity)

    def work_per_path(self) -> float:
        return sum(each.work(steps_of(each, self.contract)) for each, _ in self.runs)


def steps_of(market_model: MarketModel, contract: Contract) -> int:
    return continuous_steps(market_model, contract) if contract.continuous else contract.periods


def check_work(paths: int, work_per_path: float) -> None:
    if paths * work_per_path > MAX_WORK:
        raise InputError(
            "/paths",
            "The work, paths × (steps + 5 × expected jumps) for each measure, is "
            f"{paths * work_per_path:.3g}, and the limit is {MAX_WORK:.0e}. Use at most "
            f"{int(MAX_WORK / work_per_path):,} paths, or fewer steps.",
        )
