"""Backtesting one contract."""

from collections.abc import Iterator
from functools import partial
from time import perf_counter

import numpy as np

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.plan import Progress
from gaprisk.engine.core.results import ENGINE_VERSION, Caveat
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.warnings import input_warnings
from gaprisk.engine.risk.backtest import calls
from gaprisk.engine.risk.backtest.forecasts import Forecaster, forecast_starts
from gaprisk.engine.risk.backtest.rates import KnownRates, RateHistory
from gaprisk.engine.risk.backtest.request import Backtest
from gaprisk.engine.risk.backtest.result import BacktestResult, BacktestRun, Life, Replay
from gaprisk.engine.risk.backtest.starts import overlap_warnings, starts_in, sum_up
from gaprisk.engine.risk.backtest.timeline import Timeline
from gaprisk.engine.risk.backtest.trading import trade
from gaprisk.engine.risk.backtest.windows import FundPaths, HistoricalWindows

MAX_LIFE = 100_000
MAX_MARKS = 100_000_000

_CHUNK_MARKS = 2**19


def backtest(request: Backtest, progress: Progress | None = None) -> BacktestResult:
    """Replays a contract through history: from the first date, from many, or against forecasts."""
    return Backtester(request).run(progress)


class Backtester:
    """Creating one is quick, and refuses what cannot be run."""

    def __init__(self, request: Backtest) -> None:
        self.request, contract = request, request.contract
        self.timeline = timeline = Timeline(request.data)
        if contract.maturity * timeline.per_year < 0.5:
            raise InputError("/contract/maturity", "The maturity is shorter than one step of the data.")
        if contract.traded:
            timeline.trades_on_all(contract)
        self.starts, self._left_out = np.zeros(1, dtype=np.int64), list[Caveat]()
        if request.starts:
            self.starts, self._left_out = starts_in(request.starts, contract, timeline)
        elif request.out_of_sample:
            self.starts = forecast_starts(request.out_of_sample, contract, timeline)
        self.ends = np.minimum(timeline.maturities(self.starts, contract), timeline.size - 1)
        self.rates = KnownRates(request.market, timeline, self.starts[0], self.ends[-1])
        test = request.out_of_sample
        self.forecaster = Forecaster(test, contract, self.rates, self.starts) if test else None
        self._longest = int((self.ends - self.starts).max())
        self._check_work()
        if not contract.traded:
            if request.model:
                request.model.transform("risk_neutral", "OBPI's calls")
            calls.check_purchases(contract, self.rates, self.starts)

    def _check_work(self) -> None:
        if self._longest > MAX_LIFE:
            raise InputError(
                "/data", f"One life covers {self._longest:,} observations, and the limit is {MAX_LIFE:,}."
            )
        # A forecast's life is replayed alone, which costs as much as fifty side by side.
        most = MAX_MARKS // self._longest // (50 if self.forecaster else 1)
        if self.starts.size > most:
            raise InputError(
                "/out_of_sample/step" if self.forecaster else "/starts/every",
                f"That makes {self.starts.size:,} starts, and the limit for lives of {self._longest:,} "
                f"observations is {most:,}. Raise this.",
            )

    def run(self, progress: Progress | None = None) -> BacktestResult:
        began, report = perf_counter(), progress or (lambda share: None)
        starts, test, warnings = None, None, list[Caveat]()
        with np.errstate(all="ignore"):  # overflow is reported once, when a life is read
            if self.forecaster:
                test, first, warnings = self.forecaster.run(report)
            else:
                first, lives = self._live(report)
                if lives:
                    starts = sum_up(lives, self.request.contract, self.ends)
                    warnings = [*self._left_out, *overlap_warnings(starts)]
            replay = first.replay()
        return BacktestResult(
            replay=replay,
            starts=starts,
            out_of_sample=test,
            run=BacktestRun(seconds=perf_counter() - began, engine_version=ENGINE_VERSION),
            warnings=[*self._input_warnings(), *_replay_warnings(replay), *warnings],
        )

    def _live(self, report: Progress) -> tuple[FundPaths, list[Life]]:
        """The first start in full, and every start in brief if they were asked for."""
        contract, model, count = self.request.contract, self.request.model, self.starts.size
        amounts = None
        if model is not None:
            amounts = calls.participations(contract, model, self.rates, self.starts, partial(report, 0.0))

        def live(first: int, size: int) -> FundPaths:
            chunk = slice(first, first + size)
            windows = HistoricalWindows(contract, self.timeline, self.rates, self.starts[chunk])
            if amounts is None:
                return trade(windows, partial(report, first / count))
            report(first / count)
            return calls.hold(windows, amounts[chunk])

        size = _CHUNK_MARKS // self._longest
        chunks = range(0, count if self.request.starts else 0, size)
        return live(0, 1), [life for first in chunks for life in live(first, size).summaries()]

    def _input_warnings(self) -> Iterator[Caveat]:
        request, rate = self.request, self.request.market.rate
        market = self.rates.market_at(self.starts[0])
        if isinstance(rate, RateHistory):
            market = market.replace(rate=0.0)
        yield from request.contract.warnings()
        yield from input_warnings(request.model or JumpDiffusion(volatility=0), market, priced=False)
        yield from self.timeline.warnings(0 if self.forecaster else self.starts[0], self.ends[-1])
        yield from self.rates.warnings()
        if request.contract.continuous:
            yield Caveat(
                code="traded_on_observations",
                message="History is not continuous, so the fund trades on every observation. A move from one "
                "to the next counts as a single jump.",
            )
        if request.contract.traded and market.dividend_yield:
            yield Caveat(
                code="dividend_yield_unused",
                message="The risky leg follows the data as they are, so dividend_yield has no effect. For a "
                "fund that receives dividends, give a total return series.",
            )


def _replay_warnings(replay: Replay) -> Iterator[Caveat]:
    if not replay.matured:
        yield Caveat(
            code="not_matured",
            message=f"The data end {replay.series[-1].time:.3g} years after the start, before maturity. The "
            "final value is the fund marked to market then, and the issuer's loss is not yet known.",
        )
    if replay.series[0].breach:
        yield Caveat(
            code="no_cushion_at_start",
            message=f"The floor starts at {replay.series[0].floor:.6g}, which leaves no cushion, so the "
            "first date is a breach. At a rate of 0 or less, the whole value cannot be guaranteed.",
        )
    if not replay.breach_count and replay.least_cushion < -1e-9 * replay.series[0].value:
        yield Caveat(
            code="under_floor_between_dates",
            message=f"Between rebalancing dates the value fell {-replay.least_cushion:.3g} under the floor. "
            "That is no breach, but on another calendar it might have been.",
        )
