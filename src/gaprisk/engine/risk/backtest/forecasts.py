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
from gaprisk.engine.models.assets import Gou, JumpDiffusion
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.products.fund import Ends, Fund
from gaprisk.engine.products.legs import unit_of
from gaprisk.engine.products.obpi import obpi_ends, participation
from gaprisk.engine.products.strategies import Obpi
from gaprisk.engine.risk.backtest import calls
from gaprisk.engine.risk.backtest.lives import Course, Lives
from gaprisk.engine.risk.backtest.rates import KnownRates
from gaprisk.engine.risk.backtest.request import OutOfSample
from gaprisk.engine.risk.backtest.result import Forecast, ForecastTest, VarCheck
from gaprisk.engine.risk.backtest.timeline import Timeline
from gaprisk.engine.risk.backtest.trading import trade
from gaprisk.engine.simulation.doubts import check_finite
from gaprisk.engine.simulation.request import steps_of
from gaprisk.engine.simulation.world import Key, Paths, World, blocks

MAX_FORECASTS = 1000
MAX_FITTED = 2_000_000
MAX_STEPS = 1e10

# Jumps add work that is known only after the fit.
_MAX_WORK = 5 * MAX_STEPS
_CHUNK_WORK = 2**24
_TIE = 1e-12
_ENOUGH = 30


def forecast_starts(asked: OutOfSample, contract: Contract, timeline: Timeline) -> Integers:
    """Every start that has a full window behind it, and matures in the data."""
    step, length = asked.step or contract.maturity, float(timeline.years(np.array(0), np.array(-1)))
    if step * timeline.per_year < 0.95:
        raise InputError("/out_of_sample/step", "The step is shorter than one step of the data.")
    offsets = np.arange(asked.window, length + step, step)
    starts = np.unique(timeline.after(0, offsets))
    starts = starts[starts < timeline.size]
    starts = starts[timeline.maturities(starts, contract) < timeline.size]
    if not starts.size:
        raise InputError(
            "/out_of_sample/window",
            f"A window of {asked.window:g} years and a maturity of {contract.maturity:g} need more data than "
            f"the {length:.3g} years given.",
        )
    return starts


@dataclass(frozen=True)
class _Checked:
    forecast: Forecast
    beyond: Floats  # the share of the paths past each VaR
    benchmark: float  # the starting value grown at the rate
    lives: Lives


