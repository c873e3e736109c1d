"""Goodness of fit: the sample against the fitted law, overall and in the left tail."""

from collections.abc import Callable, Iterator
from math import sqrt

import numpy as np
from scipy.special import bdtrc

from gaprisk.engine.calibration.history import kolmogorov
from gaprisk.engine.calibration.history.candidate import Candidate, Law
from gaprisk.engine.calibration.history.period import DistributionFunction
from gaprisk.engine.calibration.history.result import (
    Densities,
    GoodnessOfFit,
    KolmogorovSmirnov,
    Moments,
    QuantilePairs,
    WorstMove,
)
from gaprisk.engine.calibration.history.student import StudentLaw
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.market.history import History

_WORST = 5
_UNLIKELY = 0.01
# Kolmogorov's 1% point. It is too lenient for a fitted law, so a sample that exceeds it surely fails.
_CRITICAL = 1.628


def _tabulated(law: Law, ordered: Floats) -> DistributionFunction | StudentLaw:
    return law if isinstance(law, StudentLaw) else DistributionFunction(law, ordered[0], ordered[-1])


def _ks_statistic(table: DistributionFunction | StudentLaw, ordered: Floats) -> float:
    gaps = table.cdf(ordered) - (np.arange(len(ordered)) + 0.5) / len(ordered)
    return float(np.abs(gaps).max() + 0.5 / len(ordered))


def assess(
    fit: Candidate, history: History, bootstrap: int, seed: int, progress: Callable[[float], None]
) -> GoodnessOfFit:
    order = np.argsort(fit.sample, kind="stable")
    ordered, size = fit.sample[order], len(order)
    table = _tabulated(fit.law, ordered)
    statistic, exceeded = _ks_statistic(table, ordered), 0
    draws = np.random.default_rng(seed)
    for done in range(bootstrap):
        progress(done / bootstrap)
        sample = np.sort(table.quantile(1 - draws.random(size)))
        exceeded += _ks_statistic(_tabulated(fit.refit(sample), sample), sample) >= statistic
    p_value = (exceeded + 1) / (bootstrap + 1) if bootstrap else None
    if p_value is None and fit.scores is not None:
        p_value = kolmogorov.p_value(statistic, size, fit.scores(table.quantile(kolmogorov.MIDPOINTS)))

    ends = np.geomspace(1, size / 2, 60).astype(int) - 1
    ranks = np.unique(np.concatenate([ends, size - 1 - ends, np.linspace(0, size - 1, 81).astype(int)]))
    positions = (ranks + 0.5) / size
    heights, edges = np.histogram(ordered, bins=min(int(2 * sqrt(size)), 200), density=True)
    scaled = (ordered - ordered.mean()) / ordered.std()
    worst = [
        WorstMove(
            date=history.move_date(int(order[rank])),
            value=ordered[rank],
            probability=chance,
            years_between=1 / (chance * history.per_year) if chance * history.per_year > 1e-15 else None,
            sample_probability=bdtrc(rank, size, chance),
        )
        for rank, chance in enumerate(table.cdf(ordered[:_WORST]).tolist())
    ]
    return GoodnessOfFit(
        of="log_returns" if fit.model.type == "jump_diffusion" else "residuals",
        kolmogorov_smirnov=KolmogorovSmirnov(statistic=statistic, p_value=p_value),
        qq=QuantilePairs(
            probabilities=positions.tolist(),
            sample=ordered[ranks].tolist(),
            model=table.quantile(positions).tolist(),
        ),
        density=Densities(
            edges=edges.tolist(),
            sample=heights.tolist(),
            model=(np.diff(table.cdf(edges)) / np.diff(edges)).tolist(),
        ),
        sample_moments=Moments(
            mean=ordered.mean(),
            stdev=ordered.std(),
            skewness=np.mean(scaled**2 * scaled),
            excess_kurtosis=np.mean((scaled**2) ** 2) - 3,
        ),
        model_moments=_moments(fit.law),
        worst=worst,
    )


def _moments(law: Law) -> Moments:
    if isinstance(law, StudentLaw):
        return Moments(mean=law.mean, stdev=law.stdev, skewness=0, excess_kurtosis=law.excess_kurtosis)
    mean, variance, third, fourth = law.cumulants(4).tolist()
    return Moments(
        mean=mean, stdev=sqrt(variance), skewness=third / variance**1.5, excess_kurtosis=fourth / variance**2
    )


def misfit_warnings(goodness: GoodnessOfFit, size: int) -> Iterator[Caveat]:
    rank, move = min(enumerate(goodness.worst, start=1), key=lambda pair: pair[1].sample_probability)
    if move.sample_probability < _UNLIKELY:
        what, advice = f"a move of {move.value:.1f} deviations", ""
        if goodness.of == "log_returns":
            what = f"a log return of {move.value:.2%}"
            advice = " Try the family garch or the method cont_tankov, and stress the jump size."
        wait = f"once in {move.years_between:.3g} years" if move.years_between else "practically never"
        yield Caveat(
            code="tail_underestimated",
            message=f"The fit expects {what} or worse {wait}, but the data hold {rank}: a chance of "
            f"{move.sample_probability:.1g}. Its tail is too thin, so it will understate risk.{advice}",
        )
    test = goodness.kolmogorov_smirnov
    if test.statistic * sqrt(size) > _CRITICAL or (test.p_value or 1) <= _UNLIKELY:
        yield Caveat(
            code="poor_fit",
            message=f"The Kolmogorov-Smirnov distance of {test.statistic:.3f} rejects the fitted law at "
            "the 1% level. See the Q-Q points for where it misses.",
        )
