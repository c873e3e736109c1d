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
