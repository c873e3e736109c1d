import re
from pathlib import Path

import numpy as np
import pytest

from tests.engine.calibration.history.samples import simulated, sp500
from tests.support.service import refusal, run_job

PATH = "/v1/calibrations"
ROOT = Path(__file__).parents[3]
INLINE = {"log_returns": list(simulated("merton", 400, seed=0).log_returns), "per_year": 252}
CONTRACT = {
    "value": 1,
    "guarantee": 1,
    "maturity": 1,
    "strategy": {"type": "cppi", "multiplier": 12},
    "rebalancing": "monthly",
}


def upload(client, content, **query):
    response = client.post("/v1/datasets", content=content, params=query)
    assert response.status_code == 201, response.text
    return {"dataset_id": response.json()["id"]}


def codes(job):
    return {warning["code"] for warning in job["result"]["warnings"]}


def test_a_window_of_a_dataset_is_fitted_and_pinned(client_on_each_database):
    client = client_on_each_database
    data = upload(client, sp500().to_csv()) | {"start": "2005-01-01", "end": "2014-12-31"}
    job = run_job(client, PATH, {"family": "kou", "data": data})
    result = job["result"]
    assert (result["observations"], result["log_likelihood"]) == (2516, pytest.approx(7875.867, abs=0.02))
    assert result["goodness_of_fit"]["worst"][0]["date"] == "2008-10-15"
    assert (job["request"]["method"], job["request"]["data"]["version"]) == ("mle", 1)
    assert run_job(client, PATH, job["request"])["result"] | {"run": None} == result | {"run": None}
    assert client.get(PATH).json()["items"][0]["result"]["goodness_of_fit"]["qq"] is None
    assert client.delete(f"/v1/datasets/{data['dataset_id']}").status_code == 409


def test_a_simulation_takes_a_fitted_asset_and_a_fitted_rate(client):
    rates = 0.03 + 0.002 * np.sin(np.arange(200) / 5) + np.random.default_rng(0).normal(0, 2e-4, 200)
    asset = run_job(client, PATH, {"family": "best", "data": INLINE})
    rate = run_job(client, PATH, {"family": "vasicek", "data": {"rates": rates.tolist(), "per_year": 12}})

    def simulate(model, rate):
        request = {"model": model, "market": {"rate": rate}, "contract": CONTRACT, "paths": 4000, "seed": 1}
        return run_job(client, "/v1/simulations", request)

    named = simulate(*({"type": "calibration", "id": job["id"]} for job in (asset, rate)))
    pasted = simulate(asset["result"]["model"], rate["result"]["model"])
    assert named["result"]["price"] == pasted["result"]["price"]
    assert named["result"]["price"]["gap_fee"]["value"] > 0
    assert "no_jump_risk_premium" in codes(named)
    assert client.get(PATH).json()["items"][1]["request"]["data"]["log_returns"] is None


def test_a_datasets_warnings_reach_the_fit(client):
    prices = sp500()["2005":"2006"].copy()
    prices.iloc[200:] /= 2
    job = run_job(client, PATH, {"family": "gou", "data": upload(client, prices.to_csv())})
    assert "possible_split" in codes(job)


def test_a_chain_is_fitted_by_its_prices_and_from_a_warm_start(client):
    data = upload(client, (ROOT / "examples/made-up-chain.csv").read_bytes(), kind="option_chain")
    first = run_job(
        client, PATH, {"family": "merton", "data": data, "starts": 1, "filters": {"max_days": 200}}
    )
    assert first["request"]["method"] == first["result"]["method"] == "option_prices"
    start = {"type": "calibration", "id": first["id"]}
    request = {"family": "merton", "data": data, "warm_start": start, "refit": ["arrivals.intensity"]}
    before, after = first["result"]["model"], run_job(client, PATH, request)["result"]["model"]
    assert after["jumps"] == before["jumps"]
    assert after["arrivals"] != before["arrivals"]
    for changes, pointer in [
        ({"method": "mle"}, "/method"),
        ({"family": "best"}, "/family"),
        ({"bootstrap": 9}, "/bootstrap"),
        ({"warm_start": {"type": "calibration", "id": "none"}}, "/warm_start/id"),
    ]:
        assert list(refusal(client.post(PATH, json=request | changes))) == [pointer]


def test_a_chains_warnings_reach_its_fit(client):
    chain = (ROOT / "examples/made-up-chain.csv").read_text().splitlines()
    expiry = max(re.findall(r"\d{4}-\d\d-\d\d", chain[1]))
    data = upload(client, "\n".join([*chain, chain[1].replace(expiry, "2001-01-19")]), kind="option_chain")
    result = run_job(client, PATH, {"family": "merton", "data": data, "starts": 1})["result"]
    assert "expired_options" in [warning["code"] for warning in result["warnings"]]


def test_a_bad_request_is_refused_with_no_job(client):
    rates = upload(
        client,
        "Date,Rate\n" + "".join(f"{1950 + year}-01-31,{year % 9}\n" for year in range(40)),
        kind="rates",
        unit="percent",
    )
    for changes, pointer, words in [
        ({"family": "sabr"}, "/family", "merton"),
        ({"family": "hawkes_normal"}, "/family", "option_chain"),
        ({"method": "option_prices"}, "/method", "option_chain"),
        ({"method": "regression"}, "/method", "mle or ecf"),
        ({"filters": {"min_days": 1}}, "/filters", "option chain"),
        ({"nonnegative_drift_constant": True}, "/nonnegative_drift_constant", "gou"),
        ({"data": {"prices": [1, 2, 3], "per_year": 252}}, "/data", "Too few"),
        ({"data": {"prices": [7] * 99, "per_year": 252}}, "/data", "constant"),
        ({"data": {"prices": [1, -2], "per_year": 252}}, "/data/prices/1", "positive"),
        ({"data": {"prices": [1, True], "per_year": 252}}, "/data/prices/1", "number"),
        ({"data": {"prices": [1, 2]}}, "/data/per_year", "required"),
        ({"data": {"start": "2020-01-01"}}, "/data/dataset_id", "required"),
        ({"data": {"dataset_id": "none"}}, "/data/dataset_id", "no dataset"),
        ({"data": rates}, "/family", "vasicek"),
        ({"data": rates, "family": "ckls"}, "/data", "1959-01-31"),
    ]:
        assert words in refusal(client.post(PATH, json={"family": "kou", "data": INLINE} | changes))[pointer]
    assert client.get(PATH).json()["items"] == []


def test_the_python_example_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec(re.findall(r"```python\n(.*?)```", Path("docs/calibration.md").read_text("utf-8"), re.S)[0], names)
    assert names["fit"].converged
