import csv
import io

import pytest

from gaprisk.app.core.problems import Problem
from gaprisk.app.core.references import delete_unused
from gaprisk.app.jobs.tables import Job
from gaprisk.app.simulations.examples import EXAMPLES, HAWKES
from gaprisk.engine.risk.simulation import SimulationPlan
from gaprisk.engine.simulation.request import Simulation
from tests.support.service import refusal, run_job, store_job
from tests.support.simulations import figures

PATH = "/v1/simulations"
SMALL = {name: HAWKES[name] for name in ("model", "market", "contract")} | {"paths": 5000}


def test_the_stored_request_repeats_the_run(client_on_each_database):
    client = client_on_each_database
    first = run_job(client, PATH, SMALL)
    assert first["request"]["seed"] == first["result"]["run"]["seed"]
    assert first["request"]["levels"] == [0.95, 0.99]
    again = run_job(client, PATH, first["request"])
    assert again["request"] == first["request"]
    direct = SimulationPlan(Simulation(**SMALL, seed=first["request"]["seed"])).run(2)
    assert figures(again["result"]) == figures(first["result"]) == figures(direct.model_dump(mode="json"))
    assert run_job(client, PATH, SMALL)["request"]["seed"] != first["request"]["seed"]


@pytest.mark.parametrize("title", EXAMPLES)
def test_the_examples_in_the_docs_run(client, title):
    body = client.get("/openapi.json").json()["paths"][PATH]["post"]["requestBody"]
    example = body["content"]["application/json"]["examples"][title]["value"]
    assert run_job(client, PATH, example | {"paths": 20_000})["result"]["price"]["gap_fee"]["value"] > 0


def test_lists_and_downloads_show_the_same_figures(client):
    job = run_job(client, PATH, SMALL | {"paths": 200})
    result, listed = job["result"], client.get(PATH).json()["items"][0]["result"]
    assert listed["risk"] == result["risk"] | {"distribution": None} != result["risk"]
    table = csv.DictReader(io.StringIO(client.get(f"{PATH}/{job['id']}/csv").content.decode("utf-8-sig")))
    rows = {(row["figure"], row["level"]): row for row in table}
    assert float(rows["price.gap_fee", ""]["value"]) == result["price"]["gap_fee"]["value"]
    shortfall = result["risk"]["tail"][0]["expected_shortfall"]
    assert (
        float(rows["risk.tail.expected_shortfall", "0.95"]["standard_error"]) == shortfall["standard_error"]
    )
    assert rows[f"warnings.{result['warnings'][0]['code']}", ""]["message"]
    refusal(client.get(f"{PATH}/{store_job(client.service, 'simulation', None, 'failed')}/csv"), 409)


def test_too_much_work_is_refused_with_no_job(client):
    model, contract = SMALL["model"], SMALL["contract"]
    explosive = model | {"arrivals": model["arrivals"] | {"excitation": 30}}
    for change, pointer in [
        ({"paths": 10**10}, "/paths"),
        ({"paths": 10**9, "contract": contract | {"rebalancing": "daily"}}, "/paths"),
        (
            {"contract": contract | {"maturity": 50, "rebalancing": {"per_year": 1e5}}},
            "/contract/rebalancing",
        ),
        ({"model": explosive}, "/model/arrivals/excitation"),
        ({"seed": 2**53}, "/seed"),
        ({"levels": [0.9, 99]}, "/levels/1"),
    ]:
        assert list(refusal(client.post(PATH, json=SMALL | change))) == [pointer]
    assert client.get(PATH).json()["items"] == []


def test_a_calibration_is_priced_like_its_model_and_kept_while_in_use(client):
    fitted = SMALL["model"] | {"real_world": {"type": "drift", "drift": 0.3}}
    id = store_job(client.service, "calibration", {"model": fitted})
    reference = {"type": "calibration", "id": id, "real_world": SMALL["model"]["real_world"]}
    job = run_job(client, PATH, SMALL | {"model": reference})
    inline = run_job(client, PATH, job["request"] | {"model": SMALL["model"]})["result"]
    assert (job["result"]["price"], job["result"]["risk"]) == (inline["price"], inline["risk"])
    assert [w["code"] for w in job["result"]["warnings"] if w not in inline["warnings"]] == [
        "no_jump_risk_premium"
    ]
    assert figures(run_job(client, PATH, job["request"])["result"]) == figures(job["result"])
    with client.service.database.write() as session, pytest.raises(Problem, match=job["id"]):
        delete_unused(session, session.get(Job, id), "calibration")
