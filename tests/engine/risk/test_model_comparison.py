import numpy as np
import pytest
from pydantic import ValidationError

import gaprisk
from gaprisk import ModelComparison, Simulation
from tests.engine.pricing.witnesses import MERTON, heston

CPPI = {"value": 100, "guarantee": 90, "maturity": 2, "strategy": {"type": "cppi", "multiplier": 5}}
CPPI |= {"rebalancing": "monthly", "max_exposure": 1.5}
REQUEST = {"market": {"rate": 0.02}, "contract": CPPI, "paths": 10_000, "seed": 3}
SMOOTH = {"type": "jump_diffusion", "volatility": 0.2}
MODELS = [heston(0.16, 0.2, 2.0, 0.6, -0.7), MERTON, SMOOTH]


def test_the_range_spans_the_figures_of_each_models_own_simulation():
    shares = []
    result = gaprisk.compare_models(ModelComparison(**REQUEST, models=MODELS), progress=shares.append)
    alone = [gaprisk.simulate(Simulation(**REQUEST, model=model)) for model in MODELS]
    for figures, own in zip(result.models, alone, strict=True):
        assert (figures.price, figures.risk, figures.warnings) == (own.price, own.risk, own.warnings)
    fee, tail = result.range.gap_fee, result.range.tail[1]
    assert (fee.low_model, fee.high_model) == (2, 1)
    assert (fee.low, fee.high) == (alone[2].price.gap_fee, alone[1].price.gap_fee)
    assert (tail.level, tail.expected_shortfall.high) == (0.99, alone[1].risk.tail[1].expected_shortfall)
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert len(result.to_frame()) == 3
    assert "Models" in str(result.summary())


def test_each_model_has_its_own_fair_charge():
    request = REQUEST | {"contract": CPPI | {"guarantee_charge": "fair"}, "outputs": ["price"], "paths": 2000}
    result = gaprisk.compare_models(ModelComparison(**request, models=MODELS[:2]))
    assert 0 < result.models[0].price.fair_charge.value < result.models[1].price.fair_charge.value
    assert result.range.expected_loss is None


def test_warnings_stay_with_their_model_and_mixed_measures_get_one():
    prices = np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.02, 40)))
    fit = gaprisk.calibrate(gaprisk.History(prices=prices.tolist(), per_year=252), "gbm")
    result = gaprisk.compare_models(ModelComparison(**REQUEST, models=[MERTON, fit.model]))
    first, second, both = ({each.code for each in part.warnings} for part in (*result.models, result))
    assert "calibration_has_warnings" in second - first
    assert both == first | second | {"mixed_measures"}


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"contract": CPPI | {"rebalancing": "continuous", "max_exposure": None}}, "/models/1"),
        ({"paths": 10**9, "models": [MODELS[0]] * 20}, "/paths"),
    ],
)
def test_what_cannot_run_is_named(changes, pointer):
    with pytest.raises(ValidationError) as refusal:
        ModelComparison(**REQUEST | {"models": [SMOOTH, MODELS[0]]} | changes)
    assert refusal.value.errors()[0]["ctx"]["error"].pointer == pointer
