"""What to simulate, and the limits on it."""

import secrets
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Flag, Level, Number, Spec, Whole, field
from gaprisk.engine.market.bonds import check_rate
from gaprisk.engine.market.market import Market
from gaprisk.engine.models.arrivals import Hawkes
from gaprisk.engine.models.assets import Gou, JumpDiffusion, Measure, Model
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.obpi import check_obpi
from gaprisk.engine.products.strategies import Obpi
from gaprisk.engine.simulation.continuous import check_continuous, continuous_steps
from gaprisk.engine.simulation.world import World

DEFAULT_PATHS = 100_000
MAX_PATHS = 1_000_000_000
MAX_STEPS = 1_000_000
MAX_JUMPS = 1_000_000
MAX_WORK = 1e12

Output = Literal["price", "risk"]
Paths = Annotated[Whole, Field(ge=2, le=MAX_PATHS)]


class SamplingOptions(Spec):
    """What every kind of simulation is told."""

    seed: Whole = field(
        "Fixes the random numbers. Drawn and recorded if absent.",
        7,
        default_factory=lambda: secrets.randbelow(2**53),
        ge=0,
        le=2**53 - 1,
    )
    levels: tuple[Level, ...] = field(
        "Confidence levels of VaR and expected shortfall, as decimals.",
        [0.99],
        default=(0.95, 0.99),
        min_length=1,
        max_length=20,
    )
    outputs: tuple[Output, ...] = field(
        "Either alone saves a run. Risk brings the outcome with it.",
        ["price", "risk"],
        default=("price", "risk"),
        min_length=1,
        max_length=2,
    )

    @model_validator(mode="before")
    @classmethod
    def _null_seed_is_absent(cls, data: Any) -> Any:
        if isinstance(data, dict) and "seed" in data and data["seed"] is None:
            return {name: value for name, value in data.items() if name != "seed"}
        return data

    def measures(self, model: JumpDiffusion | Gou) -> dict[Measure, set[Output]]:
        """The runs needed, and what each gives."""
        runs: dict[Measure, set[Output]] = {}
        if "price" in self.outputs:
            runs["risk_neutral"] = {"price"}
        if "risk" in self.outputs:
            runs.setdefault(model.risk_measure, set()).add("risk")
        return runs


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
        traded = not isinstance(contract.strategy, Obpi)
        if contract.continuous and traded:
            check_continuous(self.model, self.market, contract)
        check_contract(contract, self.market, "/contract")
        if self.sample_paths and (contract.continuous or not traded):
            raise InputError("/sample_paths", "There are no sample paths for OBPI or continuous trading.")
        check_worlds(self.worlds())
        check_work(self.paths or 10_000, self.work_per_path())
        return self

    def worlds(self) -> list[World]:
        return [
            World(self.model, self.market, name, self.contract.maturity) for name in self.measures(self.model)
        ]

    def work_per_path(self) -> float:
        return sum(world.work(steps_of(world, self.contract)) for world in self.worlds())


def steps_of(world: World, contract: Contract) -> int:
    if isinstance(contract.strategy, Obpi):
        return 1
    return continuous_steps(world, contract) if contract.continuous else contract.periods


def check_contract(contract: Contract, market: Market, pointer: str) -> None:
    """Refuse a contract that cannot be simulated in this market. `pointer` leads to it."""
    check_rate(market.rate, contract.maturity)
    if isinstance(contract.strategy, Obpi):
        check_obpi(contract, market, pointer)
    elif not contract.continuous and contract.periods > MAX_STEPS:
        raise InputError(
            f"{pointer}/rebalancing", f"That is {contract.periods:,} periods, and the limit is {MAX_STEPS:,}."
        )


def check_worlds(worlds: Sequence[World]) -> None:
    """Refuse models with too many jumps on a path."""
    for world in worlds:
        arrivals, law = world.dynamics.arrivals, world.dynamics.jumps
        jumps = world.events
        if isinstance(arrivals, Hawkes) and jumps > 0:
            # A first jump may be very unlikely and still set off more than any machine can draw.
            sparked = arrivals.model_copy(
                update={"initial_intensity": arrivals.mean_rise(law), "base_intensity": 0}
            )
            jumps = max(jumps, sparked.expected_count(law, world.horizon))
            if jumps > MAX_JUMPS and arrivals.branching_ratio(law) >= 1:
                raise InputError(
                    "/model/arrivals/excitation",
                    f"The model is explosive: each jump causes {arrivals.branching_ratio(law):.3g} more, "
                    f"which makes over {MAX_JUMPS:,} on a path. Lower the excitation or raise the decay.",
                )
        if jumps > MAX_JUMPS:
            raise InputError(
                "/model/arrivals", f"A path has {jumps:.3g} jumps on average, and the limit is {MAX_JUMPS:,}."
            )


def check_work(paths: int, work_per_path: float) -> None:
    if paths * work_per_path > MAX_WORK:
        raise InputError(
            "/paths",
            "The work, paths × (steps + 5 × expected jumps) for each measure, is "
            f"{paths * work_per_path:.3g}, and the limit is {MAX_WORK:.0e}. Use at most "
            f"{int(MAX_WORK / work_per_path):,} paths, or fewer steps.",
        )
