import numpy as np
import pytest
from scipy.stats import norm

from gaprisk import InputError, Simulation, calibrate, simulate, simulate_with_spread
from gaprisk.engine.calibration.history.draws import drawn_models
from tests.engine.calibration.history.samples import parameter, simulated, sp500_history

# With nothing in the safe leg the fee is a put at the money.
PUT = {"value": 1, "guarantee": 1, "maturity": 1, "rebalancing": "quarterly"}
PUT |= {"strategy": {"type": "buy_and_hold", "weight": 1}}


def request(model, **changes):
    fields = {"market": {"rate": 0}, "contract": PUT, "paths": 20_000, "seed": 1, "outputs": ["price"]}
    return Simulation(model=model, **fields | changes)


def test_a_puts_spread_is_its_vega_times_the_error_of_the_volatility():
    fit = calibrate(simulated("gbm", 200, 0), "gbm")
    result = simulate_with_spread(request(fit.model), fit, 100)
    expected = norm.pdf(fit.model.volatility / 2) * fit.model.volatility / np.sqrt(2 * 200)
    assert result.fee_spread.stdev == pytest.approx(expected, rel=0.25)
    assert result.price == simulate(request(fit.model)).price
    assert (
        result.fee_spread.percentiles[1].value
        < result.price.gap_fee.value
        < result.fee_spread.percentiles[3].value
    )
    assert not result.warnings
    assert simulate_with_spread(request(fit.model, paths=100), fit, 10).warnings[-1].code == "noisy_spread"


@pytest.mark.parametrize(
    ("family", "names"), [("garch", ("omega", "beta")), ("kou", ("arrivals.intensity", "jumps.down_mean"))]
)
def test_drawn_parameters_have_the_fits_errors_and_correlations(family, names):
    fit = calibrate(sp500_history("1999", "2018"), family)
    draws = np.array([[parameter(model, name) for name in names] for model in drawn_models(fit, 2000, 0)]).T
    assert draws.std(axis=1) == pytest.approx([fit.standard_errors[name] for name in names], rel=0.1)
    assert np.corrcoef(draws)[0, 1] == pytest.approx(fit.parameter_correlations[names[0]][names[1]], abs=0.06)


def test_a_spread_needs_a_fee_and_the_fits_own_model():
    fit = calibrate(simulated("gbm", 200, 0), "gbm")
    stored_earlier = fit.model_copy(update={"parameter_correlations": None})
    for simulation, source, words in (
        (request(fit.model, outputs=["risk"]), fit, "Add price"),
        (request(fit.model.replace(volatility=0.3)), fit, "own model"),
        (request(fit.model), stored_earlier, "again"),
    ):
        with pytest.raises(InputError, match=words):
            simulate_with_spread(simulation, source)
