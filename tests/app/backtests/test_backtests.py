"""Backtests over HTTP."""

import csv
from math import exp

import pytest

from gaprisk.app.backtests.feature import BACKTEST
from tests.engine.risk.backtest.cases import walk, weekdays
from tests.support.service import refusal, run_job, store_job

PATH = "/v1/backtests"
REPLAY, STARTS, FORECASTS = BACKTEST.examples.values()
DAYS = weekdays("2020-01-01", "2021-06-30")


def upload(client, values, query=""):
    lines = ["Date,Value", *(f"{day},{value}" for day, value in zip(DAYS, values, strict=True))]
    response = client.post(f"/v1/datasets{query}", content="\n".join(lines))
    assert response.status_code == 201, response.text
    return response.json()["id"]


def table(client, job, query=""):
    response = client.get(f"{PATH}/{job['id']}/csv{query}")
    assert response.headers["content-type"].startswith("text/csv")
    return list(csv.DictReader(response.text.splitlines()))


def test_stored_prices_and_rates_are_pinned_and_replayed(client_on_each_database):
    client = client_on_each_database
    prices, rates = (
        upload(client, walk(DAYS)["prices"]),
        upload(client, [2.5] * DAYS.size, "?kind=rates&unit=percent"),
    )
    data, rate = {"dataset_id": prices, "start": "2020-02-01"}, {"type": "dataset", "dataset_id": rates}
    job = run_job(client, PATH, REPLAY | {"data": data, "market": {"rate": rate}})
    replay = job["result"]["replay"]
    assert (replay["start"], replay["end"]) == ("2020-02-03", "2021-02-03")
    assert replay["series"][0]["floor"] == pytest.approx(100 * exp(-0.025))
    assert job["request"]["data"]["version"] == job["request"]["market"]["rate"]["version"] == 1
    assert run_job(client, PATH, job["request"])["result"]["replay"] == replay
    assert client.delete(f"/v1/datasets/{rates}").status_code == 409
    rows = table(client, job)
    assert [(row["date"], float(row["value"])) for row in rows] == [
        (mark["date"], mark["value"]) for mark in replay["series"]
    ]
    assert "starts" in refusal(client.get(f"{PATH}/{job['id']}/csv?table=starts"), 409)[""]


def test_starts_download_and_lists_stay_small(client):
    job = run_job(client, PATH, STARTS)
    assert len(table(client, job)) == job["result"]["starts"]["count"] == 109
    assert [row["breach"] for row in table(client, job, "?table=replay")].index("true") == 10
    (listed,) = client.get(PATH).json()["items"]
    result = listed["result"]
    assert (
        listed["request"]["data"]["returns"]
        is result["starts"]["lives"]
        is result["replay"]["series"]
        is None
    )


def test_forecasts_repeat_from_the_recorded_seed(client):
    job = run_job(client, PATH, FORECASTS | {"out_of_sample": {"family": "gbm", "paths": 500, "seed": None}})
    test = job["result"]["out_of_sample"]
    assert run_job(client, PATH, job["request"])["result"]["out_of_sample"] == test
    rows = table(client, job)
    assert [float(row["rank.value"]) for row in rows] == [each["rank"]["value"] for each in test["forecasts"]]
    assert {"tail.0.99.exceeded", "model.volatility", "realised.final_value"} <= rows[0].keys()


def test_obpi_takes_a_calibrated_model(client):
    id = store_job(client.service, "calibration", {"model": {"type": "jump_diffusion", "volatility": 0.2}})
    contract = REPLAY["contract"] | {"strategy": {"type": "obpi"}}
    job = run_job(client, PATH, REPLAY | {"contract": contract, "model": {"type": "calibration", "id": id}})
    assert job["result"]["replay"]["final_value"] == 100
    assert [each["code"] for each in job["result"]["warnings"]] == ["model_may_look_ahead"]


def test_bad_requests_are_refused_at_submission(client):
    prices = upload(client, walk(DAYS)["prices"])
    for change, pointer in (
        ({"data": {"dataset_id": "none"}}, "/data/dataset_id"),
        ({"market": {"rate": {"type": "dataset", "dataset_id": prices}}}, "/market/rate/dataset_id"),
        ({"market": {"rate": {"type": "vasicek"}}}, "/market/rate"),
        ({"market": {"rate": {"type": "history", "rates": [0.01, 3]}}}, "/market/rate/rates/1"),
        ({"contract": REPLAY["contract"] | {"rebalancing": "daily"}}, "/contract/rebalancing"),
        ({"contract": REPLAY["contract"] | {"strategy": {"type": "obpi"}}}, "/model"),
        ({"starts": {"first": 2020}}, "/starts/first"),
        ({"starts": {}, "out_of_sample": {"family": "gbm"}}, "/starts"),
        ({"out_of_sample": {"family": "gbm", "window": 20}}, "/out_of_sample/window"),
    ):
        assert list(refusal(client.post(PATH, json=REPLAY | change))) == [pointer]
    assert client.get(PATH).json()["items"] == []
