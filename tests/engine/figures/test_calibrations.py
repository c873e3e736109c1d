"""Every figure of a fit to history, against SciPy and densities written out."""

from datetime import date, timedelta
from math import log, sqrt

import numpy as np
import pytest
from scipy import stats

import gaprisk
from tests.engine.figures.merton import LogReturn

SIZE, PER_YEAR = 600, 52
RANDOM = np.random.default_rng(0)
JUMPS = RANDOM.poisson(0.15, SIZE)
RETURNS = RANDOM.normal(0.004 - 0.04 * JUMPS, np.sqrt(0.015**2 + 0.03**2 * JUMPS))
DATES = [date(2010, 1, 1) + timedelta(weeks=n) for n in range(SIZE + 1)]
HISTORY = gaprisk.History(prices=80 * np.exp(np.cumsum([0, *RETURNS])), dates=DATES, per_year=PER_YEAR)


def assert_criteria(fit, log_likelihood, parameters, error=1e-6):
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=error)
    assert fit.aic == pytest.approx(2 * parameters - 2 * fit.log_likelihood)
    assert fit.bic == pytest.approx(parameters * log(SIZE) - 2 * fit.log_likelihood)


def assert_goodness(fit, sample, cdf, moments):
    assert (fit.observations, fit.per_year, fit.converged) == (SIZE, PER_YEAR, True)
    report, order = fit.goodness_of_fit, np.argsort(sample)
    assert report.kolmogorov_smirnov.statistic == pytest.approx(stats.kstest(sample, cdf).statistic, abs=2e-4)

    positions = np.array(report.qq.probabilities)
    assert (positions[0], positions[-1]) == pytest.approx((0.5 / SIZE, 1 - 0.5 / SIZE))
    assert report.qq.sample == pytest.approx(np.quantile(sample, positions, method="hazen"))
    assert cdf(report.qq.model) == pytest.approx(positions, rel=2e-3)

    edges = np.array(report.density.edges)
    counts = np.histogram(sample, [-np.inf, *edges[1:-1], np.inf])[0]
    assert (edges[0], edges[-1]) == pytest.approx((sample.min(), sample.max()))
    assert report.density.sample == pytest.approx(counts / SIZE / np.diff(edges))
    assert report.density.model == pytest.approx(np.diff(cdf(edges)) / np.diff(edges), rel=0.01)

    own = sample.mean(), sample.std(), stats.skew(sample), stats.kurtosis(sample)
    for reported, expected in ((report.sample_moments, own), (report.model_moments, moments)):
        figures = reported.mean, reported.stdev, reported.skewness, reported.excess_kurtosis
        assert figures == pytest.approx(expected, abs=1e-8)

    assert len(report.worst) == 5
    for rank, (move, index) in enumerate(zip(report.worst, order, strict=False)):
        chance = float(cdf(sample[index]))
        assert (move.date, move.value) == (DATES[index + 1], pytest.approx(sample[index]))
        assert (move.probability, move.years_between) == pytest.approx(
            (chance, 1 / chance / PER_YEAR), rel=3e-3
        )
        assert move.sample_probability == pytest.approx(stats.binom.sf(rank, SIZE, move.probability))


def assert_maximum(fit, names, log_likelihood, estimates, rel):
    """The estimates lie at a peak of this likelihood, whose curvature gives their standard errors."""
    errors = np.array([fit.standard_errors[name] for name in names])
    estimates, steps = np.array(estimates), 0.01 * np.eye(len(names))

    def height(shift):
        """At a shift in standard errors. The volatility moves in proportion, so ridges are straight."""
        scaled = estimates * np.exp(shift * errors / estimates)
        return log_likelihood(*np.where(np.array(names) == "volatility", scaled, estimates + shift * errors))

    def slopes(shift):
        return np.array([height(shift + step) - height(shift - step) for step in steps]) / 0.02

    covariance = np.linalg.inv([(slopes(-step) - slopes(step)) / 0.02 for step in steps])
    assert np.sqrt(np.diag(covariance)) == pytest.approx(1, rel=rel)
    assert covariance @ slopes(0) == pytest.approx(0, abs=3 * rel)


def merton_parameters(model):
    return (
        model.real_world.drift,
        model.volatility,
        model.arrivals.intensity,
        model.jumps.mean,
        model.jumps.stdev,
    )


def merton_likelihood(*parameters):
    return np.log(LogReturn(*parameters, 1 / PER_YEAR).pdf(RETURNS)).sum()


