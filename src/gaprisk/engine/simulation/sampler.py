"""Drawing the paths of one contract under one measure, with whatever variance reduction suits them."""

from dataclasses import replace
from math import ceil

import numpy as np

from gaprisk.engine.core.accumulator import merge
from gaprisk.engine.models.arrivals import Poisson
from gaprisk.engine.models.dynamics import NO_TILT, Dynamics, Tilt
from gaprisk.engine.models.jump_paths import JumpPaths
from gaprisk.engine.models.jump_process import JUMP_COST
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.numerics.random import Stream
from gaprisk.engine.numerics.snapshots import Snapshots
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.fund import FundPosition, TradedFund
from gaprisk.engine.products.position import Product
from gaprisk.engine.products.strategies import Cppi, Eppi, Tipp
from gaprisk.engine.simulation.continuous import trade_continuously
from gaprisk.engine.simulation.contract_statistics import ContractStatistics, ContractSums, Draw
from gaprisk.engine.simulation.driver import drive
from gaprisk.engine.simulation.fan import FanSample
from gaprisk.engine.simulation.importance import ImportanceState, follower
from gaprisk.engine.simulation.loss_samples import BREACH, LossSamples
from gaprisk.engine.simulation.paths import Key, SimulatedPaths, path_setup
from gaprisk.engine.simulation.probes import ProbeDesign, design_probes, with_probes
from gaprisk.engine.simulation.request import Output, steps_of
from gaprisk.engine.simulation.tilting import choose_tilt, mixture_weights
from gaprisk.engine.simulation.walk import walk

# A chunk is about this many steps, some milliseconds of work.
_CHUNK_WORK = 2**24
# Payments are kept for each date and path, and this holds a chunk's to a few megabytes.
_PAYMENT_WORK = 32
# Exposure, turnover and costs need far fewer paths than the issuer's figures, and slow the rule by half.
_ACTIVITY_EVERY = 16
# Probes pay where a breach is rare in any one period, and hurt where it is nearly certain in the end.
_RARE_PER_STEP, _RARE_OVERALL = 0.001, 0.4
# Poisson jumps are cheapest as events while there are fewer than this in a step.
_SPARSE = 0.1
_PILOT_KEY = (0, 2**32 - 1, 0)


def _chunk_size(market_model: MarketModel, steps: int, payment_dates: int) -> int:
    work = market_model.work(steps) + _PAYMENT_WORK * (payment_dates - 1)
    if dynamics := market_model.process.independent_increments:
        # Poisson jumps are cheap, and cheaper still where the law can draw their sums.
        jumps = dynamics.expected_jumps(market_model.horizon)
        summed = dynamics.jumps.sample_sums(Stream(0), 1.0, 1) is not None
        work += (min(jumps, 10 * steps) if summed else jumps) - JUMP_COST * jumps
    return int(2 ** np.clip(np.floor(np.log2(_CHUNK_WORK / work)), 6, 14))


def _settled_by_breach(contract: Contract) -> bool:
    """Whether a breach ends all dependence on the asset. A term that is not named here is taken not to."""
    harmless = {"max_exposure", "band", "transaction_cost", "management_fee", "floor", "peak_value"}
    harmless |= {"exposure", "locked", "trades_today"}
    return isinstance(contract.strategy, Cppi | Tipp | Eppi) and harmless.issuperset(contract.terms_in_use())


