"""No term is ignored, and no valid request breaks a method."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaprisk.engine.analytic.fund import NeedsSimulation
from gaprisk.engine.core.errors import InputError, NumericalError
from gaprisk.engine.products.contract import Contract
from gaprisk.engine.simulation.request import Simulation
from tests.engine.risk.instant.cases import CLUSTERS, answer, case, codes, hawkes, kou, model, normal, values

TERMS = {
    "min_exposure": 0.1,
    "max_trade": 0.05,
    "band": 0.1,
    "transaction_cost": 0.001,
    "management_fee": 0.01,
    "floor": {"type": "fixed", "level": 0.9},
    "execution_lag": 1,
    "settlement": "breach",
    "guarantee_charge": 0.005,
    "cash_flows": [{"type": "premium", "amount": 0.1, "first": 0.5}],
    "lock_in": {"share": 0.8, "per_year": 1},
    "volatility_control": {"target": 0.1, "initial_volatility": 0.2, "half_life": 0.1},
    "lock_buffer": 0.01,
    "max_exposure_change": 0.05,
    "lapse_rate": 0.03,
    "mortality_rate": 0.01,
    "death_benefit": True,
    "underlying": {"name": "fund", "beta": 0.8},
}
GOU = {"type": "gou", "drift_constant": 1, "drift_slope": -1, "volatility": 0.2, "initial_level": 1}


def test_every_optional_term_is_either_refused_or_known_to_be_honoured():
    optional = {name for name, field in Contract.model_fields.items() if not field.is_required()}
    assert optional - set(TERMS) == {
        "max_exposure",
        "after_breach",
        "locked",
        "exposure",
        "peak_value",
        "trades_today",
    }


@pytest.mark.parametrize(
    ("terms", "pointer"),
    [
        *(({name: value}, f"/contract/{name}") for name, value in TERMS.items()),
        ({"strategy": {"type": "tipp", "multiplier": 4, "protection": 0.9}}, "/contract/strategy/type"),
        ({"model": GOU}, "/model/type"),
        ({"model": CLUSTERS}, "/model/arrivals/type"),
        ({"market": {"rate": {"type": "curve", "maturities": [1], "zero_rates": [0.02]}}}, "/market/rate"),
        ({"after_breach": "resume", "market": {"rate": 0, "reserve_yield": 0.01}}, "/contract/after_breach"),
        ({"guarantee": 1e-300}, "/contract/guarantee"),
        ({"max_exposure": 1e-300}, "/contract/max_exposure"),
    ],
)
def test_refusals_name_the_field_and_point_to_simulations(terms, pointer):
    with pytest.raises(NeedsSimulation) as refused:
        answer(**{"rebalancing": "monthly", **terms})
    assert refused.value.pointer == pointer


@pytest.mark.parametrize(
    ("terms", "pointer", "on_the_grid"),
    [
        *(({name: value}, f"/contract/{name}", False) for name, value in TERMS.items()),
        ({"strategy": {"type": "tipp", "multiplier": 4, "protection": 0.9}}, "/contract/strategy", False),
        ({"model": GOU}, "/model", False),
        (
            {"after_breach": "resume", "market": {"rate": 0, "reserve_yield": 0.01}},
            "/contract/after_breach",
            False,
        ),
        ({"max_exposure": 2}, "/contract/max_exposure", True),
        ({"market": {"rate": 0.02, "reserve_yield": 0}}, "/market/reserve_yield", True),
        ({"market": {"rate": 0.02, "borrowing_spread": 0.01}}, "/market/borrowing_spread", True),
    ],
)
def test_refusals_of_continuous_trading_name_what_works(terms, pointer, on_the_grid):
    with pytest.raises(InputError, match=r"On a calendar, a simulation takes it") as refused:
        answer(**terms)
    assert (refused.value.pointer, "the grid" in refused.value.detail) == (pointer, on_the_grid)
    Simulation(**case(rebalancing="daily", **terms))
    if on_the_grid:
        assert answer(rebalancing="quarterly", **terms).method == "grid"


def test_continuous_trading_takes_terms_that_cannot_bear_on_a_loss():
    assert answer(after_breach="resume") == answer()
    assert values(answer(model(0.2), max_exposure=2))["gap_fee"] == 0
    assert values(answer(multiplier=1, max_exposure=0.5))["gap_fee"] == 0


def test_an_explosive_model_is_refused():
    with pytest.raises(InputError, match="jumps are expected"):
        answer(model(0.1, hawkes(1, 1, 1, 30), normal(-0.1, 0.1)))


def test_a_cap_that_cannot_bind_changes_nothing():
    assert answer(max_exposure=5) == answer()


def test_a_fee_from_many_small_jumps_is_doubted():
    small = model(0.005, hawkes(45, 4.7, 28, 26), normal(-0.019, 0.016))
    assert "no_crash_jumps" in codes(answer(small))
    assert "no_crash_jumps" not in codes(answer(CLUSTERS))


def test_a_fund_under_its_floor_has_a_certain_loss():
    result = answer(CLUSTERS, "daily", market=0.0, guarantee=1.25)
    assert values(result)["expected_shortfall 0.99"] == values(result)["gap_fee"] == 0.25
    assert codes(result) == ["no_cushion"]


def one_of(*choices):
    return st.sampled_from(choices)


@settings(max_examples=60)
@given(
    asset=st.builds(
        model,
        one_of(0.2, 0, 1e-8, 4),
        one_of(1, 0, 1e-300, 400, hawkes(0, 1, 1e6, 1e5), hawkes(5, 0, 0, 0.1, "size")),
        one_of(
            normal(-0.2, 0.1),
            normal(-5, 0),
            normal(0, 2.5),
            kou(1, 5, 0.99),
            kou(0.5, 1e-9, 0.99),
            {"type": "gumbel", "location": -0.2, "scale": 0.99},
            {"type": "negative_gamma", "shape": 1e-4, "scale": 5},
            {"type": "negative_gamma", "shape": 1e6, "scale": 0.01},
        ),
        one_of(None, 100, -100),
    ),
    rebalancing=one_of("continuous", "quarterly", {"per_year": 0.001}),
    multiplier=one_of(5, 1 + 1e-9, 1000),
    rate=one_of(0.02, 0.99, -0.99),
    value=one_of(1, 1e-9, 1e9),
    guarantee=one_of(0.5, 0, 1e-10),
    maturity=one_of(2, 1e-6, 100),
)
def test_extreme_requests_are_answered_consistently_or_refused(asset, rebalancing, multiplier, rate, **terms):
    try:
        risk = answer(asset, rebalancing, multiplier, rate, **terms).risk
    except (InputError, NumericalError):
        return
    assert 0 <= risk.loss_probability.value <= risk.breach_probability.value <= 1
    if risk.distribution:
        assert sum(risk.distribution.probabilities) == pytest.approx(risk.loss_probability.value)
    for tail in risk.tail:
        if tail.expected_shortfall:
            assert tail.expected_shortfall.value >= tail.value_at_risk.value >= 0
