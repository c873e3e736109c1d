import numpy as np
import pytest

from gaprisk.app.schedules.parameters import fitted_figures
from gaprisk.app.valuations.figures import figures_in
from gaprisk.engine.calibration.history.fitting import METHODS, RATE_FAMILIES, calibrate
from gaprisk.engine.calibration.options.families import OPTION_FAMILIES, OptionParameters
from gaprisk.engine.calibration.options.settings import OptionSettings
from gaprisk.engine.market.history import History

_DRAWS = np.random.default_rng(3)
_MOVES = _DRAWS.normal(0, 0.01, 300) + _DRAWS.poisson(0.05, 300) * _DRAWS.normal(-0.04, 0.02, 300)
LEVELS = np.exp(_MOVES + np.convolve(_MOVES, 0.9 ** np.arange(1, 30))[:300])


def names(model):
    return {figure.figure for figure in figures_in(model.model_dump(mode="json"), "model.")}


@pytest.mark.parametrize("family", METHODS)
def test_the_names_are_those_of_a_fit_to_history(family):
    values = {"rates": 0.03 * LEVELS} if family in RATE_FAMILIES else {"prices": 100 * LEVELS}
    fit = calibrate(History(**values, per_year=252), family)
    assert set(fitted_figures(family)) == set().union(*(names(each.model) for each in fit.ranking or [fit]))


@pytest.mark.parametrize("family", OPTION_FAMILIES)
def test_the_names_are_those_of_a_fit_to_options(family):
    space = OptionParameters(family, OptionSettings(), None)
    assert set(fitted_figures(family, on_chain=True)) == names(space.model(next(space.starts(0.2, 0.2))))
