"""Every figure of a simulation, a comparison and a simulated sweep, against the plain simulator."""

from math import exp, log, sqrt

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import gaprisk
from tests.engine.figures import definitions, simulator
from tests.engine.figures.agreement import assert_figures, assert_histogram, assert_quantiles
from tests.engine.figures.cases import (
    CURVE,
    GAMMA,
    GUMBEL,
    HAWKES,
    KOU,
    LEVELS,
    MERTON,
    PREMIA,
    contract,
    cppi,
    setting,
    short_rate,
    tipp,
)
from tests.engine.figures.definitions import difference, estimate, mean, under

PATHS = 100_000
OPTIONS = {"paths": PATHS, "seed": 1, "levels": LEVELS}
BY_SIZE = HAWKES | {"excitation": 15, "excited_by": "size"}
GOU = {"type": "gou", "drift_constant": 30, "drift_slope": -0.5, "volatility": 0.3, "initial_level": 50}
RESERVE = {"type": "reserve", "start": 205}

CASES = {
    "cppi": (setting(MERTON | {"real_world": PREMIA}, dividend_yield=0.02), contract()),
    "tipp with costs": (
        setting(MERTON | {"arrivals": HAWKES, "jumps": KOU, "real_world": PREMIA}, CURVE),
        contract(strategy=tipp(5, 0.87), peak_value=255, transaction_cost=0.004, management_fee=0.01),
    ),
    "eppi that resumes": (
        setting(MERTON | {"jumps": GUMBEL, "real_world": PREMIA}, reserve_yield=0.06, borrowing_spread=0.04),
        contract(strategy={"type": "eppi", "base_multiplier": 4, "exponent": 3}, after_breach="resume"),
    ),
    "limits on trading": (
        setting(MERTON | {"arrivals": BY_SIZE, "jumps": GAMMA, "real_world": PREMIA}),
        contract(
            band=0.2, max_trade=0.3, min_exposure=0.1, exposure=40, floor={"type": "fixed", "level": 215}
        ),
    ),
    "constant mix": (
        setting(MERTON | {"real_world": {"type": "drift", "drift": 0.2}}),
        contract(strategy={"type": "constant_mix", "weight": 0.7}, floor={"type": "linear", "start": 190}),
    ),
    "buy and hold": (
        setting(MERTON | {"real_world": {"type": "expected_return", "expected_return": 0.07}}),
        contract(strategy={"type": "buy_and_hold", "weight": 0.8}, transaction_cost=0.01),
    ),
    "gou": (setting(GOU), contract()),
    "vasicek": (setting(rate=short_rate("vasicek", 0.06, 0.7)), contract()),
    "cir": (setting(rate=short_rate("ckls", 0.22, -0.8, elasticity=0.5)), contract()),
    "ckls": (setting(rate=short_rate("ckls", 0.4, 0.8, elasticity=0.8)), contract(floor=RESERVE)),
}


def assert_weibull(weibull, values):
    positive = values[values > 0]
    logs = np.log(positive / positive.max())

    def score(shape):
        return 1 / shape + logs.mean() - np.average(logs, weights=np.exp(shape * logs))

    shape = brentq(score, 0.1, 100, xtol=1e-4)
    scale = np.mean(positive**shape) ** (1 / shape)
    # The shape hangs on the few largest values.
    assert weibull.shape == pytest.approx(shape, rel=0.08)
    assert weibull.scale == pytest.approx(scale, rel=0.01)
    levels = [pair.level for pair in weibull.qq]
    fitted = stats.weibull_min(weibull.shape, scale=weibull.scale).ppf(levels)
    assert [pair.fitted for pair in weibull.qq] == pytest.approx(fitted)
    assert_quantiles(levels, [pair.simulated for pair in weibull.qq], positive, PATHS)


def assert_fan(fan, fund):
    assert fan.times == pytest.approx(fund.times, abs=1e-8)
    assert fan.paths >= 1000
    levels = [line.level for line in fan.percentiles]
    for date, (values, floors) in enumerate(zip(fund.values, fund.floors, strict=True)):
        assert_quantiles(levels, [line.values[date] for line in fan.percentiles], values, fan.paths)
        assert_quantiles([0.5], [fan.floor[date]], floors, fan.paths)