class Sampler:
    def __init__(
        self,
        market_model: MarketModel,
        product: Product,
        outputs: set[Output],
        *,
        reduce: bool,
        guide: Contract | None = None,
        by_year: bool = False,
    ) -> None:
        """`reduce` allows variance reduction. The kinds used depend on the inputs, never on the seed.

        Continuously traded contracts with one `guide` are sampled as it would be, and so share their paths.
        """
        self.market_model, self.product, self.outputs, self.guide = market_model, product, outputs, guide
        contract = product.contract
        steps = steps_of(market_model, guide or contract)
        self.chunk_size = _chunk_size(market_model, steps, product.payment_times.size)
        self.accruals = None if market_model.short_rate else product.accruals(market_model)
        # The weights and the compiled walk know neither riders nor an underlying.
        weighable = market_model.constant_rate is not None and not (
            contract.has_riders or contract.underlying
        )
        self.tilting = market_model.process.tilting if weighable else None
        self.tilt = NO_TILT
        self.probes: ProbeDesign | None = None
        if reduce and self.tilting and product.may_lose:
            self._choose_probes(self.tilting)
            self.tilt = choose_tilt(self.tilting, guide or contract)
        self.statistics = ContractStatistics(market_model, product, outputs, self.tilt.slope, by_year=by_year)

    def _choose_probes(self, dynamics: Dynamics) -> None:
        """Pilots with fixed draws say whether a breach is rare, and then how rare."""
        if not (design := design_probes(self.market_model, dynamics, self.product)):
            return
        with np.errstate(all="ignore"):
            breached = np.mean(
                self._draw(_PILOT_KEY, min(self.chunk_size, 512), NO_TILT).terminal.shortfall >= 0
            )
            if breached < min(_RARE_OVERALL, max(_RARE_PER_STEP * self.product.contract.periods, 0.02)):
                self.probes = design
                probed = self._draw(_PILOT_KEY, 64, NO_TILT).probed
                self.probes = probed and replace(design, breach_probability=probed.rows[BREACH].mean())

    def collect(self, key: Key, n_paths: int, sample_paths: int | None = None) -> ContractSums:
        """The sums of one chunk, whose index ends the key. `sample_paths` asks for those and the fan."""
        tilted = 0
        if self.tilt != NO_TILT:
            # A binomial count makes the paths independent draws from the mixture. Some must be plain.
            tilted = min(
                int(Stream(*key, 2).single.binomial(n_paths, 0.5)), n_paths - (sample_paths is not None)
            )
        halves = ((*key, 0), n_paths - tilted, NO_TILT), ((*key, 1), tilted, self.tilt)
        sums = merge(self.statistics.collect(self._draw(*half)) for half in halves if half[1])
        fund = self.product
        if (
            sample_paths is not None
            and sums.investor
            and isinstance(fund, TradedFund)
            and not fund.contract.continuous
        ):
            sums.investor.fan = FanSample.of(
                self.market_model, fund, (*key, 3), max(n_paths, sample_paths), sample_paths
            )
        return sums

    def _draw(self, key: Key, n_paths: int, tilt: Tilt) -> Draw:
        market_model, product = self.market_model, self.product
        if product.contract.continuous:
            terminal, scores = trade_continuously(
                market_model, product, key, n_paths, (tilt, self.tilt), self.guide
            )
            return Draw(terminal, weights=mixture_weights(scores), tilted=tilt != NO_TILT)
        activity = "risk" in self.outputs and key[-2] % _ACTIVITY_EVERY == 0
        if self.tilting and isinstance(product, TradedFund):
            return self._draw_weighted(self.tilting, key, n_paths, tilt, activity)
        paths = SimulatedPaths(market_model, path_setup(market_model, n_paths, key), key, None, self.accruals)
        return Draw(drive(product.open(n_paths, activity=activity), paths), paths.discounts())

    def _draw_weighted(self, dynamics: Dynamics, key: Key, n_paths: int, tilt: Tilt, activity: bool) -> Draw:
        """For a fund on a calendar, on paths whose likelihood ratio is known."""
        market_model, product, probes, accruals = self.market_model, self.product, self.probes, self.accruals
        assert accruals
        assert isinstance(product, TradedFund)
        probing, stride, arrivals = Stream(*key, 3), probes.stride if probes else 1, dynamics.arrivals
        shift, rows = int(probing.single.integers(stride)), 1 + ceil((product.times.size - 2) / stride)
        cushions, excesses, past_scores = (
            Snapshots(stride, shift, values) for values in np.zeros((3, rows if probes else 0, n_paths))
        )
        importance = ImportanceState(
            limits=np.empty(n_paths),
            tilt_ratio=self.tilt.log_ratio(dynamics, dynamics.drift(market_model.carry, 0.0), tilt),
            stops=_settled_by_breach(product.contract),
            scores=np.zeros(0 if self.tilt == NO_TILT else n_paths),
            past_scores=past_scores,
            harmless=probes.harmless if probes else 0.0,
            breaches=np.zeros((4, n_paths if probes else 0)),
        )
        # Under Poisson arrivals every real breach has the same weight, so probes need no record of them.
        tracked = self.tilt != NO_TILT or bool(probes and not isinstance(arrivals, Poisson))
        setup = path_setup(market_model, n_paths, key)
        sparse = (
            not isinstance(arrivals, Poisson)
            or arrivals.intensity * setup.horizon < _SPARSE * product.times.size
        )
        asset = JumpPaths(dynamics, setup, tilt=tilt, tracked=tracked, compiled=sparse, excesses=excesses)
        fund = FundPosition(product, n_paths, activity=activity, cushions=cushions)
        if sparse:
            terminal = walk(fund, asset, accruals, importance)
        else:
            paths = SimulatedPaths(market_model, setup, key, asset, accruals)
            terminal = drive(fund, paths, follower(importance, asset, accruals))
        weights, probed = mixture_weights(importance.scores) if importance.scores.size else 1.0, None
        if probes:
            real = LossSamples.of(terminal.loss, terminal.shortfall, weights)
            probed = with_probes(probes, fund, importance, excesses, tilt, real, probing)
        return Draw(terminal, None, weights, probed, tilt != NO_TILT)
