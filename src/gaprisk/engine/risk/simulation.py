"""Simulating one contract."""

from collections.abc import Mapping
from functools import cached_property, partial
from math import ceil

import numpy as np

from gaprisk.engine.core.plan import Plan, Progress
from gaprisk.engine.core.results import ENGINE_VERSION, Caveat, Estimate
from gaprisk.engine.models.dynamics import NO_TILT
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.resolve import product_of
from gaprisk.engine.risk.fair_charge import FairPlan, Rates, charged, is_fair, sized, with_charge
from gaprisk.engine.simulation.contract_statistics import ContractSums, combined
from gaprisk.engine.simulation.driver import DriverPlan, Stage, StageSums
from gaprisk.engine.simulation.probes import probe_warnings
from gaprisk.engine.simulation.request import MAX_PATHS, MAX_WORK, Simulation
from gaprisk.engine.simulation.result import Run, SimulationResult
from gaprisk.engine.simulation.sample_paths import whole_paths
from gaprisk.engine.simulation.sampler import Sampler

_STREAMS = {"risk_neutral": 0, "real_world": 1}
_PILOT_STREAM, _SAMPLE_STREAM = 2, 3
_PILOT_WORK = 1e9


def simulate(
    simulation: Simulation, threads: int | None = None, progress: Progress | None = None
) -> SimulationResult:
    """The price and the risk of a guarantee, by Monte Carlo.

    It runs on every core unless given `threads`, and the figures are the same to the bit for any number.
    """
    return plan_simulation(simulation).run(threads, progress)


def plan_simulation(simulation: Simulation) -> Plan[SimulationResult]:
    return _AtFairCharge(simulation) if is_fair(simulation.contract) else SimulationPlan(simulation)


class SimulationPlan(DriverPlan[SimulationResult]):
    """A stage for the risk-neutral run, and one for the real-world run."""

    def __init__(self, simulation: Simulation, guide: Contract | None = None) -> None:
        """`guide` is for a sweep of continuously traded contracts: see `Sampler`."""
        self.simulation, self.guide = simulation, guide

    @cached_property
    def samplers(self) -> list[Sampler]:
        request = self.simulation
        product = product_of(request.contract, request.model, request.market)
        return [
            Sampler(
                market_model,
                product,
                outputs,
                reduce=request.variance_reduction,
                guide=self.guide,
                by_year=request.by_year,
            )
            for market_model, outputs in request.runs
        ]

    @cached_property
    def paths(self) -> int:
        return self.simulation.paths or self._paths_for(self.simulation.target_relative_error or 1.0)

    def _paths_for(self, target: float) -> int:
        """From a pilot with draws of its own. Stopping when the error looks small would bias the figures."""
        sampler, work = self.samplers[0], self.simulation.work_per_path()
        sums, chunks, error = ContractSums(), 0, None
        while chunks * sampler.chunk_size * work < _PILOT_WORK and (
            error is None or error > max(target / 2, 0.02)
        ):
            more = range(chunks, 2 * chunks + ceil(16384 / sampler.chunk_size) * (chunks == 0))
            with np.errstate(all="ignore"):
                for index in more:
                    sums.add(
                        sampler.collect((self.simulation.seed, _PILOT_STREAM, index), sampler.chunk_size)
                    )
            chunks, error = chunks + len(more), _relative_error(sums)
        drawn = chunks * sampler.chunk_size
        wanted = drawn if error is None else max(1.25 * drawn * (error / target) ** 2, 10_000)
        return int(min(wanted, MAX_PATHS, MAX_WORK / work))

    @cached_property
    def stages(self) -> list[Stage[ContractSums]]:
        return [
            Stage(ceil(self.paths / each.chunk_size), partial(self._chunk, each)) for each in self.samplers
        ]

    def _chunk(self, sampler: Sampler, index: int) -> ContractSums:
        key = self.simulation.seed, _STREAMS[sampler.market_model.measure], index
        n_paths = min(sampler.chunk_size, self.paths - index * sampler.chunk_size)
        samples = 0 if self.simulation.every_date else self.simulation.sample_paths
        return sampler.collect(key, n_paths, samples if index == 0 else None)

    def read(self, sums: StageSums, seconds: float) -> SimulationResult:
        request, samplers = self.simulation, self.samplers
        parts = [
            sampler.statistics.read(sums[stage], request.levels, self.paths)
            for sampler, stage in zip(samplers, self.stages, strict=True)
        ]
        warnings = request.input_warnings(request.model, request.market)
        figures = combined(
            parts, warnings + [each for s in samplers for each in probe_warnings(s.probes, self.paths)]
        )
        if request.every_date and figures.outcome:
            key = request.seed, _SAMPLE_STREAM
            samples = whole_paths(samplers[-1].market_model, samplers[-1].product, key, request.sample_paths)
            outcome = figures.outcome.model_copy(update={"sample_paths": samples})
            figures = figures.model_copy(update={"outcome": outcome})
        aimed_at = figures.price.gap_fee if figures.price else figures.risk and figures.risk.expected_loss
        if request.target_relative_error and aimed_at:
            figures.warnings.extend(_missed_target(aimed_at, request.target_relative_error))
        used = {"probes": any(s.probes for s in samplers), "tilt": any(s.tilt != NO_TILT for s in samplers)}
        run = Run(
            paths=self.paths,
            seed=request.seed,
            seconds=seconds,
            engine_version=ENGINE_VERSION,
            variance_reduction=[name for name, on in used.items() if on],
        )
        return SimulationResult(**dict(figures), run=run)


