import numpy as np
import pytest

from tests.engine.risk.instant.cases import CRASHES, answer, case
from tests.support.service import refusal, run_job


def comparison(*calendars):
    contracts = [case(rebalancing=calendar, max_exposure=1)["contract"] for calendar in calendars]
    return {"model": CRASHES, "market": {"rate": 0.02}, "contracts": contracts, "paths": 50_000, "seed": 1}


def test_the_difference_agrees_with_the_grid_and_gains_from_shared_paths(client):
    result = run_job(client, "/v1/comparisons", comparison("quarterly", "monthly"))["result"]
    first, second = (
        answer(rebalancing=name, max_exposure=1).price.gap_fee for name in ("quarterly", "monthly")
    )
    found = result["differences"][0]["gap_fee"]
    assert found["value"] == pytest.approx(second.value - first.value, abs=4.5 * found["standard_error"])
    assert found["standard_error"] < result["contracts"][0]["price"]["gap_fee"]["standard_error"]


def test_a_contract_that_cannot_share_paths_is_named(client):
    response = client.post("/v1/comparisons", json=comparison("monthly", "continuous"))
    assert list(refusal(response)) == ["/contracts/1/rebalancing"]


def models_request(*models, **changes):
    contract = case(rebalancing="monthly", max_exposure=1)["contract"]
    return {
        "models": models,
        "market": {"rate": 0.02},
        "contract": contract,
        "paths": 5000,
        "seed": 1,
    } | changes


def test_each_model_gets_its_own_figures_and_its_fits_warnings(client):
    prices = np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.02, 40))).tolist()
    fit = run_job(client, "/v1/calibrations", {"family": "gbm", "data": {"prices": prices, "per_year": 252}})
    request = models_request(CRASHES, {"type": "calibration", "id": fit["id"]})
    result = run_job(client, "/v1/comparisons", request)["result"]
    for model, figures in zip(request.pop("models"), result["models"], strict=True):
        alone = run_job(client, "/v1/simulations", request | {"model": model})["result"]
        assert figures == {name: alone[name] for name in figures}
    assert "calibration_has_warnings" in [each["code"] for each in result["models"][1]["warnings"]]
    assert result["range"]["gap_fee"]["high"] in [each["price"]["gap_fee"] for each in result["models"]]
    assert (
        client.get("/v1/comparisons").json()["items"][0]["result"]["models"][0]["risk"]["distribution"]
        is None
    )


GARCH = {"type": "garch", "initial_volatility": 0.2, "omega": 1e-4, "alpha": 0, "gamma": 0, "beta": 0.9}
GARCH |= {"degrees_of_freedom": 6, "per_year": 4}
CONTRACT = models_request()["contract"]


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"model": CRASHES}, "/model"),
        ({"models": None}, "/model"),
        ({"models": None, "model": CRASHES}, "/contract"),
        ({"contract": None}, "/contract"),
        ({"contract": None, "contracts": [CONTRACT, CONTRACT]}, "/contracts"),
        ({"models": [CRASHES, {"type": "calibration", "id": "none"}]}, "/models/1/id"),
        ({"models": [CRASHES, GARCH]}, "/contract/rebalancing"),
        ({"models": [CRASHES, GARCH], "contract": None, "contracts": [CONTRACT]}, "/contracts/0/rebalancing"),
    ],
)
def test_a_fault_in_a_comparison_of_models_is_named(client, changes, pointer):
    assert list(refusal(client.post("/v1/comparisons", json=models_request(CRASHES, **changes)))) == [pointer]
