from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats
from scipy.integrate import quad

import gaprisk
from gaprisk import Comparison, Garch, InputError, SimulatedSweep, Simulation, Valuation
from gaprisk.engine.models.garch_paths import compensator
from gaprisk.engine.models.process import PathSetup
from gaprisk.engine.numerics.random import Stream, fill_students

DRIFT = {"type": "drift", "drift": 0.06}
MODEL = {"type": "garch", "initial_volatility": 0.25, "omega": 2e-6, "alpha": 0.01, "gamma": 0.16}
MODEL |= {"beta": 0.895, "degrees_of_freedom": 6, "real_world": DRIFT}
# Independent shocks of 4% a step, so that each step is a chance of a gap that can be counted.
STEADY = MODEL | {"initial_volatility": 0.04 * 252**0.5, "omega": 0, "alpha": 0, "gamma": 0, "beta": 1}
CPPI = {"value": 100, "guarantee": 90, "strategy": {"type": "cppi", "multiplier": 6}, "max_exposure": 1.5}
WEEKLY = CPPI | {"maturity": 3, "rebalancing": "weekly"}
REQUEST = {"model": MODEL, "market": {"rate": 0.02}, "seed": 1, "levels": [0.99]}
AS_OF = date(2026, 1, 5)


def paths_of(model, n_paths, measure="real_world", carry=0.0, dated=False):
    setup = PathSetup(n_paths, 1.0, carry, Stream(3, 0), Stream(3, 1), False, dated)
    return Garch(**model).process(measure).paths(setup)


def agrees(estimate, value, error=0.0):
    return abs(estimate.value - value) <= 4.5 * np.hypot(estimate.standard_error, error)


@pytest.mark.parametrize("freedom", [2.01, 3, 6, 40, 1e6])
def test_shocks_are_student_t_far_into_both_tails(freedom):
    draws = np.empty(2**21, np.float32)
    fill_students(Stream(1).state, draws, freedom)
    tails = np.array([1e-5, 1e-4, 1e-3, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.49])
    levels = np.concatenate([[0], tails, 1 - tails[::-1], [1]])
    counts = np.histogram(draws, stats.t.ppf(levels, freedom) * np.sqrt(1 - 2 / freedom))[0]
    assert stats.chisquare(counts, np.diff(levels) * draws.size).pvalue > 1e-4


@pytest.mark.parametrize("freedom", [2.05, 4, 30, 1e6])
@pytest.mark.parametrize("variance", [1e-8, 1.7e-4, 0.03, 5.0])
def test_the_compensator_is_the_log_mean_of_the_cut_shock(freedom, variance):
    law = stats.t(freedom, scale=np.sqrt(variance * (1 - 2 / freedom)))
    points = np.geomspace(1e-5, 0.5, 9)
    inside = quad(lambda x: 4 * np.sinh(x / 2) ** 2 * law.pdf(x), 0, 1, points=points, epsabs=0)[0]
    expected = np.log1p(inside + 2 * (np.cosh(1) - 1) * law.sf(1))
    assert compensator(np.array([variance]), freedom)[0] == pytest.approx(expected, rel=1e-7)
    # The kernel's own: what the risk-neutral paths lack of the same paths with no drift.
    model = STEADY | {"initial_volatility": variance**0.5, "per_year": 1, "degrees_of_freedom": freedom}
    model |= {"real_world": DRIFT | {"drift": 0}}
    plain, neutral = (
        paths_of(model, 999, each).draw(np.arange(2.0)) for each in ("real_world", "risk_neutral")
    )
    assert np.mean(plain - neutral) == pytest.approx(expected, rel=1e-4)


def test_the_variance_follows_the_recursion():
    paths = paths_of(MODEL | {"initial_volatility": 3.9, "degrees_of_freedom": 2.5}, 700)
    shocks = paths.draw(np.arange(101) / 252) - 0.06 / 252
    variance = np.full(700, 3.9**2 / 252)
    for shock in shocks:
        variance = 2e-6 + (0.01 + 0.16 * (shock < 0)) * shock**2 + 0.895 * variance
    assert paths.variances == pytest.approx(variance, rel=1e-5)
    assert np.abs(shocks).max() == pytest.approx(1)