class _AtFairCharge(FairPlan[SimulationResult]):
    def __init__(self, simulation: Simulation) -> None:
        super().__init__({0: simulation.contract})
        self.simulation = simulation

    def _at(self, rates: Rates) -> Simulation:
        return self.simulation.model_copy(update={"contract": charged([self.simulation.contract], rates)[0]})

    def plan(self, rates: Rates, paths: int, *, price_only: bool) -> SimulationPlan:
        return SimulationPlan(self._at(rates).model_copy(update=sized(paths, price_only=price_only)))

    def paths(self, rates: Rates) -> int:
        return SimulationPlan(self._at(rates)).paths

    def figures(self, result: SimulationResult, place: int) -> SimulationResult:
        return result

    def annotated(self, result: SimulationResult, charges: Mapping[int, Estimate | None]) -> SimulationResult:
        return with_charge(result, charges[0])


def _relative_error(sums: ContractSums) -> float | None:
    powers = sums.fee or (sums.issuer and sums.issuer.powers)
    if not powers or not 0 < powers.sums[0, 0] < 1e100:
        return None
    (mean,) = powers.means()
    return (mean.standard_error or 0.0) / mean.value


def _missed_target(figure: Estimate, target: float) -> list[Caveat]:
    if figure.value == 0 or (figure.standard_error or 0.0) <= target * figure.value:
        return []
    message = (
        f"The relative error is {(figure.standard_error or 0.0) / figure.value:.2g}, above the target of "
        f"{target:g}. The pilot run saw less variance than there is, or the limit on work was reached."
    )
    return [Caveat(code="target_missed", message=message)]


def warm_up() -> None:
    """Compile or load the kernels that most requests need, so that the first one does not wait for them."""
    arrivals = {"type": "hawkes", "initial_intensity": 1, "base_intensity": 1, "decay": 2, "excitation": 1}
    jumps = {"type": "normal", "mean": -0.05, "stdev": 0.02}
    model = {"type": "jump_diffusion", "volatility": 0.1, "jumps": jumps}
    strategy = {"type": "cppi", "multiplier": 3}
    contract = {"value": 1, "guarantee": 1, "maturity": 1, "strategy": strategy, "rebalancing": "monthly"}
    for kind, output in (arrivals, "price"), ({"type": "poisson", "intensity": 1}, "risk"):
        request = {"model": model | {"arrivals": kind}, "market": {"rate": 0.03}, "contract": contract}
        simulate(
            Simulation.model_validate(request | {"paths": 64, "seed": 0, "outputs": [output]}), threads=1
        )