def gbm_likelihood(drift, volatility):
    return stats.norm.logpdf(
        RETURNS, (drift - volatility**2 / 2) / PER_YEAR, volatility / sqrt(PER_YEAR)
    ).sum()


def test_merton():
    fit = gaprisk.calibrate(HISTORY, "merton")
    assert (fit.family, fit.method, fit.goodness_of_fit.of) == ("merton", "mle", "log_returns")
    estimates = merton_parameters(fit.model)
    law = LogReturn(*estimates, 1 / PER_YEAR)
    assert_criteria(fit, merton_likelihood(*estimates), 5, error=1e-3)
    assert_goodness(fit, RETURNS, law.cdf, law.moments())
    names = "real_world.drift", "volatility", "arrivals.intensity", "jumps.mean", "jumps.stdev"
    assert_maximum(fit, names, merton_likelihood, estimates, rel=0.01)


def test_black_scholes():
    fit = gaprisk.calibrate(HISTORY, "gbm")
    estimates = fit.model.real_world.drift, fit.model.volatility
    assert_criteria(fit, gbm_likelihood(*estimates), 2)
    assert_maximum(fit, ("real_world.drift", "volatility"), gbm_likelihood, estimates, rel=0.01)


def test_the_ranking_holds_each_familys_own_figures():
    rows = {row.family: row for row in gaprisk.calibrate(HISTORY, "best").ranking}
    merton, gbm = rows["merton"], rows["gbm"]
    assert_criteria(merton, merton_likelihood(*merton_parameters(merton.model)), 5, error=1e-3)
    assert_criteria(gbm, gbm_likelihood(gbm.model.real_world.drift, gbm.model.volatility), 2)
    assert [row.aic for row in rows.values()] == sorted(row.aic for row in rows.values())
    assert all(row.converged for row in rows.values())


def diffusion(start, constant, slope, volatility, elasticity):
    levels = [start]
    for shock in np.random.default_rng(1).normal(0, sqrt(1 / PER_YEAR), SIZE):
        level = levels[-1]
        levels.append(level + (constant + slope * level) / PER_YEAR + volatility * level**elasticity * shock)
    return np.array(levels)


def euler_law(before, constant, slope, volatility, elasticity=1.0):
    return stats.norm(
        before + (constant + slope * before) / PER_YEAR, volatility * before**elasticity / sqrt(PER_YEAR)
    )


def vasicek_law(before, constant, slope, volatility):
    growth = np.exp(slope / PER_YEAR)
    variance = volatility**2 * (growth**2 - 1) / (2 * slope)
    return stats.norm(before * growth + constant * (growth - 1) / slope, sqrt(variance))


@pytest.mark.parametrize(
    ("family", "truth", "law_of"),
    [
        ("vasicek", (0.03, 0.04, -0.8, 0.01, 0), vasicek_law),
        ("ckls", (0.02, 0.02, -0.3, 0.03, 0.7), euler_law),
        ("gou", (70, 80, -0.8, 0.2, 1), euler_law),
    ],
)
def test_diffusions(family, truth, law_of):
    levels, kind = diffusion(*truth), "prices" if family == "gou" else "rates"
    history = gaprisk.History(**{kind: levels}, dates=DATES, per_year=PER_YEAR)
    fit = gaprisk.calibrate(history, family, "regression" if family == "gou" else None)
    names = ("drift_constant", "drift_slope", "volatility", "elasticity")[: 4 if family == "ckls" else 3]
    estimates = [getattr(fit.model, name) for name in names]
    assert getattr(fit.model, "initial_level" if family == "gou" else "initial_rate") == levels[-1]

    def log_likelihood(*parameters):
        return law_of(levels[:-1], *parameters).logpdf(levels[1:]).sum()

    # A price's likelihood is of its log returns. Euler's law is only near that of a CKLS rate.
    jacobian = np.log(levels[1:]).sum() if family == "gou" else 0
    assert_criteria(fit, log_likelihood(*estimates) + jacobian, len(names), 0.5 if family == "ckls" else 1e-6)
    assert_maximum(fit, names, log_likelihood, estimates, rel=0.02)
    law = law_of(levels[:-1], *estimates)
    assert fit.goodness_of_fit.of == "residuals"
    assert_goodness(fit, (levels[1:] - law.mean()) / law.std(), stats.norm.cdf, (0, 1, 0, 0))
