"""Tsai's out-of-sample test (2016, section 6.3): fit the past, simulate the contract, and see what came."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import ceil, sqrt

import numpy as np

from gaprisk.engine.calibration.history import fitting
from gaprisk.engine.core.errors import InputError, NumericalError
from gaprisk.engine.core.plan import Progress
from gaprisk.engine.core.results import Caveat, Estimate
from gaprisk.engine.core.spec import Floats, Integers
from gaprisk.engine.dates.calendar import PerYear
from gaprisk.engine.models.market_model import MarketModel
from gaprisk.engine.models.process import AssetModel
from gaprisk.engine.models.warnings import level_warnings
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.obpi import BondAndCalls
from gaprisk.engine.products.resolve import product_of
from gaprisk.engine.risk.backtest import calls
from gaprisk.engine.risk.backtest.rates import KnownRates
from gaprisk.engine.risk.backtest.request import OutOfSample
from gaprisk.engine.risk.backtest.result import Forecast, ForecastTest, VarCheck
from gaprisk.engine.risk.backtest.timeline import Timeline
from gaprisk.engine.risk.backtest.trading import trade
from gaprisk.engine.risk.backtest.windows import FundPaths, HistoricalWindows
from gaprisk.engine.simulation.driver import check_finite, drive
from gaprisk.engine.simulation.paths import SimulatedPaths, path_setup
from gaprisk.engine.statistics.tails import SampleTail

MAX_FORECASTS = 1000
MAX_FITTED = 2_000_000
MAX_STEPS = 1e10

# Jumps add work that is known only after the fit.
_MAX_WORK = 5 * MAX_STEPS
_CHUNK_WORK = 2**24
_TIE = 1e-12
_ENOUGH = 30


def forecast_starts(test: OutOfSample, contract: Contract, timeline: Timeline) -> Integers:
    """Every start that has a full window behind it, and matures in the data."""
    step, length = test.step or contract.maturity, float(timeline.years(np.array(0), np.array(-1)))
    if step * timeline.per_year < 0.95:
        raise InputError("/out_of_sample/step", "The step is shorter than one step of the data.")
    offsets = np.arange(test.window, length + step, step)
    starts = np.unique(timeline.after(0, offsets))
    starts = starts[starts < timeline.size]
    starts = starts[timeline.maturities(starts, contract) < timeline.size]
    if not starts.size:
        raise InputError(
            "/out_of_sample/window",
            f"A window of {test.window:g} years and a maturity of {contract.maturity:g} need more data than "
            f"the {length:.3g} years given.",
        )
    return starts


@dataclass(frozen=True)
class _Checked:
    forecast: Forecast
    beyond: Floats  # the share of the paths past each VaR
    benchmark: float  # the starting value grown at the rate
    lives: FundPaths


class Forecaster:
    """Creating one refuses at once what cannot be run."""

    def __init__(self, test: OutOfSample, contract: Contract, rates: KnownRates, starts: Integers) -> None:
        self.test, self.rates, self.timeline, self.starts = test, rates, rates.timeline, starts
        if contract.continuous:
            contract = contract.replace(rebalancing=PerYear(per_year=min(self.timeline.per_year, 1e5)))
        if test.family == "garch" and not contract.traded:
            raise InputError("/out_of_sample/family", "A garch model has no closed form for OBPI's calls.")
        self.contract = contract
        self.firsts = self.timeline.after(starts, -test.window)
        steps = test.paths * starts.size * contract.periods
        for name, what, size, limit in (
            ("step", "forecasts", starts.size, MAX_FORECASTS),
            ("step", "returns to fit in all", (starts - self.firsts).sum(), MAX_FITTED),
            ("paths", "simulated steps (forecasts × paths × periods)", steps, MAX_STEPS),
        ):
            if size > limit:
                raise InputError(
                    f"/out_of_sample/{name}",
                    f"That makes {size:,.0f} {what}, and the limit is {limit:,.0f}. Use "
                    f"{'fewer paths' if name == 'paths' else 'a longer step'}, or less data.",
                )
        self._check_windows()

    def _check_windows(self) -> None:
        """One window that can be fitted is enough. The rest are left out, with a warning."""
        for first, start in zip(self.firsts, self.starts, strict=True):
            try:
                fitting.check(self.timeline.window(first, start), self.test.family, self.test.method)
            except InputError as error:
                refusal = error
            else:
                return
        name = "method" if refusal.pointer == "/method" else "window"
        raise InputError(f"/out_of_sample/{name}", f"No window can be fitted. {refusal.detail}")

    def run(self, progress: Progress) -> tuple[ForecastTest, FundPaths, list[Caveat]]:
        """The test, the first forecast's realised life, and the warnings."""
        forecasts, beyond, benchmarks, failures, first = [], [], [], [], None
        for index, start in enumerate(self.starts):
            try:
                checked = self._forecast(index, partial(progress, index / self.starts.size))
            except (InputError, NumericalError) as error:
                failures.append(f"The one from {self.timeline.name(start)} failed: {error}")
                continue
            forecasts.append(checked.forecast)
            beyond.append(checked.beyond)
            benchmarks.append(checked.benchmark)
            first = first or checked.lives
        if first is None:
            raise NumericalError(f"No forecast could be made. {failures[0]}")
        # Where a VaR lies on an atom, a sound forecast is exceeded less often than its level says.
        expected = 1 - np.array(self.test.levels)
        lumpy = np.mean(beyond, axis=0) < 0.9 * expected - 1 / self.test.paths
        return (
            _judge(forecasts, lumpy, np.array(benchmarks)),
            first,
            list(self._warnings(forecasts, lumpy, failures)),
        )

    def _forecast(self, index: int, poll: Callable[[], None]) -> _Checked:
        test, contract, first, start = self.test, self.contract, self.firsts[index], self.starts[index]
        window = self.timeline.window(first, start)
        fit = fitting.calibrate(window, test.family, test.method, progress=lambda _: poll())
        assert isinstance(fit.model, AssetModel)
        market_model = MarketModel(fit.model, self.rates.market_at(start), "real_world", contract.maturity)
        fit.model.check_calendar(contract.per_year, "/contract/rebalancing")
        work = market_model.work(contract.periods)
        if work * test.paths * self.starts.size > _MAX_WORK:
            raise NumericalError("The fitted model has too many jumps or steps to simulate. Use fewer paths.")
        windows = HistoricalWindows(contract, self.timeline, self.rates, self.starts[index : index + 1])
        product = product_of(contract, fit.model, market_model.market)
        chunks, losses, size = [], 0, int(np.clip(_CHUNK_WORK / work, 64, 4096))
        with np.errstate(all="ignore"):
            held = isinstance(product, BondAndCalls) and calls.hold(windows, np.array([product.amount]))
            lives = held or trade(windows, poll)
            (life,) = lives.summaries()
            for done in range(0, test.paths, size):
                poll()
                # Plainly drawn paths, since a rank needs the final values themselves.
                key, n_paths = (test.seed, int(start), done), min(size, test.paths - done)
                paths = SimulatedPaths(market_model, path_setup(market_model, n_paths, key), key)
                terminal = drive(product.open(n_paths, activity=False), paths)
                chunks.append(terminal.surplus)
                losses += int((terminal.loss > 0).sum())
            values = np.sort(np.concatenate(chunks)) * contract.unit + contract.guarantee
            check_finite(np.array(values.std()))
        tie, benchmark = _TIE * contract.unit, contract.value / market_model.discount(contract.maturity)
        under, up_to = np.searchsorted(values, [life.final_value - tie, life.final_value + tie])
        falls = SampleTail.of_largest(-values, values.size)
        quantiles = [(-fall, error) for fall, error in (falls.quantile(1 - level) for level in test.levels)]
        forecast = Forecast(
            fitted_from=self.timeline.dates(self.firsts[index : index + 1])[0],
            observations=window.observations,
            model=fit.model,
            fit_warnings=list(dict.fromkeys(warning.code for warning in fit.warnings)),
            mean=Estimate(value=values.mean(), standard_error=values.std(ddof=1) / sqrt(values.size)),
            stdev=values.std(ddof=1),
            median=np.median(values),
            loss_probability=_share(losses, values.size),
            rank=_share((under + up_to) / 2, values.size),
            tail=[
                VarCheck(
                    level=level,
                    value_at_risk=Estimate(value=benchmark - value, standard_error=error),
                    exceeded=life.final_value < value - tie,
                )
                for level, (value, error) in zip(test.levels, quantiles, strict=True)
            ],
            realised=life,
        )
        beyond = np.searchsorted(values, [value - tie for value, _ in quantiles]) / values.size
        return _Checked(forecast, beyond, benchmark, lives)

    def _warnings(self, forecasts: list[Forecast], lumpy: Floats, failures: list[str]) -> Iterator[Caveat]:
        test, count = self.test, len(forecasts)
        yield from level_warnings(test.levels)
        if failures:
            message = f"{len(failures):,} of {self.starts.size:,} forecasts are left out. {failures[0]}"
            yield Caveat(code="forecasts_skipped", message=message)
        if test.step and test.step < 0.99 * self.contract.maturity and count > 1:
            yield Caveat(
                code="overlapping_forecasts",
                message=f"Each life overlaps up to {ceil(self.contract.maturity / test.step - 1e-6) - 1:,} "
                "later ones, so outcomes are not independent and every p-value is too small. Leave step out.",
            )
        if count * (1 - max(test.levels)) < 5 - 1e-9:
            yield Caveat(
                code="few_forecasts",
                message=f"{count:,} forecasts expect {count * (1 - max(test.levels)):.2g} exceedances "
                f"at level {max(test.levels):g}, so a test that passes says little. Read exact_p_value, and "
                "use more data or a shorter maturity.",
            )
        if test.paths * (1 - max(test.levels)) < _ENOUGH:
            yield Caveat(
                code="thin_tail",
                message=f"Under {_ENOUGH} paths lie beyond the VaR at level {max(test.levels):g}, so it is "
                "rough. Use more paths.",
            )
        if lumpy.any():
            yield Caveat(
                code="var_on_an_atom",
                message=f"Many paths end exactly at the VaR at level {test.levels[lumpy.argmax()]:g}, so it "
                "is rarely exceeded whatever the model. Kupiec's test is null there.",
            )
        if noisy := sum((each.mean.standard_error or 0) > 0.05 * abs(each.mean.value) for each in forecasts):
            yield Caveat(
                code="heavy_tail",
                message=f"In {noisy:,} forecasts a few paths drive the mean, which blurs the rank "
                "correlations. Ranks and VaR are not affected. Set max_exposure.",
            )
        if warned := sum(bool(each.fit_warnings) for each in forecasts):
            message = f"{warned:,} of {count:,} fits came with warnings. See each forecast's fit_warnings."
            yield Caveat(code="doubtful_fits", message=message)


