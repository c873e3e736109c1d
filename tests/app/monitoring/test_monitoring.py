import json
import logging

from fastapi import APIRouter
from prometheus_client.parser import text_string_to_metric_families

from gaprisk.app.core.logs import JsonFormatter, TextFormatter
from gaprisk.app.features import Feature
from tests.support import toys
from tests.support.processes import free_port
from tests.support.service import eventually, refusal, run_job, running


def samples(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {(s.name, *sorted(s.labels.values())): s.value for family in families for s in family.samples}


def test_metrics_count_jobs_workers_and_requests(database_url):
    with running(database_url, features=toys.with_toys()) as client:
        requests = ("gaprisk_http_requests_total", "/v1/toys/{id}", "404", "GET")
        before = samples(client).get(requests, 0)
        run_job(client, "/v1/toys", {"fault": "numerical"}, "failed")
        client.get("/v1/toys/none")
        eventually(lambda: client.get("/health/ready").json()["status"] == "ok")
        after = samples(client)
    assert after[requests] == before + 1
    assert after["gaprisk_jobs", "failed", "toy"] == after["gaprisk_workers",] == 1
    assert after["gaprisk_queue_age_seconds",] == 0


def test_health_tells_of_no_worker_and_no_database(sqlite_url):
    with running(sqlite_url, worker=False) as client:
        assert client.get("/health/ready").json() == {
            "status": "degraded",
            "database": "ok",
            "broker": None,
            "broker_error": None,
            "workers": 0,
        }
    with running(f"postgresql://127.0.0.1:{free_port()}/none", worker=False) as client:
        assert client.get("/health/live").status_code == 200
        refusal(client.get("/health/ready"), 503)
        refusal(client.get("/v1/jobs"), 503)


def test_logs_join_requests_to_jobs_and_keep_to_one_line(sqlite_url, caplog):
    router = APIRouter()
    router.add_api_route("/v1/fault", lambda: 1 / 0)
    caplog.set_level(logging.INFO, "gaprisk")
    caplog.handler.setFormatter(JsonFormatter())
    with running(sqlite_url, features=[Feature(routers=[router], job_kinds=[toys.TOY])]) as client:
        job = client.post("/v1/toys", json={}, headers={"X-Request-ID": "r-1", "Prefer": "wait=30"}).json()
        fault = client.get("/v1/fault", headers={"X-Request-ID": "not an id"})
        client.get("/v1/a%0Ab%1B")
    lines = {line["message"]: line for line in map(json.loads, caplog.text.splitlines())}
    assert (lines["Accepted a toy"]["request_id"], lines["Accepted a toy"]["job_id"]) == ("r-1", job["id"])
    assert lines["The job succeeded"]["job_id"] == job["id"]
    assert "ZeroDivision" not in refusal(fault, 500)[""]
    assert lines["The request raised an error"]["request_id"] == fault.headers["x-request-id"] != "not an id"
    assert TextFormatter().format(caplog.records[-1]).endswith(r"GET /v1/a\nb\x1b 404")
