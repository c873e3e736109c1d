from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from gaprisk.engine.calibration.history.ckls import has_volatility_induced_stationarity
from gaprisk.engine.calibration.history.fitting import calibrate
from gaprisk.engine.calibration.history.hermite import log_transition
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.market.history import History
from gaprisk.engine.market.rates import Ckls
from tests.engine.calibration.history.samples import sp500, sp500_history

NAMES = ("drift_constant", "drift_slope", "volatility", "elasticity")


def paths(start, constant, slope, volatility, elasticity, *, size, per_year, count=1, substeps=8):
    """Small Euler steps, a path in each row."""
    draws, step = np.random.default_rng(0), 1 / per_year / substeps
    levels = [np.full(count, float(start))]
    for shock in draws.normal(0, step**0.5, (size * substeps, count)):
        level = levels[-1]
        levels.append(level + (constant + slope * level) * step + volatility * level**elasticity * shock)
    return np.array(levels[::substeps]).T


def scores(fit, truth):
    errors = fit.standard_errors
    return [
        (getattr(fit.model, name) - value) / errors[name] for name, value in zip(NAMES, truth, strict=False)
    ]


def vasicek_law(before, years, constant, slope, sigma):
    growth = np.exp(slope * years)
    return stats.norm(
        before * growth + constant * (growth - 1) / slope, sigma * np.sqrt((growth**2 - 1) / (2 * slope))
    )


def cir_law(before, years, constant, slope, sigma):
    scale = sigma**2 * np.expm1(slope * years) / (4 * slope)
    return stats.ncx2(4 * constant / sigma**2, before * np.exp(slope * years) / scale, scale=scale)


@pytest.mark.parametrize(("years", "error"), [(1 / 252, 1e-8), (1 / 12, 3e-5), (1 / 4, 2e-3)])
@pytest.mark.parametrize(("exact", "sigma", "gamma"), [(vasicek_law, 0.015, 0), (cir_law, 0.08, 0.5)])
def test_the_expansion_agrees_with_the_exact_densities(exact, sigma, gamma, years, error):
    law = exact(0.05, years, 0.03, -0.5, sigma)
    after = np.append(law.ppf(np.linspace(0.001, 0.999, 40)), [0.05, 0.05 + 1e-9, 0.05004, 0.05006])
    found, _ = log_transition(np.full(len(after), 0.05), after, years, 0.03, -0.5, sigma, gamma)
    assert found == pytest.approx(law.logpdf(after), abs=error)


@pytest.mark.parametrize("gamma", [1 / 3, 2 / 3, 1, 1.5, 2])
def test_the_expansion_is_a_density_with_the_exact_mean(gamma):
    after, step = np.linspace(0.015, 0.2, 4000, retstep=True)
    logs, _ = log_transition(np.full(len(after), 0.05), after, 1 / 12, 0.03, -0.5, 0.015 / 0.05**gamma, gamma)
    assert np.exp(logs).sum() * step == pytest.approx(1, abs=2e-5)
    assert np.exp(logs) @ after * step == pytest.approx(0.06 - 0.01 * np.exp(-0.5 / 12), rel=2e-5)


@pytest.mark.parametrize("gamma", [1 / 3, 1 / 2, 2 / 3, 1])
def test_the_likelihood_is_smooth_where_the_closed_forms_are_singular(gamma):
    rates = paths(0.05, 0.03, -0.5, 0.15, 0.75, size=300, per_year=12)[0]

    def likelihood(shift):
        return log_transition(
            rates[:-1], rates[1:], 1 / 12, 0.03, -0.5, 0.015 / 0.05 ** (gamma + shift), gamma + shift
        )[0].sum()

    slope = (likelihood(1e-3) - likelihood(-1e-3)) / 2e-3
    for shift in (1e-5, -1e-5, 1e-8, -1e-8, 1e-13):
        assert likelihood(shift) == pytest.approx(likelihood(0) + slope * shift, abs=1e-7)