def assert_contract(result, pricing, real):
    figures = definitions.issuer(pricing, real, LEVELS) | definitions.investor(pricing, real, LEVELS)
    assert_figures(result, figures, noise=1)
    outcome = result.outcome
    for percentiles in (outcome.percentiles, outcome.after_guarantee.percentiles):
        assert tuple(each.level for each in percentiles) == definitions.PERCENTILES
    assert [each.level for each in result.risk.tail] == [each.level for each in outcome.tail] == LEVELS
    assert_histogram(result.risk.distribution, real.loss, real.loss > 0, PATHS)
    assert_histogram(outcome.distribution, real.value, ..., PATHS)


@pytest.mark.parametrize("name", CASES)
def test_a_simulation(name):
    world, terms = CASES[name]
    request = gaprisk.Simulation(**world, contract=terms, **OPTIONS, variance_reduction=False)
    result = gaprisk.simulate(request, threads=1)
    ((pricing, real),) = simulator.run_both(**world, contracts=[terms], paths=PATHS)
    assert result.risk.measure == ("risk_neutral" if pricing is real else "real_world")
    assert (result.run.paths, result.run.seed) == (PATHS, 1)
    assert_contract(result, pricing, real)
    assert_fan(result.outcome.fan, real)
    assert_weibull(result.outcome.weibull, real.value)


@pytest.mark.parametrize(
    ("technique", "model", "terms"),
    [
        (
            "probes",
            MERTON | {"volatility": 0.1, "arrivals": {"type": "poisson", "intensity": 0.15}},
            contract(rebalancing="weekly", maturity=0.6),
        ),
        ("tilt", MERTON | {"volatility": 0.25}, contract(rebalancing="monthly", max_exposure=None)),
    ],
)
def test_variance_reduction_changes_no_figure(technique, model, terms):
    result = gaprisk.simulate(gaprisk.Simulation(**setting(model), contract=terms, **OPTIONS), threads=1)
    assert technique in result.run.variance_reduction
    ((pricing, real),) = simulator.run_both(**setting(model), contracts=[terms], paths=2 * PATHS)
    figures = definitions.issuer(pricing, real, LEVELS) | definitions.investor(pricing, real, LEVELS)
    if technique == "tilt":
        # Plain sampling cannot judge the second moments of so heavy a tail.
        figures = {path: figure for path, figure in figures.items() if not path.endswith("stdev")}
    assert_figures(result, figures)


def test_sample_paths_follow_the_rule():
    request = gaprisk.Simulation(**setting(), contract=contract(), paths=2000, seed=1, sample_paths=20)
    outcome = gaprisk.simulate(request, threads=1).outcome
    times, returns = simulator.dates_of(contract()), []
    assert len(outcome.sample_paths) == 20
    for path in outcome.sample_paths:
        value, risky = np.array(path.value), np.array(path.exposure)
        assert path.floor == pytest.approx(230 * np.exp(-0.03 * (1.6 - times)))
        bought = np.clip(5 * (value - path.floor), 0, 1.3 * value)[:-1]
        assert (value[0], risky[0]) == pytest.approx((250, 0))
        assert value[1:] == pytest.approx(risky[1:] + (value[:-1] - bought) * np.exp(0.03 * np.diff(times)))
        returns += list(risky[1:][bought > 0] / bought[bought > 0])
    assert np.mean(returns) == pytest.approx(exp(0.03 / 4), abs=5 * np.std(returns) / sqrt(len(returns)))