def _share(count: float, total: int) -> Estimate:
    return Estimate(value=count / total, standard_error=sqrt(count * (total - count) / total**3))


def _judge(forecasts: list[Forecast], lumpy: Floats, benchmarks: Floats) -> ForecastTest:
    from gaprisk.engine.risk.backtest import statistics  # scipy.stats is slow to import

    ranks, means, realised = np.array(
        [(each.rank.value, each.mean.value, each.realised.final_value) for each in forecasts]
    ).T
    coverage = []
    for checks, untestable in zip(zip(*(each.tail for each in forecasts), strict=True), lumpy, strict=True):
        judged = statistics.coverage(checks[0].level, sum(check.exceeded for check in checks), len(checks))
        coverage.append(
            judged.model_copy(update={"kupiec": None, "exact_p_value": None}) if untestable else judged
        )
    return ForecastTest(
        count=len(forecasts),
        mean_rank=ranks.mean(),
        uniformity=statistics.uniformity(ranks),
        # Knowing the interest rate at the start is no skill, so it is taken out of both.
        **statistics.correlations(means / benchmarks, realised / benchmarks),
        coverage=coverage,
        losses=sum(bool(each.realised.loss) for each in forecasts),
        expected_losses=sum(each.loss_probability.value for each in forecasts),
        forecasts=forecasts,
    )
