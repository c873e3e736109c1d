import numpy as np
import pytest
from pydantic import ValidationError

import gaprisk
from gaprisk import Comparison, InputError, JumpDiffusion, SimulatedSweep, Simulation, Valuation
from gaprisk.engine.dates.grid import DateGrid
from gaprisk.engine.models.process import PathSetup
from gaprisk.engine.numerics.random import Stream
from gaprisk.engine.pricing.fourier import GrossReturn
from gaprisk.engine.products.resolve import product_of
from gaprisk.engine.simulation.paths import SharedPaths
from tests.engine.pricing.witnesses import heston
from tests.engine.simulation.reference import figure, hawkes, kou, normal, poisson

GROWTH = {"type": "expected_return", "expected_return": 0.07}
BATES = heston(0.16, 0.2, 2.0, 0.6, -0.7, arrivals=poisson(0.2), jumps=normal(-0.16, 0.1), real_world=GROWTH)
CPPI = {"value": 100, "guarantee": 90, "maturity": 3, "strategy": {"type": "cppi", "multiplier": 5}}
CPPI |= {"rebalancing": "monthly", "max_exposure": 1.5}
REQUEST = {"model": BATES, "market": {"rate": 0.02}, "seed": 1, "levels": [0.99]}
VASICEK = {"type": "vasicek", "initial_rate": 0.02, "drift_constant": 0.002, "drift_slope": -0.1}
VASICEK |= {"volatility": 0.03, "correlation": 0}
# From a plain, independent simulator with 500,000 paths: each figure and its standard error.
REFERENCE = {
    "price.gap_fee": (0.674877, 0.00325),
    "risk.breach_probability": (0.241838, 0.000606),
    "risk.expected_loss": (0.752908, 0.00373),
    "risk.tail.0.expected_shortfall": (19.3976, 0.116),
    "outcome.mean": (120.863, 0.0625),
}
MODELS = {
    "far from Feller": heston(0.2, 0.2, 0.5, 1.0, -0.9),
    "a crisis": heston(0.6, 0.25, 6.0, 2.5, -0.7),
    "rising with the price": heston(0.2, 0.3, 1.0, 0.4, 0.6),
    "no reversion": heston(0.3, 0.0, 0.0, 0.5, -1.0),
    "from 0, with no noise": heston(0.0, 0.3, 3.0, 0.0, -0.5),
    "fast reversion": heston(0.5, 0.2, 40.0, 1.0, -0.8),
    "hawkes": heston(0.1, 0.15, 2.0, 0.5, -0.7, arrivals=hawkes(2, 0.6, 3, 2), jumps=kou(0.7, 0.06, 0.03)),
}


def log_returns(model, times, n_paths):
    setup = PathSetup(n_paths, times[-1], 0.0, Stream(3, 0), Stream(3, 1), False)
    return model.process("risk_neutral").paths(setup).draw(times)


def assert_means(samples, expected):
    errors = samples.std(axis=1) / np.sqrt(samples.shape[1])
    assert (np.abs(samples.mean(axis=1) - expected) < 4.5 * errors).all()


def agrees(estimate, value, error=0.0):
    return abs(estimate.value - value) <= 4.5 * np.hypot(estimate.standard_error, error)


@pytest.mark.parametrize("name", MODELS)
def test_monthly_paths_are_a_martingale_with_the_fourier_prices(name):
    model, strikes = MODELS[name], np.array([0.5, 0.8, 1.0, 1.3])
    gross = np.exp(log_returns(model, np.arange(25) / 12, 200_000).sum(axis=0))
    puts = GrossReturn(model.dynamics("risk_neutral"), 0.0, 2.0).puts(strikes)
    assert_means(np.vstack([gross, np.maximum(strikes[:, None] - gross, 0)]), [1, *puts])


@pytest.mark.parametrize("name", ["far from Feller", "a crisis"])
@pytest.mark.parametrize("years", [1 / 52, 1 / 12])
def test_one_period_has_the_tail_that_makes_gaps(name, years):
    model = MODELS[name]
    gross = np.exp(log_returns(model, np.array([0, years]), 2_000_000)[0])
    strikes = np.quantile(gross, [1e-2, 1e-3, 1e-4])
    puts = GrossReturn(model.dynamics("risk_neutral"), 0.0, years).puts(strikes)
    assert_means(np.maximum(strikes[:, None] - gross, 0), puts)


def test_the_variance_has_its_exact_mean_and_deviation():
    setup = PathSetup(400_000, 1.0, 0.0, Stream(3, 0), Stream(3, 1), False)
    paths = heston(0.3, 0.2, 0.5, 1.0, -0.9).process("risk_neutral").paths(setup)
    paths.draw(np.array([0, 0.3]))
    paths.draw(np.array([0.3, 0.31, 1]))
    kept, variances = np.exp(-0.5), paths.variances.astype(float)
    mean, variance = 0.04 + 0.05 * kept, 0.18 * kept * (1 - kept) + 0.04 * (1 - kept) ** 2
    assert variances.min() >= 0
    assert_means(np.array([variances, (variances - mean) ** 2]), [mean, variance])