def test_continuous_trading_is_the_limit_of_frequent_trading():
    world = setting(MERTON | {"volatility": 0.05, "real_world": PREMIA})
    terms = contract(maturity=0.4, max_exposure=None, rebalancing="continuous")
    result = gaprisk.simulate(gaprisk.Simulation(**world, contract=terms, **OPTIONS), threads=1)
    frequent = [terms | {"rebalancing": {"per_year": 250}}]
    ((pricing, real),) = simulator.run_both(**world, contracts=frequent, paths=PATHS // 2)
    figures = definitions.issuer(pricing, real, LEVELS) | definitions.investor(pricing, real, LEVELS)
    for name in ("average_exposure", "turnover", "costs_paid"):
        if getattr(result.outcome, name) is None:
            del figures[f"outcome.{name}"]
    assert_figures(result, figures)


def test_obpi_is_a_bond_and_calls_on_a_lognormal_price():
    model = {"type": "jump_diffusion", "volatility": 0.2, "real_world": {"type": "drift", "drift": 0.08}}
    terms = contract(strategy={"type": "obpi"}, max_exposure=None)
    request = gaprisk.Simulation(**setting(model, dividend_yield=0.01), contract=terms, **OPTIONS)
    result = gaprisk.simulate(request, threads=1)
    discount, total_volatility = exp(-0.03 * 1.6), 0.2 * sqrt(1.6)

    def cost(calls):
        d1 = (log(calls / 230) + 0.02 * 1.6) / total_volatility + total_volatility / 2
        return calls * exp(-0.016) * stats.norm.cdf(d1) + 230 * discount * stats.norm.sf(
            d1 - total_volatility
        )

    prices = np.random.default_rng(0).lognormal(0.06 * 1.6, total_volatility, PATHS)
    values = np.maximum(230, brentq(lambda calls: cost(calls) - 250, 1, 500) * prices)
    figures = definitions.final_value(values, 250, 250 / discount, LEVELS)
    assert_figures(result.outcome, figures | under("after_guarantee", definitions.spread(values)), noise=1)
    assert (result.price.gap_fee.value, result.risk.loss_probability.value) == (0, 0)


def test_a_comparison():
    world = setting(MERTON | {"real_world": PREMIA}, CURVE)
    contracts = [
        contract(),
        contract(value=270, strategy=tipp(4, 0.85), maturity=1.1, rebalancing="monthly", management_fee=0.02),
        contract(strategy={"type": "constant_mix", "weight": 0.5}, guarantee=240),
    ]
    result = gaprisk.compare(gaprisk.Comparison(**world, contracts=contracts, **OPTIONS), threads=1)
    funds = simulator.run_both(**world, contracts=contracts, paths=PATHS)
    for figures, (pricing, real) in zip(result.contracts, funds, strict=True):
        assert_contract(figures, pricing, real)
    (first_pricing, first), *others = funds
    assert [each.contract for each in result.differences] == [1, 2]
    for reported, (pricing, real) in zip(result.differences, others, strict=True):
        fees = pricing.discount * pricing.loss - first_pricing.discount * first_pricing.loss
        figures = {
            "gap_fee": estimate(mean, fees),
            "loss_probability": estimate(difference(mean), first.loss > 0, real.loss > 0),
            "breach_probability": estimate(difference(mean), first.breached, real.breached),
            "expected_loss": estimate(mean, real.loss - first.loss),
            "outcome_mean": estimate(mean, real.value - first.value),
            "outperformance_probability": estimate(mean, real.value > first.value),
            **definitions.tail(LEVELS, first.loss, real.loss, wrap=difference),
        }
        assert_figures(reported, figures, noise=1)


@pytest.mark.parametrize(
    ("varied", "values"),
    [("multiplier", [6, 3.5]), ("guarantee", [215, 240]), ("rebalancing", ["monthly", "quarterly"])],
)
def test_a_simulated_sweep(varied, values):
    terms = contract(maturity=0.9, management_fee=0.01)
    request = gaprisk.SimulatedSweep(
        **setting(), contract=terms, vary={"type": varied, "values": values}, **OPTIONS
    )
    result = gaprisk.simulate_sweep(request, threads=1)
    assert (result.varied, [point.value for point in result.points]) == (varied, values)
    changes = [{"strategy": cppi(value)} if varied == "multiplier" else {varied: value} for value in values]
    funds = simulator.run_both(**setting(), contracts=[terms | change for change in changes], paths=PATHS)
    for point, (pricing, real) in zip(result.points, funds, strict=True):
        assert_contract(point, pricing, real)
