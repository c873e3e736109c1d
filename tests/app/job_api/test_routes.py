from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support import toys
from tests.support.service import eventually, refusal, run_job, running


@pytest.fixture
def client(database_url):
    toys.gates.clear()
    with running(database_url, features=toys.with_toys()) as client:
        yield client
        for gate in list(toys.gates.values()):
            gate.set()


def test_a_job_goes_from_queued_to_succeeded(client):
    accepted = client.post("/v1/toys", json={"gate": "a", "label": "Fonds é"})
    assert accepted.status_code == 202
    assert (accepted.json()["status"], accepted.json()["result"]) == ("queued", None)
    address = accepted.headers["location"]
    eventually(lambda: client.get(address).json()["progress"] == 0.5)
    assert client.get(address, headers={"Prefer": "wait=0.05"}).json()["status"] == "running"
    toys.gates["a"].set()
    job = client.get(address, headers={"Prefer": "respond-async, wait=30"}).json()
    assert (job["status"], job["progress"], job["label"]) == ("succeeded", 1, "Fonds é")
    assert job["result"] == {"total": 6, "terms": [1, 2, 3]}
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert client.get(f"/v1/jobs/{job['id']}").json() == job


def test_a_failure_says_why_and_the_worker_lives_on(client):
    expected = {
        "input": ("invalid_input", "/chunks: Too few."),
        "numerical": ("numerical_error", "It overflowed."),
        "memory": ("out_of_memory", "more memory"),
        "bug": ("internal_error", "KeyError"),
    }
    for fault, (code, detail) in expected.items():
        error = run_job(client, "/v1/toys", {"fault": fault}, "failed")["error"]
        assert error["code"] == code
        assert detail in error["detail"]
    run_job(client, "/v1/toys", {})


def test_a_split_job_has_the_bits_of_an_unsplit_run(client):
    job = run_job(client, "/v1/toys", {"chunks": 21})
    assert job["result"]["total"] == toys.Sum(toys.Toy(chunks=21)).run(1).total


def test_a_small_job_overtakes_a_large_one(client):
    large = client.post("/v1/toys", json={"chunks": 40, "gate": "a"}).headers["location"]
    eventually(lambda: client.get(large).json()["progress"] > 0)
    run_job(client, "/v1/toys", {"chunks": 1})
    assert client.get(large).json()["status"] == "running"


def test_cancelling_and_deleting_free_the_lanes(client):
    first, second = (client.post("/v1/toys", json={"gate": "a"}).headers["location"] for _ in range(2))
    eventually(lambda: client.get(first).json()["status"] == client.get(second).json()["status"] == "running")
    assert client.post(f"{first}/cancel").json()["status"] == "cancelled"
    assert client.delete(second).status_code == 204
    refusal(client.get(second), 404)
    done = run_job(client, "/v1/toys", {})
    assert client.post(f"/v1/toys/{done['id']}/cancel").json() == done
    assert client.get(first).json()["status"] == "cancelled"


def test_an_idempotency_key_makes_one_job(client):
    def post(body):
        headers = {"Idempotency-Key": "k", "Content-Type": "application/json"}
        return client.post("/v1/toys", content=body, headers=headers)

    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(post, ['{"chunks":1,"label":"x"}', '{"label": "x", "chunks": 1.0}'] * 4))
    assert len({answer.json()["id"] for answer in answers}) == 1
    assert "another body" in refusal(post('{"chunks": 2}'))["/Idempotency-Key"]
    assert len(client.get("/v1/toys").json()["items"]) == 1


def test_lists_page_filter_and_leave_out_the_bulk(client):
    ids = [run_job(client, "/v1/toys", {"label": label})["id"] for label in "ababa"]
    seen, cursor = [], ""
    while cursor is not None:
        page = client.get("/v1/toys", params={"limit": 2, "cursor": cursor, "status": ""}).json()
        seen, cursor = seen + page["items"], page["next_cursor"]
    assert [job["id"] for job in seen] == ids[::-1]
    assert seen[0]["result"] == {"total": 6, "terms": None}
    assert [job["id"] for job in client.get("/v1/jobs?label=b&kind=toy").json()["items"]] == [ids[3], ids[1]]
    assert client.get("/v1/toys?status=failed").json() == {"items": [], "next_cursor": None}
    assert set(refusal(client.get("/v1/toys?cursor=x&limit=0&status=y"))) == {"/cursor", "/limit", "/status"}


def test_a_job_that_another_uses_cannot_be_deleted(client):
    used = run_job(client, "/v1/toys", {})["id"]
    user = run_job(client, "/v1/toys", {"uses": used})["id"]
    assert user in refusal(client.delete(f"/v1/toys/{used}"), 409)[""]
    assert client.delete(f"/v1/toys/{user}").status_code == 204
    assert client.delete(f"/v1/toys/{used}").status_code == 204


def test_text_that_cannot_be_stored_is_refused(client):
    for label in (r"a\u0000", r"\ud800"):
        body = f'{{"label": "{label}"}}'
        assert "/label" in refusal(
            client.post("/v1/toys", content=body, headers={"Content-Type": "application/json"})
        )
    refusal(client.get("/v1/toys/a%00"), 404)
    assert "/label" in refusal(client.get("/v1/toys?label=%00"))


def test_a_full_queue_answers_429(database_url):
    with running(database_url, features=toys.with_toys(), worker=False, max_queued_jobs=1) as client:
        first = client.post("/v1/toys", json={}, headers={"Idempotency-Key": "k"})
        full = client.post("/v1/toys", json={})
        refusal(full, 429)
        assert int(full.headers["retry-after"]) > 0
        assert client.post("/v1/toys", json={}, headers={"Idempotency-Key": "k"}).json() == first.json()
        client.post(f"{first.headers['location']}/cancel")
        assert client.post("/v1/toys", json={}).status_code == 202
        assert "ToyJob" in client.get("/openapi.json").json()["components"]["schemas"]