def test_a_simulation_agrees_with_an_independent_one():
    result = gaprisk.simulate(Simulation(**REQUEST, contract=CPPI, paths=400_000), threads=1).model_dump()
    for path, (value, error) in REFERENCE.items():
        own = figure(result, path)
        assert abs(own["value"] - value) < 4.5 * np.hypot(own["standard_error"], error), path


def test_comparisons_sweeps_and_books_keep_each_contracts_own_figures():
    other, request = CPPI | {"maturity": 0.377, "rebalancing": "daily"}, REQUEST | {"paths": 20_000}
    vary = {"type": "multiplier", "values": [3, 5]}
    for result in (
        gaprisk.compare(Comparison(**request, contracts=[CPPI, other])).contracts[0],
        gaprisk.simulate_sweep(SimulatedSweep(**request, contract=CPPI, vary=vary)).points[1],
        gaprisk.value_book(Valuation(**request, contract=CPPI)),
    ):
        assert agrees(result.price.gap_fee, *REFERENCE["price.gap_fee"])
        assert agrees(result.risk.expected_loss, *REFERENCE["risk.expected_loss"])


def test_stresses_and_sensitivities_agree_with_the_puts_that_one_period_loses():
    contract = CPPI | {"maturity": 0.25, "rebalancing": "quarterly", "max_exposure": None}
    request = REQUEST | {"market": {"rate": 0}, "contract": contract, "paths": 200_000, "outputs": ["price"]}
    stress = {"name": "up", "volatility_shift": 0.2, "jump_intensity_factor": 2}
    result = gaprisk.value_book(Valuation(**request, stresses=[stress], sensitivities=True))

    def fee(**changes):
        return 50 * GrossReturn(BATES.replace(**changes).dynamics("risk_neutral"), 0.0, 0.25).puts(0.8)

    assert agrees(result.stresses[0].gap_fee, fee(volatility=0.36, arrivals=poisson(0.4)))
    vega = (fee(volatility=0.162) - fee(volatility=0.158)) / 0.004
    assert agrees(result.sensitivities.volatility, vega)
    assert result.sensitivities.volatility.standard_error < 0.05 * vega


@pytest.mark.parametrize("rate", [0.02, VASICEK])
def test_obpi_pays_a_fair_price_for_its_calls(rate):
    contract = {"value": 100, "guarantee": 90, "maturity": 5, "strategy": {"type": "obpi"}}
    request = Simulation(
        **REQUEST | {"market": {"rate": rate}}, contract=contract | {"rebalancing": "monthly"}
    )
    market_model, product = request.runs[0][0], product_of(request.contract, request.model, request.market)
    paths = SharedPaths.draw(market_model, DateGrid([product.times]), 100_000, (1,))
    values = np.maximum(product.amount * np.exp(paths.levels[-1]), 90) * np.exp(-paths.log_cash[-1])
    assert_means(values[None], [100])


def test_asset_risk_agrees_with_the_paths():
    model = MODELS["far from Feller"]
    risk = gaprisk.asset_risk(model, 1.0, [0.99], gaprisk.Market(rate=0))
    logs = log_returns(model, np.array([0, 1.0]), 200_000)[0]
    samples = np.array([logs, (logs + 0.02) ** 2, logs < risk.tail[0].log_return.value])
    assert risk.log_return_mean.value == pytest.approx(-0.02)
    assert_means(samples, [-0.02, risk.log_return_stdev.value**2, 0.01])


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        (
            {"model": dict(BATES) | {"real_world": {"type": "premia", "diffusive": 0.5, "jump": 0}}},
            "/real_world/diffusive",
        ),
        ({"contract": CPPI | {"rebalancing": "continuous", "max_exposure": None}}, "/model"),
        ({"market": {"rate": VASICEK | {"correlation": 0.3}}}, "/market/rate/correlation"),
    ],
)
def test_what_the_model_does_not_offer_is_refused(changes, pointer):
    with pytest.raises(ValidationError) as refusal:
        Simulation(**REQUEST | {"contract": CPPI} | changes)
    assert refusal.value.errors()[0]["ctx"]["error"].pointer == pointer


@pytest.mark.parametrize("rebalancing", ["monthly", "continuous"])
def test_instant_answers_refuse_it_by_name(rebalancing):
    request = {"model": BATES, "market": {"rate": 0.02}, "contract": CPPI | {"rebalancing": rebalancing}}
    with pytest.raises((InputError, ValidationError), match="stochastic_variance"):
        gaprisk.gap_risk(gaprisk.GapRisk(**request))


def test_a_variance_that_cannot_leave_zero_is_no_diffusion():
    jumps = {"arrivals": poisson(1), "jumps": normal(-0.1, 0.05)}
    plain, still = JumpDiffusion(volatility=0, **jumps), heston(0.0, 0.0, 2.0, 0.5, -0.7, **jumps)
    assert still.dynamics("risk_neutral") == plain.dynamics("risk_neutral")
