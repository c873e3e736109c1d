"""The gap record: the breaches and losses that a fit expects over its sample, beside those that came.

A fund with the multiplier m is breached in a period whose return R is −1/m or less, and then loses
−1 − mR of each unit of cushion. Interest is left out, and the cushion is restored in each period.
"""

from collections.abc import Iterator, Sequence
from math import log1p, sqrt

import numpy as np
from scipy.special import exprel, gammainc, ndtr

from gaprisk.engine.calibration.history.candidate import Candidate
from gaprisk.engine.calibration.history.period import DistributionFunction, ReturnLaw
from gaprisk.engine.calibration.history.result import GapCount
from gaprisk.engine.core.results import Caveat, Estimate
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.history import History
from gaprisk.engine.models.garch import Garch
from gaprisk.engine.models.garch_paths import GarchPaths
from gaprisk.engine.models.gou import Gou
from gaprisk.engine.models.process import PathSetup
from gaprisk.engine.numerics.random import Stream

MULTIPLIERS = (3, 4, 6, 10)
_CALENDARS = (52, 12)
# The sample is lived again this often, which leaves 7% of the noise that the sample's own count has.
_REPLICATES, _MOST_STEPS, _CHUNK = 200, 2**24, 2**15
_DEPTHS, _LOG_STEP = np.exp(np.linspace(-16, 3, 381)), 0.05
_UNLIKELY = 0.001

Expected = list[tuple[Estimate, Estimate]]
"""The breaches and the loss, for each multiplier."""


def period_returns(log_returns: Floats, stride: int) -> Floats:
    """Over periods of `stride` observations along the first axis, counted back from the last."""
    kept = log_returns[len(log_returns) % stride :]
    return kept.reshape(-1, stride, *kept.shape[1:]).sum(axis=1)


def gap_losses(log_returns: Floats, multiplier: float) -> Floats:
    """The loss per unit of cushion in each period that holds a breach."""
    return np.maximum(-1 - multiplier * np.expm1(log_returns[log_returns <= log1p(-1 / multiplier)]), 0)


def gap_record(fit: Candidate, history: History) -> list[GapCount]:
    """For a fund that trades on every observation, and about weekly and monthly."""
    returns, record = history.moves(), []
    strides = {1, *(max(round(history.per_year / each), 1) for each in _CALENDARS)}
    for stride in sorted(each for each in strides if each <= returns.size):
        seen, firsts = period_returns(returns, stride), slice(returns.size % stride, returns.size, stride)
        if isinstance(fit.model, Garch):
            assert fit.variances is not None
            expected = _simulated(fit.model, fit.variances[firsts], stride)
        elif isinstance(fit.model, Gou):
            levels = fit.model.initial_level * np.exp(-np.cumsum(returns[::-1])[::-1])
            expected = _lognormal(fit.model, levels[firsts], stride / history.per_year)
        else:
            assert isinstance(fit.law, ReturnLaw)
            expected = independent_gaps(fit.law, stride, seen.size, MULTIPLIERS)
        for multiplier, (breaches, loss) in zip(MULTIPLIERS, expected, strict=True):
            losses = gap_losses(seen, multiplier)
            # A simulated count of 0 is not known to be under that of one path in all the replicates.
            rate = breaches.value + (breaches.standard_error is not None) / _REPLICATES
            record.append(
                GapCount(
                    per_year=history.per_year / stride,
                    periods=seen.size,
                    multiplier=multiplier,
                    breaches=losses.size,
                    expected_breaches=breaches,
                    loss=losses.sum(),
                    expected_loss=loss,
                    sample_probability=gammainc(losses.size, rate) if losses.size else 1,
                )
            )
    return record


def independent_gaps(step: ReturnLaw, stride: int, periods: int, multipliers: Sequence[float]) -> Expected:
    """The loss is (m − 1) ∫ e^(−d) P(log return ≤ log(1 − 1/m) − d) dd, taken in log d."""
    law = ReturnLaw(step.location * stride, step.sigma * sqrt(stride), step.count * stride, step.law)
    table, expected = DistributionFunction(law, law.location, law.location), []
    for multiplier in multipliers:
        chances = table.cdf(log1p(-1 / multiplier) - _DEPTHS)
        counts = periods * np.where(chances > 1e-10, chances, 0)  # the table ends about there
        loss = (multiplier - 1) * _LOG_STEP * counts @ (_DEPTHS * np.exp(-_DEPTHS))
        expected.append((Estimate(value=counts[0]), Estimate(value=loss)))
    return expected


def _lognormal(model: Gou, levels: Floats, years: float) -> Expected:
    """Each period starts at the sample's own level, and its return is close to lognormal."""
    reversion, deviation = model.drift_slope * years, model.volatility * sqrt(years)
    means = np.maximum(np.exp(reversion) + model.drift_constant * years * exprel(reversion) / levels, 1e-300)
    expected = []
    for multiplier in MULTIPLIERS:
        distances = (log1p(-1 / multiplier) - np.log(means)) / deviation + deviation / 2
        breaches = ndtr(distances).sum()
        loss = (multiplier - 1) * breaches - multiplier * means @ ndtr(distances - deviation)
        expected.append((Estimate(value=breaches), Estimate(value=max(loss, 0))))
    return expected


def _simulated(model: Garch, variances: Floats, stride: int) -> Expected:
    """Each period starts from the variance that the fit gives it."""
    replicates = min(max(_MOST_STEPS // (variances.size * stride), 16), _REPLICATES)
    times, stream, falls = np.array([0, stride / model.per_year]), Stream(0, stride), []
    each_time = max(_CHUNK // variances.size, 1)
    for done in range(0, replicates, each_time):
        starts = np.tile(variances, min(each_time, replicates - done))
        paths = model.process("real_world").paths(PathSetup(starts.size, times[1], 0, stream, stream, False))
        assert isinstance(paths, GarchPaths)
        paths.restart(starts)
        returns = paths.draw(times)
        falls.append(returns[returns <= log1p(-1 / max(MULTIPLIERS))])

    def mean(values: Floats) -> Estimate:
        return Estimate(value=values.sum() / replicates, standard_error=sqrt(values @ values) / replicates)

    losses = [gap_losses(np.concatenate(falls), multiplier) for multiplier in MULTIPLIERS]
    return [(mean(np.ones(each.size)), mean(each)) for each in losses]


def gap_warnings(record: list[GapCount]) -> Iterator[Caveat]:
    worst = min(record, key=lambda row: row.sample_probability)
    if worst.sample_probability < _UNLIKELY:
        yield Caveat(
            code="gaps_underestimated",
            message=f"A fund with a multiplier of {worst.multiplier:g} that trades {worst.per_year:.3g} "
            f"times a year had {worst.breaches} breaches in this sample, where the fit expects "
            f"{worst.expected_breaches.value:.2g}. It will understate gap risk. See gap_record, and compare "
            "other families.",
        )
