"""Bad bodies, and calibrations given in place of a model or a rate."""

import json

import pytest
from fastapi import APIRouter

from gaprisk.app.core.limits import BODY_LIMIT
from gaprisk.app.features import Feature
from gaprisk.app.jobs.inputs import MODEL_EXAMPLE, MarketRequest
from gaprisk.app.service import CurrentService
from gaprisk.engine.core.results import Caveat, Result
from gaprisk.engine.products.contract import Contract
from tests.support.databases import migrated
from tests.support.service import refusal, running, store_job

JSON = {"Content-Type": "application/json"}
CONTRACT = {
    "value": 1,
    "guarantee": 1,
    "maturity": 5,
    "strategy": {"type": "cppi", "multiplier": 5},
    "rebalancing": "monthly",
}
BODY = {"model": MODEL_EXAMPLE, "market": {"rate": 0.01}, "contract": CONTRACT}
HISTORY_FIT = {**MODEL_EXAMPLE, "real_world": {"type": "drift", "drift": 0.3}}
RATE_FIT = {
    "type": "vasicek",
    "initial_rate": 0.03,
    "drift_constant": 0.01,
    "drift_slope": -0.3,
    "volatility": 0.01,
}


class Question(MarketRequest):
    contract: Contract


class Echo(Result):
    model: dict
    rate: object
    warnings: list[Caveat]


router = APIRouter()


@router.post("/v1/echo")
@router.post("/v1/roomy")
async def echo(body: Question, service: CurrentService) -> Echo:
    return await service.instant(
        lambda inputs: Echo(
            model=inputs.model(body.model).model_dump(),
            rate=inputs.market(body.market).model_dump()["rate"],
            warnings=[],
        )
    )


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    url = migrated(f"sqlite:///{tmp_path_factory.mktemp('inputs')}/gaprisk.db")
    feature = Feature(routers=[router], body_limits={"/v1/room*": 2 * BODY_LIMIT})
    with running(url, features=[feature], worker=False) as client:
        yield client


def post(client, pointer, value):
    """Post the usual body with one place changed. Ellipsis removes it."""
    body = place = json.loads(json.dumps(BODY))
    *steps, last = pointer.split("/")[1:]
    for step in steps:
        place = place[step]
    place[last] = value
    if value is ...:
        del place[last]
    return client.post("/v1/echo", content=json.dumps(body), headers=JSON)


@pytest.mark.parametrize(
    ("place", "value", "below"),
    [
        ("/contract/maturity", -1, ""),
        ("/contract/maturity", ..., ""),
        ("/contract/maturity", True, ""),
        ("/contract/maturity", float("nan"), ""),
        ("/contract/maturity", 10**400, ""),
        ("/contract/rebalancing", "hourly", ""),
        ("/contract/rebalancing", {"per_year": 0}, "/per_year"),
        ("/contract/strategy/cppi", 1, ""),
        ("/contract/strategy/multiplier", ..., ""),
        ("/model/type", "heston", ""),
        ("/model/type", ..., ""),
        ("/model/type", [1], ""),
        ("/model/jumps", ..., ""),
        ("/model/jumps/stdev", float("inf"), ""),
        ("/model/real_world", {"type": "drift"}, "/drift"),
        ("/model/real_world", {"type": "drift", "drift": 1e9}, "/drift"),
        ("/model/real_world", {"type": "drift", "drift": 0.1, "x": 2}, "/x"),
        ("/market/rate", 3, ""),
        ("/market/rate", "0.01", ""),
        ("/market/rate", {"type": ["curve"]}, ""),
        ("/market/rate", {"type": "curve", "maturities": [2, 1], "zero_rates": [0, 0]}, "/maturities/1"),
        ("/market/rate", {"type": "curve", "maturities": [1, 2], "zero_rates": [0, 5]}, "/zero_rates/1"),
    ],
)
def test_an_error_points_at_its_field(client, place, value, below):
    assert list(refusal(post(client, place, value))) == [place + below]


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"{",
        b"[]",
        b"null",
        b"\xff\xfe\xfd",
        b"[" * 100_000,
        b"9" * 5000,
        rb'{"\ud800": 1, "model": {"type": "\ud800"}}',
    ],
    ids=lambda body: ascii(body[:8]),
)
def test_a_malformed_body_is_a_problem(client, body):
    response = client.post("/v1/echo", content=body, headers=JSON)
    assert response.status_code in (400, 422)
    refusal(response, response.status_code)


def test_other_refusals_are_problems_too(client):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert "Content-Type" in refusal(client.post("/v1/echo", content=json.dumps(BODY), headers=form), 415)[""]
    refusal(client.get("/v1/nothing"), 404)
    refusal(client.get("/v1/echo"), 405)


def test_a_large_body_is_refused_unless_its_route_allows_it(client):
    body = json.dumps(BODY).encode() + b" " * BODY_LIMIT
    refusal(client.post("/v1/echo", content=body, headers=JSON), 413)
    refusal(client.post("/v1/echo", content=iter([body]), headers=JSON), 413)
    assert client.post("/v1/roomy", content=body, headers=JSON).status_code == 200


def fit(client, model, kind="calibration", **columns):
    return {"type": "calibration", "id": store_job(client.service, kind, {"model": model}, **columns)}


def test_a_calibration_stands_for_its_model(client):
    answer = post(client, "/model", fit(client, HISTORY_FIT)).json()
    assert {name: answer["model"][name] for name in HISTORY_FIT} == HISTORY_FIT
    assert post(client, "/market/rate", fit(client, RATE_FIT)).json()["rate"] == {
        **RATE_FIT,
        "correlation": 0,
    }


def test_replacing_the_real_world_of_a_fit_to_history_keeps_its_warning(client):
    premia = {"type": "premia", "diffusive": 0.5, "jump": 0}
    answer = post(client, "/model", {**fit(client, HISTORY_FIT), "real_world": premia}).json()
    assert answer["model"]["real_world"] == premia
    assert [warning["code"] for warning in answer["warnings"]] == ["no_jump_risk_premium"]
    assert (
        post(client, "/model", {**fit(client, MODEL_EXAMPLE), "real_world": premia}).json()["warnings"] == []
    )
    impossible = {**fit(client, HISTORY_FIT), "real_world": {**premia, "jump": -0.99}}
    assert list(refusal(post(client, "/model", impossible))) == ["/model/real_world/jump"]


def test_a_calibration_that_cannot_be_used_is_refused(client):
    for place, value, words in [
        ("/model", {"type": "calibration", "id": "none"}, "no calibration"),
        ("/model", fit(client, HISTORY_FIT, status="running"), "still running"),
        ("/model", fit(client, HISTORY_FIT, status="failed"), "failed"),
        ("/model", fit(client, HISTORY_FIT, kind="simulation"), "id of a simulation"),
        ("/model", fit(client, RATE_FIT), "market.rate"),
        ("/market/rate", fit(client, HISTORY_FIT), "asset model"),
    ]:
        assert words in refusal(post(client, place, value))[f"{place}/id"]


def test_a_fits_warnings_reach_what_uses_it(client):
    result = {"model": MODEL_EXAMPLE, "warnings": [{"code": "tail_underestimated", "message": "…"}]}
    reference = {"type": "calibration", "id": store_job(client.service, "calibration", result)}
    (warning,) = post(client, "/model", reference).json()["warnings"]
    assert warning["code"] == "calibration_has_warnings"
    assert "tail_underestimated" in warning["message"]