def test_steps_are_counted_with_halves_rounded_up_and_drift_by_true_time():
    model, times = MODEL | {"per_year": 10}, np.array([0, 0.04, 0.05, 0.149, 0.35])
    steps = paths_of(model, 5).draw(np.arange(5) / 10) - 0.006
    expected = np.array([0 * steps[0], steps[0], 0 * steps[0], steps[1:].sum(axis=0)])
    assert paths_of(model, 5).draw(times) == pytest.approx(expected + 0.06 * np.diff(times)[:, None])


@pytest.mark.parametrize(
    ("changes", "measure", "growth"),
    [
        ({}, "risk_neutral", 0.03),
        ({"initial_volatility": 2, "degrees_of_freedom": 2.5}, "risk_neutral", 0.03),
        ({"real_world": {"type": "expected_return", "expected_return": 0.5}}, "real_world", 0.5),
    ],
)
def test_the_mean_price_grows_at_the_measures_rate(changes, measure, growth):
    gross = np.exp(paths_of(MODEL | changes, 400_000, measure, carry=0.03).draw(np.array([0, 0.1]))[0])
    assert abs(gross.mean() - np.exp(0.1 * growth)) < 4.5 * stats.sem(gross)


def test_figures_agree_with_an_independent_simulator():
    result = gaprisk.simulate(Simulation(**REQUEST, contract=WEEKLY, paths=60_000))
    assert agrees(result.price.gap_fee, 0.063446, 0.000946)
    assert agrees(result.risk.breach_probability, 0.058062, 0.000331)
    assert agrees(result.risk.tail[0].expected_shortfall, 6.12146, 0.0977)
    assert agrees(result.outcome.mean, 123.381, 0.0624)
    assert "no_jump_risk_premium" in [warning.code for warning in result.warnings]


def test_comparisons_and_sweeps_keep_each_contracts_own_figures():
    other = WEEKLY | {"maturity": 0.377, "rebalancing": "daily"}
    request = REQUEST | {"paths": 20_000, "outputs": ["risk"]}
    compared = gaprisk.compare(Comparison(**request, contracts=[WEEKLY, other])).contracts[0]
    vary = {"type": "multiplier", "values": [3, 6]}
    swept = gaprisk.simulate_sweep(SimulatedSweep(**request, contract=WEEKLY, vary=vary)).points[1]
    assert agrees(compared.risk.breach_probability, 0.058062, 0.000331)
    assert agrees(swept.risk.breach_probability, 0.058062, 0.000331)


def test_a_dated_daily_contract_meets_exactly_one_shock_on_each_weekday():
    """At 252 steps a year, some of these weekdays would have none."""
    shocks = paths_of(STEADY | {"real_world": DRIFT | {"drift": 0}}, 1, dated=True)
    assert shocks.draw(np.arange(601) * 7 / 5 / 365.25).all()
    terms = {"id": "a", "value": 100, "guarantee": 90, "maturity_date": "2026-05-25", "rebalancing": "daily"}
    terms |= {"strategy": {"type": "cppi", "multiplier": 8}}
    model = STEADY | {"real_world": DRIFT | {"drift": 0}}
    request = {"model": model, "market": {"rate": 0}, "contracts": [terms], "as_of": AS_OF, "seed": 1}
    result = gaprisk.value_book(Valuation(**request, paths=200_000, outputs=["risk"]))
    each_day = stats.t.cdf(np.log(7 / 8) / 0.04 / np.sqrt(4 / 6), 6)
    assert agrees(result.risk.breach_probability, 1 - (1 - each_day) ** 100)