@pytest.mark.parametrize(
    ("family", "method", "truth"),
    [
        ("ckls", None, (0.1, -2, 0.8, 1.4)),
        ("ckls", None, (0.1, -2, 0.08, 0.5)),
        ("vasicek", None, (0.1, -2, 0.02, 0)),
        ("gou", "likelihood_ratio", (100, -1, 0.25, 1)),
        ("gou", "regression", (100, -1, 0.25, 1)),
    ],
)
def test_known_parameters_are_recovered_and_the_errors_cover(family, method, truth):
    kind, per_year = ("prices", 252) if family == "gou" else ("rates", 26)
    size, substeps = (12_000, 2) if family == "gou" else (1000, 24)
    samples = paths(-truth[0] / truth[1], *truth, size=size, per_year=per_year, count=30, substeps=substeps)
    fits = [calibrate(History(**{kind: path}, per_year=per_year), family, method) for path in samples]
    errors = np.array([scores(fit, truth[: len(fit.standard_errors)]) for fit in fits])
    assert all(fit.converged for fit in fits)
    assert np.mean(np.abs(errors) < 1.96) > 0.88
    assert 0.75 < np.sqrt(np.mean(errors**2)) < 1.3
    assert fits[0].volatility_induced_stationarity == (truth[3] > 1 if family == "ckls" else None)


def test_vasicek_takes_negative_rates_and_its_likelihood_is_exact():
    rates = paths(0, -0.002, -1, 0.01, 0, size=500, per_year=12)[0]
    fit = calibrate(History(rates=rates, per_year=12), "vasicek")
    law = vasicek_law(rates[:-1], 1 / 12, *(getattr(fit.model, name) for name in NAMES[:3]))
    assert fit.log_likelihood == pytest.approx(law.logpdf(rates[1:]).sum())
    assert fit.model.initial_rate == rates[-1]


def test_ckls_names_the_dates_of_rates_that_are_not_positive():
    rates = paths(0.05, 0.03, -0.5, 0.01, 0, size=99, per_year=252)[0]
    rates[[3, 40]] = 0, -0.0001
    dates = [date(2020, 1, 1) + timedelta(day) for day in range(100)]
    with pytest.raises(InputError, match=r"2020-01-04.*2020-02-10.*vasicek"):
        calibrate(History(rates=rates, dates=dates, per_year=365), "ckls")


def test_ckls_warns_where_the_expansion_fails():
    rates = np.random.default_rng(0).integers(1, 12, 400) * 1e-4
    fit = calibrate(History(rates=rates, per_year=252), "ckls")
    assert "expansion_inaccurate" in {warning.code for warning in fit.warnings}


@pytest.mark.parametrize(
    ("constant", "slope", "gamma", "expected"),
    [
        (0.01, 0.5, 1.2, True),
        (-0.01, 0.5, 1.2, False),
        (0, 0.5, 1.2, True),
        (0.01, 0.1, 1, True),
        (0.01, 0.2, 1, False),
        (0.01, 0, 0.7, True),
        (0.01, -0.1, 0.7, False),
        (0.01, 0, 0.5, False),
    ],
)
def test_the_flag_for_volatility_induced_stationarity(constant, slope, gamma, expected):
    model = Ckls(
        initial_rate=0.03, drift_constant=constant, drift_slope=slope, volatility=0.5, elasticity=gamma
    )
    assert has_volatility_induced_stationarity(model) is expected


def test_gou_solves_bengtssons_equations_at_the_left_ends():
    prices = sp500()["2005":"2014"].to_numpy()
    x, moves = prices[:-1], np.diff(prices)
    sums = np.array([[np.sum(x**-2), np.sum(1 / x)], [np.sum(1 / x), len(x)]]) / 252
    drift = np.linalg.solve(sums, [np.sum(moves / x**2), np.sum(moves / x)])
    ratio, regression = (calibrate(sp500_history(), "gou", method) for method in (None, "regression"))
    for fit in (ratio, regression):
        assert (fit.model.drift_constant, fit.model.drift_slope) == pytest.approx(drift)
        law = stats.norm((drift[0] + drift[1] * x) / 252, fit.model.volatility * x / 252**0.5)
        assert fit.log_likelihood == pytest.approx(np.sum(law.logpdf(moves) + np.log(prices[1:])))
    assert ratio.model.volatility**2 == pytest.approx(252 * np.sum(moves**2) / np.sum(x**2))
    assert regression.model.volatility == pytest.approx(np.std(moves / x) * 252**0.5, rel=1e-3)
    assert ratio.model.initial_level == prices[-1]


def test_gou_can_keep_its_drift_constant_from_going_negative():
    prices = paths(100, -40, 0.6, 0.05, 1, size=1000, per_year=252, substeps=1)[0]
    history = History(prices=prices, per_year=252)
    assert "negative_drift_constant" in {warning.code for warning in calibrate(history, "gou").warnings}
    held = calibrate(history, "gou", nonnegative_drift_constant=True)
    assert (held.model.drift_constant, held.standard_errors["drift_constant"]) == (0, None)
    assert held.model.drift_slope == pytest.approx(252 * np.mean(np.diff(prices) / prices[:-1]))
