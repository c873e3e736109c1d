import numpy as np
import pytest

from tests.app.calibrations.test_calibration_jobs import CONTRACT, PATH, codes, upload
from tests.engine.calibration.history.samples import sp500
from tests.support.service import run_job


def pointer_of(response):
    assert response.status_code == 422, response.text
    return response.json()["errors"][0]["pointer"]


def test_a_ranked_garch_fit_gives_a_fee_with_its_spread(client):
    data = upload(client, sp500()["2005":"2014"].to_csv())
    fit = run_job(client, PATH, {"family": "best", "families": ["gou", "garch"], "data": data})
    assert (fit["result"]["family"], len(fit["result"]["gap_record"])) == ("garch", 12)
    model = {"type": "calibration", "id": fit["id"]}
    again = run_job(client, PATH, {"family": "garch", "data": data, "warm_start": model})
    assert again["result"]["log_likelihood"] == pytest.approx(fit["result"]["log_likelihood"])
    assert codes(again) == codes(fit)

    model["real_world"] = {"type": "expected_return", "expected_return": 0.07}
    request = {"model": model, "market": {"rate": 0.02}, "contract": CONTRACT | {"max_exposure": 1}}
    request |= {"paths": 2000, "seed": 1, "parameter_draws": 10}
    job = run_job(client, "/v1/simulations", request)
    assert job["result"]["fee_spread"]["stdev"] > 0
    assert {"no_jump_risk_premium", "parameters_held"} <= codes(job)
    pasted = client.post("/v1/simulations", json=request | {"model": fit["result"]["model"]})
    assert pointer_of(pasted) == "/parameter_draws"


def test_a_schedule_that_refits_garch_is_checked_against_it(client):
    weekly = upload(client, sp500()["2005":"2014"].resample("W-FRI").last().to_csv())

    def post(rebalancing, **refit):
        job = {"market": {"rate": 0.02}, "contract": CONTRACT | {"rebalancing": rebalancing}}
        refit = {"family": "garch", "data": weekly} | refit
        return client.post(
            "/v1/schedules", json={"name": "a", "cron": "0 1 * * *", "refit": refit, "simulation": job}
        )

    assert pointer_of(post("daily")) == "/simulation/contract/rebalancing"
    assert (
        pointer_of(post("weekly", real_world={"type": "premia", "diffusive": 0, "jump": 0}))
        == "/refit/real_world"
    )
    assert post("weekly").status_code == 201


def test_a_portfolios_correlations_come_from_datasets(client):
    index = sp500()["2005":"2006"]
    other = index * np.exp(np.random.default_rng(0).normal(0, 0.006, len(index)).cumsum())
    figures = {"expected_return": 0.01, "value_at_risk": 0.05}
    funds = [figures | {"data": upload(client, prices.to_csv())} for prices in (index, other)]
    path, request = "/v1/analytics/portfolio-risk", {"funds": funds, "weights": [0.5, 0.5]}
    result = client.post(path, json=request).json()
    correlation = np.log(index).diff().corr(np.log(other).diff())
    assert result["correlations"][0][1] == pytest.approx(correlation)
    assert result["value_at_risk"]["value"] == pytest.approx(0.05 * np.sqrt((1 + correlation) / 2))
    assert pointer_of(client.post(path, json=request | {"funds": [funds[0], figures]})) == "/correlations"
