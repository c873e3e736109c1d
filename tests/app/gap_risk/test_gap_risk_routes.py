import threading

import pytest

from gaprisk.app.gap_risk import feature
from tests.engine.risk.instant.cases import CLUSTERS, MERTON, MSFT, answer, case
from tests.support.service import refusal, store_job

TARGET = {"target": {"metric": "breach_probability", "value": 0.05}}
VARY = {"vary": {"type": "multiplier", "values": [3, 5]}}


def test_gap_risk(client):
    body = client.post("/v1/analytics/gap-risk", json=case(MERTON, "monthly")).json()
    assert body == answer(MERTON, "monthly").model_dump(mode="json")
    assert body["price"]["gap_fee"]["standard_error"] is None


def test_a_calibration_stands_for_its_model(client):
    fitted = {"type": "calibration", "id": store_job(client.service, "calibration", {"model": MSFT})}
    request = case(fitted, multiplier=None, maturity=5) | TARGET
    body = client.post("/v1/analytics/multiplier", json=request).json()
    assert body["multiplier"] == pytest.approx(5.33302846)
    assert body["risk"]["breach_probability"]["value"] == pytest.approx(0.05)
    assert [warning["code"] for warning in body["warnings"]] == ["no_jump_risk_premium"]


def test_sweep(client):
    body = client.post("/v1/analytics/sweep", json=case() | VARY).json()
    assert body["varied"] == "multiplier"
    assert body["points"][1] == {"value": 5, **answer().model_dump(mode="json")}


@pytest.mark.parametrize(
    ("route", "request_", "pointer", "words"),
    [
        ("gap-risk", case(CLUSTERS, "daily"), "/model/arrivals/type", "/v1/simulations"),
        ("sweep", case(CLUSTERS, "daily") | VARY, "/model/arrivals/type", "/v1/sweeps"),
        ("sweep", case(strategy={"type": "obpi"}) | VARY, "/vary/type", "no multiplier"),
        ("sweep", case() | {"vary": {"type": "multiplier", "values": [2] * 101}}, "/vary/values", "100"),
        ("multiplier", case() | TARGET, "/contract/strategy/multiplier", "Leave it out"),
        ("multiplier", case(strategy={"type": "tipp"}) | TARGET, "/contract/strategy/type", "cppi"),
        ("multiplier", case(multiplier=None, band=0.1) | TARGET, "/contract/band", "/v1/simulations"),
    ],
)
def test_refusals(client, route, request_, pointer, words):
    assert words in refusal(client.post(f"/v1/analytics/{route}", json=request_))[pointer]


@pytest.mark.parametrize(
    ("route", "request_", "code"),
    [
        ("gap-risk", case(CLUSTERS, "daily"), "needs_simulation"),
        ("multiplier", case(strategy={"type": "tipp"}) | TARGET, "needs_simulation"),
        ("sweep", case(CLUSTERS, "daily") | VARY, "needs_simulated_sweep"),
        ("gap-risk", case(max_exposure=2), "needs_calendar"),
        ("multiplier", case() | TARGET, None),
    ],
)
def test_a_refusal_has_a_code_and_names_the_route_that_works(client, route, request_, code):
    problem = client.post(f"/v1/analytics/{route}", json=request_).json()
    assert problem["code"] == problem["errors"][0]["code"] == code
    assert ("POST /v1/" in problem["detail"]) == bool(code)


def test_a_slow_answer_does_not_hold_up_other_routes(client, monkeypatch):
    started, released, statuses = threading.Event(), threading.Event(), []

    def slow(_request):
        started.set()
        assert released.wait(30)
        return answer()

    monkeypatch.setattr(feature, "gap_risk", slow)
    asking = threading.Thread(
        target=lambda: statuses.append(client.post("/v1/analytics/gap-risk", json=case()).status_code)
    )
    asking.start()
    assert started.wait(30)
    statuses.append(client.get("/v1/sweeps").is_success)
    released.set()
    asking.join()
    assert statuses == [True, 200]
