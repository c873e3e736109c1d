"""Simulating one contract."""

from functools import cached_property
from math import ceil

from gaprisk.engine.core.plan import Plan, Progress, Tally, merge, prefixed, section
from gaprisk.engine.core.results import ENGINE_VERSION, Caveat, Estimate
from gaprisk.engine.models.caveats import input_caveats
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.simulation import claims
from gaprisk.engine.simulation.ledger import read_ledgers
from gaprisk.engine.simulation.paths import NO_TILT
from gaprisk.engine.simulation.request import MAX_PATHS, MAX_WORK, Simulation
from gaprisk.engine.simulation.result import Run, SimulationResult
from gaprisk.engine.simulation.sampler import Sampler
from gaprisk.engine.statistics.moments import Moments

_STREAMS = {"risk_neutral": 0, "real_world": 1}
_PILOT_STREAM = 2
_PILOT_WORK = 1e9


def simulate(
    simulation: Simulation, threads: int | None = None, progress: Progress | None = None
) -> SimulationResult:
    """The price and the risk of a guarantee, by Monte Carlo.

    It runs on every core unless given `threads`, and the figures are the same to the bit for any number.
    """
    return SimulationPlan(simulation).run(threads, progress)


class SimulationPlan(Plan[SimulationResult]):
    """The chunks of the risk-neutral run, and then those of the real-world run."""

    def __init__(self, simulation: Simulation, guide: Contract | None = None) -> None:
        """`guide` is for a sweep of continuously traded contracts: see `Sampler`."""
        self.simulation, self.guide = simulation, guide

    @cached_property
    def samplers(self) -> list[Sampler]:
        asked = self.simulation
        outputs = asked.measures(asked.model)
        return [
            Sampler(
                world,
                asked.contract,
                outputs[world.measure],
                reduce=asked.variance_reduction,
                guide=self.guide,
            )
            for world in asked.worlds()
        ]

    @cached_property
    def paths(self) -> int:
        target = self.simulation.target_relative_error
        return self._paths_for(target) if target else self.simulation.paths or 0

    def _paths_for(self, target: float) -> int:
        """From a pilot with draws of its own. Stopping when the error looks small would bias the figures."""
        sampler, work = self.samplers[0], self.simulation.work_per_path()
        tally: Tally = {}
        chunks, error = 0, None
        while chunks * sampler.chunk_size * work < _PILOT_WORK and (
            error is None or error > max(target / 2, 0.02)
        ):
            more = range(chunks, 2 * chunks + ceil(16384 / sampler.chunk_size) * (chunks == 0))
            keys = [(self.simulation.seed, _PILOT_STREAM, index) for index in more]
            for key in keys:
                tally = merge([tally, sampler.tally(key, sampler.chunk_size)])
            chunks += len(more)
            moments = Moments(tally["fee"] if "fee" in tally else tally["claims"])
            error = _relative_error(moments, 0 if "fee" in tally else claims.LOSS)
        drawn = chunks * sampler.chunk_size
        wanted = drawn if error is None else max(1.25 * drawn * (error / target) ** 2, 10_000)
        return int(min(wanted, MAX_PATHS, MAX_WORK / work))

    @cached_property
    def _chunk_counts(self) -> list[int]:
        return [ceil(self.paths / sampler.chunk_size) for sampler in self.samplers]

    @property
    def chunk_count(self) -> int:
        return sum(self._chunk_counts)

    def run_chunk(self, index: int) -> Tally:
        first = self._chunk_counts[0]
        sampler, index = (self.samplers[0], index) if index < first else (self.samplers[1], index - first)
        measure = sampler.world.measure
        paths = min(sampler.chunk_size, self.paths - index * sampler.chunk_size)
        samples = self.simulation.sample_paths if index == 0 else None
        return prefixed(
            measure, sampler.tally((self.simulation.seed, _STREAMS[measure], index), paths, samples)
        )

    def finish(self, tally: Tally, seconds: float) -> SimulationResult:
        asked, samplers = self.simulation, self.samplers
        caveats = input_caveats(asked.model, asked.market, priced="price" in asked.outputs)
        entries = [(sampler.ledger, section(sampler.world.measure, tally)) for sampler in samplers]
        fields = read_ledgers(entries, asked.levels, self.paths, caveats)
        if asked.target_relative_error:
            figure = fields["price"].gap_fee if fields["price"] else fields["risk"].expected_loss
            fields["warnings"] += _missed_target(figure, asked.target_relative_error)
        used = {"probes": any(s.probes for s in samplers), "tilt": any(s.tilt != NO_TILT for s in samplers)}
        run = Run(
            paths=self.paths,
            seed=asked.seed,
            seconds=seconds,
            engine_version=ENGINE_VERSION,
            variance_reduction=[name for name, on in used.items() if on],
        )
        return SimulationResult(**fields, run=run)


def _relative_error(moments: Moments, row: int) -> float | None:
    if not 0 < moments.means[row] < 1e100:
        return None
    mean = moments.mean(row)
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