def test_a_monthly_model_is_refused_on_real_months():
    terms = {
        "id": "a",
        "value": 100,
        "guarantee": 90,
        "maturity_date": "2031-03-26",
        "rebalancing": "monthly",
    }
    contract = terms | {"strategy": {"type": "cppi", "multiplier": 6}}
    request = {"market": {"rate": 0}, "contracts": [contract], "as_of": AS_OF}
    Valuation(**request, model=STEADY | {"per_year": 52})
    with pytest.raises(ValueError, match="Real months differ"):
        Valuation(**request, model=STEADY | {"per_year": 12})


def test_a_stress_and_a_sensitivity_move_todays_volatility():
    request = REQUEST | {"contract": WEEKLY | {"maturity": 0.5}, "paths": 8000, "outputs": ["price"]}
    stress = {"name": "up", "volatility_shift": 0.2}
    result = gaprisk.value_book(Valuation(**request, stresses=[stress], sensitivities=True))
    low, high, stressed = (
        gaprisk.value_book(
            Valuation(**request | {"model": MODEL | {"initial_volatility": each}})
        ).price.gap_fee
        for each in (0.248, 0.252, 0.45)
    )
    assert result.stresses[0].gap_fee.value == pytest.approx(stressed.value)
    assert result.sensitivities.volatility.value == pytest.approx((high.value - low.value) / 0.004)
    assert result.sensitivities.jump_size is None


VASICEK = {"type": "vasicek", "initial_rate": 0.02, "drift_constant": 0.01, "drift_slope": -0.5}
VASICEK |= {"volatility": 0.01, "correlation": 0.3}
OBPI = {"value": 100, "guarantee": 90, "strategy": {"type": "obpi"}, "rebalancing": "monthly"}
ROW = {"id": "a", "maturity_date": "2027-01-05", "rebalancing": "daily"}


@pytest.mark.parametrize(
    ("kind", "changes", "pointer"),
    [
        (Simulation, {"model": MODEL | {"gamma": -0.02}}, "/gamma"),
        (Simulation, {"model": MODEL | {"beta": 0.92}}, "/beta"),
        (
            Simulation,
            {"model": MODEL | {"real_world": {"type": "premia", "diffusive": 0, "jump": 0}}},
            "/real_world",
        ),
        (Simulation, {"model": MODEL | {"per_year": 12}}, "/contract/rebalancing"),
        (Simulation, {"contract": WEEKLY | {"rebalancing": "continuous"}}, "/model"),
        (Simulation, {"contract": OBPI | {"maturity": 1}}, "/model"),
        (Simulation, {"market": {"rate": VASICEK}}, "/market/rate/correlation"),
        (Valuation, {"contract": WEEKLY | {"rebalancing": {"per_year": 253}}}, "/contract/rebalancing"),
        (Valuation, {"stresses": [{"name": "a", "jump_size_factor": 2}]}, "/stresses/0/jump_size_factor"),
        (Valuation, {"contract": None, "contracts": [ROW | OBPI], "as_of": AS_OF}, "/model"),
        (
            Valuation,
            {"model": MODEL | {"per_year": 52}, "contract": None, "contracts": [ROW | CPPI], "as_of": AS_OF},
            "/contracts/0/rebalancing",
        ),
    ],
)
def test_what_the_model_does_not_offer_is_refused(kind, changes, pointer):
    with pytest.raises(ValidationError) as refusal:
        kind(**REQUEST | {"contract": WEEKLY} | changes)
    assert refusal.value.errors()[0]["ctx"]["error"].pointer == pointer


def test_instant_answers_and_option_prices_refuse_it_by_name():
    market, model = gaprisk.Market(rate=0.02), Garch(**MODEL)
    option = gaprisk.Option(type="put", strike=90, maturity=1)
    for ask in (
        lambda: gaprisk.gap_risk(gaprisk.GapRisk(model=model, market=market, contract=WEEKLY)),
        lambda: gaprisk.price_options(model, market, 100, [option]),
    ):
        with pytest.raises((InputError, ValidationError), match="garch"):
            ask()


def test_an_omega_for_returns_in_percent_gets_a_warning():
    assert not Garch(**MODEL).warnings(priced=False)
    (warning,) = Garch(**MODEL | {"omega": 0.02}).warnings(priced=False)
    assert "give 2e-06" in warning.message
