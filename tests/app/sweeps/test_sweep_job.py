import pytest

from tests.engine.risk.instant.cases import CLUSTERS, case
from tests.support.service import refusal, run_job


def test_the_job_agrees_with_the_instant_sweep_and_has_its_shape(client):
    vary = {"type": "rebalancing", "values": ["quarterly", "continuous", {"per_year": 6}]}
    request = case(multiplier=4, maturity=1) | {"vary": vary}
    instant = client.post("/v1/analytics/sweep", json=request).json()
    result = run_job(client, "/v1/sweeps", request | {"paths": 50_000, "seed": 1})["result"]
    assert set(result) - set(instant) == {"run"}
    assert [warning["code"] for warning in result["warnings"]] == ["paths_not_shared"]
    for exact, point in zip(instant["points"], result["points"], strict=True):
        assert set(exact) ^ set(point) == {"relative_error"}
        assert point["value"] == exact["value"]
        fee = point["price"]["gap_fee"]
        assert fee["value"] == pytest.approx(
            exact["price"]["gap_fee"]["value"], abs=4.5 * fee["standard_error"]
        )


def test_points_share_their_paths_and_the_job_repeats(client):
    request = case(CLUSTERS, "monthly") | {
        "vary": {"type": "multiplier", "values": [5, 5.0001]},
        "paths": 5000,
    }
    job = run_job(client, "/v1/sweeps", request)
    low, high = (point["price"]["gap_fee"] for point in job["result"]["points"])
    assert 0 < high["value"] - low["value"] < low["standard_error"] / 100
    assert run_job(client, "/v1/sweeps", job["request"])["result"]["points"] == job["result"]["points"]
    assert client.get("/v1/sweeps").json()["items"][0]["result"]["points"][0]["risk"]["distribution"] is None


@pytest.mark.parametrize(
    ("terms", "vary", "pointer"),
    [
        ({"maturity": 50}, ("rebalancing", ["continuous", "daily", {"per_year": 1e5}]), "/vary/values/2"),
        ({"maturity": 50, "rebalancing": {"per_year": 1e5}}, ("guarantee", [1]), "/contract/rebalancing"),
        ({"band": 0.1}, ("multiplier", [3]), "/contract/band"),
        ({"strategy": {"type": "constant_mix", "weight": 0.5}}, ("multiplier", [3]), "/vary/type"),
    ],
)
def test_refusals_point_into_the_sweeps_own_request(client, terms, vary, pointer):
    request = case(**terms) | {"vary": {"type": vary[0], "values": vary[1]}}
    assert list(refusal(client.post("/v1/sweeps", json=request))) == [pointer]
    assert client.get("/v1/sweeps").json()["items"] == []
