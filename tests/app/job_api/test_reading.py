"""Reading one job: without its bulk, compressed, and only if it has changed."""

import pytest

from gaprisk.app.core.database import Json, JsonText
from gaprisk.app.jobs.schemas import JobEnvelope
from tests.support import toys
from tests.support.service import run_job, running, store_job


@pytest.fixture
def client(database_url):
    with running(database_url, features=toys.with_toys()) as client:
        yield client


def test_without_its_bulk_a_job_is_as_in_a_list(client):
    job = run_job(client, "/v1/toys", {})
    (listed,) = client.get("/v1/toys").json()["items"]
    assert (job["result"]["terms"], listed["result"]["terms"]) == ([1, 2, 3], None)
    for path in "toys", "jobs":
        assert client.get(f"/v1/{path}/{job['id']}?bulk=false").json() == listed
    assert client.post(f"/v1/toys/{job['id']}/cancel?bulk=false").json() == listed
    assert run_job(client, "/v1/toys?bulk=false", {})["result"] == listed["result"]


def test_an_etag_holds_until_the_job_changes(client):
    toys.gates["etag"].clear()
    path = client.post("/v1/toys", json={"gate": "etag"}).headers["Location"]
    unfinished = client.get(path).headers["ETag"]
    toys.gates["etag"].set()
    ended = client.get(path, headers={"If-None-Match": unfinished, "Prefer": "wait=60"})
    assert ended.json()["status"] == "succeeded"
    held = {"If-None-Match": f'"another", {ended.headers["ETag"]}'}
    again = client.get(path, headers=held)
    assert (again.status_code, again.content, again.headers["ETag"]) == (304, b"", ended.headers["ETag"])
    assert client.get(f"{path}?bulk=false", headers=held).status_code == 200


def test_a_large_job_is_sent_whole_and_never_parsed(client, monkeypatch):
    result = {"terms": [{"name": f"é{n}", "share": n / 7e9} for n in range(40_000)]}
    id = store_job(client.service, "toy", Json.of(result), label="Été", summary={"request": {}, "result": {}})
    parse = JsonText.process_result_value

    def parse_if_small(self, value, dialect):
        assert len(value or "") < 1000
        return parse(self, value, dialect)

    monkeypatch.setattr(JsonText, "process_result_value", parse_if_small)
    plain = client.get(f"/v1/toys/{id}", headers={"Accept-Encoding": "identity"})
    assert (plain.json()["result"], plain.json()["label"]) == (result, "Été")
    assert list(plain.json()) == list(JobEnvelope.model_fields)
    assert int(plain.headers["Content-Length"]) == len(plain.content) > 2**20
    packed = client.get(f"/v1/toys/{id}", headers={"Accept-Encoding": "gzip"})
    assert (packed.headers["Content-Encoding"], packed.content) == ("gzip", plain.content)
    assert client.post(f"/v1/toys/{id}/cancel").content == plain.content
    assert client.delete(f"/v1/toys/{id}").status_code == 204
