from dataclasses import replace

import numpy as np
import pytest

from gaprisk.engine.calibration.options.families import parameters
from gaprisk.engine.calibration.options.fit import fit_option_chain
from gaprisk.engine.calibration.options.settings import OptionSettings
from gaprisk.engine.calibration.options.surface import SurfacePricer
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.pricing.option_prices import model_time_values
from tests.engine.pricing.witnesses import MERTON, heston, made_up_chain
from tests.engine.simulation.reference import normal, poisson

HESTON = heston(0.16, 0.22, 2.5, 0.8, -0.75)
BATES = HESTON.replace(arrivals=poisson(0.3), jumps=normal(-0.16, 0.1))


def codes(fit):
    return {each.code for each in fit.warnings}


@pytest.mark.parametrize(
    ("family", "truth", "warnings"), [("heston", HESTON, {"no_crash_jumps"}), ("bates", BATES, set())]
)
def test_known_parameters_are_recovered(family, truth, warnings):
    shares = []
    fit = fit_option_chain(made_up_chain(truth), family, progress=shares.append)
    assert parameters(fit.model) == pytest.approx(parameters(truth), rel=1e-3)
    assert fit.converged
    assert codes(fit) == warnings
    assert set(fit.standard_errors) == {name for name, part in truth if part and name != "type"}
    assert shares == sorted(shares)
    assert 0.8 < shares[-1] <= 1


@pytest.mark.parametrize(("family", "truth"), [("heston", HESTON), ("merton", MERTON)])
@pytest.mark.parametrize("noise", [0, 0.5])
def test_bates_fits_no_worse_than_its_special_cases_even_from_one_start(family, truth, noise):
    chain, settings = made_up_chain(truth, (30, 182, 700), 15, noise), OptionSettings(starts=1)
    bates, simpler = (fit_option_chain(chain, each, settings).goodness_of_fit for each in ("bates", family))
    # The ranges stop just short of the special cases, which is worth under 10⁻⁸ of the spot.
    assert bates.rmse <= simpler.rmse + 2e-5


def test_a_bates_fit_whose_jumps_make_no_crash_says_so():
    fit = fit_option_chain(made_up_chain(HESTON, (30, 182, 700), 15), "bates", OptionSettings(starts=1))
    assert "no_crash_jumps" in {each.code for each in fit.warnings}


def test_a_warm_start_keeps_the_variance_while_jumps_are_fitted():
    chain, jumps = made_up_chain(BATES), ("arrivals.intensity", "jumps.mean", "jumps.stdev")
    fit = fit_option_chain(chain, "bates", OptionSettings(refit=jumps), HESTON)
    assert parameters(fit.model) == pytest.approx(parameters(BATES), rel=1e-3)
    with pytest.raises(InputError, match="no stochastic_variance"):
        fit_option_chain(chain, "bates", OptionSettings(refit=jumps), MERTON)


def test_fixed_parameters_hold_and_two_expiries_get_a_warning():
    settings = OptionSettings(fixed={"stochastic_variance.correlation": -0.5, "jumps.stdev": 0.1}, starts=1)
    fit = fit_option_chain(made_up_chain(BATES, (91, 365)), "bates", settings)
    assert (fit.model.stochastic_variance.correlation, fit.model.jumps.stdev) == (-0.5, 0.1)
    assert fit.standard_errors["stochastic_variance"]["correlation"] is None
    assert "few_expiries" in codes(fit)


@pytest.mark.parametrize("model", [BATES, heston(0.7, 0.3, 6.0, 3.0, -0.9)])
def test_the_quick_pricer_agrees_with_the_adaptive_one(model):
    strikes, years = (grid.ravel() for grid in np.meshgrid(np.linspace(0.6, 1.4, 9), [0.04, 0.5, 2]))
    first = model.dynamics("risk_neutral")
    models = [first, replace(first, heston=replace(first.heston, rho=-0.7))]
    for dynamics, quick in zip(models, SurfacePricer(strikes, years).time_values(models, 1e-7), strict=True):
        assert quick == pytest.approx(model_time_values(dynamics, strikes, years)[0], abs=1e-7)