class Forecaster:
    """Creating one refuses at once what cannot be run."""

    def __init__(self, asked: OutOfSample, contract: Contract, rates: KnownRates, starts: Integers) -> None:
        self.asked, self.rates, self.timeline, self.starts = asked, rates, rates.timeline, starts
        self.traded = not isinstance(contract.strategy, Obpi)
        if contract.continuous:
            contract = contract.replace(rebalancing=PerYear(per_year=min(self.timeline.per_year, 1e5)))
        self.contract = contract
        self.firsts = self.timeline.after(starts, -asked.window)
        steps = asked.paths * starts.size * (contract.periods if self.traded else 1)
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
                fitting.check(self.timeline.window(first, start), self.asked.family, self.asked.method)
            except InputError as error:
                refusal = error
            else:
                return
        name = "method" if refusal.pointer == "/method" else "window"
        raise InputError(f"/out_of_sample/{name}", f"No window can be fitted. {refusal.detail}")

    def run(self, progress: Progress) -> tuple[ForecastTest, Lives, list[Caveat]]:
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
        expected = 1 - np.array(self.asked.levels)
        lumpy = np.mean(beyond, axis=0) < 0.9 * expected - 1 / self.asked.paths
        return (
            _judge(forecasts, lumpy, np.array(benchmarks)),
            first,
            list(self._caveats(forecasts, lumpy, failures)),
        )

    def _forecast(self, index: int, poll: Callable[[], None]) -> _Checked:
        asked, contract, first, start = self.asked, self.contract, self.firsts[index], self.starts[index]
        window = self.timeline.window(first, start)
        fit = fitting.calibrate(window, asked.family, asked.method, progress=lambda _: poll())
        assert isinstance(fit.model, JumpDiffusion | Gou)
        world = World(fit.model, self.rates.market_at(start), "real_world", contract.maturity)
        work = world.work(steps_of(world, contract))
        if work * asked.paths * self.starts.size > _MAX_WORK:
            raise NumericalError("The fitted model has too many jumps or steps to simulate. Use fewer paths.")
        course = Course(contract, self.timeline, self.rates, self.starts[index : index + 1])
        amount = None if self.traded else participation(contract, fit.model, world.market)
        chunks, size = [], int(np.clip(_CHUNK_WORK / work, 64, 4096))
        with np.errstate(all="ignore"):
            lives = trade(course, poll) if amount is None else calls.hold(course, np.array([amount]))
            (life,) = lives.summaries()
            for done in range(0, asked.paths, size):
                poll()
                key = asked.seed, int(start), done
                chunks.append(_simulate(world, contract, amount, min(size, asked.paths - done), key))
            unit = unit_of(contract)
            values = np.sort(np.concatenate([ends.surplus for ends in chunks])) * unit + contract.guarantee
            check_finite({"spread": values.std()})
        tie, benchmark = _TIE * unit, contract.value / world.discount(contract.maturity)
        under, up_to = np.searchsorted(values, [life.final_value - tie, life.final_value + tie])
        quantiles = [_low_quantile(values, level) for level in asked.levels]
        forecast = Forecast(
            fitted_from=self.timeline.dates(self.firsts[index : index + 1])[0],
            observations=window.observations,
            model=fit.model,
            fit_warnings=list(dict.fromkeys(warning.code for warning in fit.warnings)),
            mean=Estimate(value=values.mean(), standard_error=values.std(ddof=1) / sqrt(values.size)),
            stdev=values.std(ddof=1),
            median=np.median(values),
            loss_probability=_share(sum(int((ends.loss > 0).sum()) for ends in chunks), values.size),
            rank=_share((under + up_to) / 2, values.size),
            tail=[
                VarCheck(
                    level=level,
                    value_at_risk=Estimate(value=benchmark - value, standard_error=error),
                    exceeded=life.final_value < value - tie,
                )
                for level, (value, error) in zip(asked.levels, quantiles, strict=True)
            ],
            realised=life,
        )
        beyond = np.searchsorted(values, [value - tie for value, _ in quantiles]) / values.size
        return _Checked(forecast, beyond, benchmark, lives)

    def _caveats(self, forecasts: list[Forecast], lumpy: Floats, failures: list[str]) -> Iterator[Caveat]:
        asked, count = self.asked, len(forecasts)
        if failures:
            message = f"{len(failures):,} of {self.starts.size:,} forecasts are left out. {failures[0]}"
            yield Caveat(code="forecasts_skipped", message=message)
        if asked.step and asked.step < 0.99 * self.contract.maturity and count > 1:
            yield Caveat(
                code="overlapping_forecasts",
                message=f"Each life overlaps up to {ceil(self.contract.maturity / asked.step - 1e-6) - 1:,} "
                "later ones, so outcomes are not independent and every p-value is too small. Leave step out.",
            )
        if count * (1 - max(asked.levels)) < 5 - 1e-9:
            yield Caveat(
                code="few_forecasts",
                message=f"{count:,} forecasts expect {count * (1 - max(asked.levels)):.2g} exceedances "
                f"at level {max(asked.levels):g}, so a test that passes says little. Read exact_p_value, and "
                "use more data or a shorter maturity.",
            )
        if asked.paths * (1 - max(asked.levels)) < _ENOUGH:
            yield Caveat(
                code="thin_tail",
                message=f"Under {_ENOUGH} paths lie beyond the VaR at level {max(asked.levels):g}, so it is "
                "rough. Use more paths.",
            )
        if lumpy.any():
            yield Caveat(
                code="var_on_an_atom",
                message=f"Many paths end exactly at the VaR at level {asked.levels[lumpy.argmax()]:g}, so it "
                "is rarely exceeded whatever the model. Kupiec's test is null there.",
            )
        if noisy := sum((each.mean.standard_error or 0) > 0.05 * abs(each.mean.value) for each in forecasts):
            yield Caveat(
                code="heavy_tail",
                message=f"In {noisy:,} forecasts a few paths drive the mean, which blurs the rank "
                "correlations. Ranks and VaR are not affected. Set max_exposure.",
            )
        if doubted := sum(bool(each.fit_warnings) for each in forecasts):
            message = f"{doubted:,} of {count:,} fits came with warnings. See each forecast's fit_warnings."
            yield Caveat(code="doubtful_fits", message=message)


def _simulate(world: World, contract: Contract, amount: float | None, lanes: int, key: Key) -> Ends:
    """Plainly drawn paths, since a rank needs the final values themselves. OBPI has an `amount`."""
    paths = Paths(world, lanes, key)
    if amount is not None:
        return obpi_ends(contract, amount, paths.draw(np.array([0.0, contract.maturity]))[0].log_returns[0])
    times, fund = contract.times(), Fund(contract, lanes, activity=False)
    legs = world.legs(contract, times)
    for first, last in blocks(times, lanes):
        fund.advance(paths.draw(times[first : last + 1])[0].log_returns, legs.between(first, last))
    return fund.close()


def _low_quantile(values: Floats, level: float) -> tuple[float, float]:
    """The sorted value whose loss is the VaR, and its standard error from its neighbours."""
    place, reach = values.size - ceil(level * values.size - 1e-9), 2 * sqrt(values.size * level * (1 - level))
    low, value, high = values.take([round(place - reach), place, round(place + reach)], mode="clip")
    return value, (high - low) / 4


def _share(count: float, total: int) -> Estimate:
    return Estimate(value=count / total, standard_error=sqrt(count * (total - count) / total**3))


def _judge(forecasts: list[Forecast], lumpy: Floats, benchmarks: Floats) -> ForecastTest:
    from gaprisk.engine.risk.backtest import statistics  # scipy.stats is slow to import

    ranks, means, realised = np.array(
        [(each.rank.value, each.mean.value, each.realised.final_value) for each in forecasts]
    ).T
    coverage = []
    for checks, untestable in zip(zip(*(each.tail for each in forecasts), strict=True), lumpy, strict=True):
        found = statistics.coverage(checks[0].level, sum(check.exceeded for check in checks), len(checks))
        coverage.append(
            found.model_copy(update={"kupiec": None, "exact_p_value": None}) if untestable else found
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
