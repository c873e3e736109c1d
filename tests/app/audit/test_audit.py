import csv
import json
import logging

import pytest
from fastapi import APIRouter
from sqlalchemy import func, select, update

from gaprisk.app.access.keys import ApiKey, create_key, revoke_key
from gaprisk.app.audit import recording
from gaprisk.app.audit.feature import feature as audit
from gaprisk.app.audit.tables import Entry
from gaprisk.app.core.logs import JsonFormatter, TextFormatter
from gaprisk.app.features import Feature
from gaprisk.app.jobs.tables import Job
from gaprisk.app.service import CurrentService
from tests.app.books.samples import CONTRACT, LEAN_BOOK, SETTING, upload
from tests.support.service import refusal, running

SIMULATION = SETTING | {"contract": CONTRACT | {"maturity": 1}}


@pytest.fixture
def client(sqlite_url):
    with running(sqlite_url, worker=False) as client:
        yield client


def use_key(client, name, role="read_write"):
    with client.service.database.write() as session:
        client.headers["X-API-Key"] = create_key(session, name, role)


def entries(client, **query):
    return client.get("/v1/audit", params=query).json()["items"][::-1]


def test_each_change_has_one_entry_that_names_its_key(database_url):
    with running(database_url, worker=False) as client:
        book = upload(client, LEAN_BOOK, name="Funds")["id"]
        use_key(client, "feed")
        upload(client, LEAN_BOOK[:1], f"/v1/books/{book}/versions")
        dataset = upload(client, "date,value\n2024-01-02,1\n2024-01-03,2\n", "/v1/datasets")["id"]
        use_key(client, "desk")
        submitted = client.post("/v1/simulations?token=hush", json=SIMULATION)
        client.post(f"{submitted.headers['Location']}/cancel")
        client.delete(submitted.headers["Location"])
        client.delete(f"/v1/books/{book}")
        log, job = entries(client), submitted.json()["id"]
        assert [(each["key"], each["action"]) for each in log] == [
            (None, "upload_book"),
            (None, "create_key"),
            ("feed", "upload_book_version"),
            ("feed", "upload_dataset"),
            (None, "create_key"),
            ("desk", "submit_simulation"),
            ("desk", "cancel_simulation"),
            ("desk", "delete_simulation"),
            ("desk", "delete_book"),
        ]
        assert [each["record_id"] for each in log if each["key"]] == [book, dataset, job, job, job, book]
        assert (log[0]["query"], log[2]["version"], log[2]["key_id"]) == (
            {"name": "Funds"},
            2,
            log[1]["record_id"],
        )
        assert log[5]["request_id"] == submitted.headers["X-Request-ID"]
        assert "hush" not in json.dumps(log)
        assert entries(client, key="feed") == log[2:4]
        assert entries(client, record_id=job) == log[5:8]
        assert entries(client, end="2020-01-01") == []
        assert entries(client, start=log[0]["created_at"][:10], end=log[-1]["created_at"][:10]) == log
        assert "`desk`" in refusal(client.get("/v1/audit?key=dessk"))["/key"]


def test_a_schedules_old_terms_are_kept(client):
    created = client.post("/v1/schedules", json={"cron": "0 2 * * *", "simulation": SIMULATION})
    path, first = created.headers["Location"], created.json()["request"]
    second = client.put(path, json=first | {"limits": [{"figure": "gap_fee", "max": 9}]}).json()["request"]
    client.post(f"{path}/pause")
    run = client.post(f"{path}/run").json()
    client.delete(path)
    paused = second | {"paused": True}
    log = entries(client, record_id=created.json()["id"])
    terms = [(None, first), (first, second), (second, paused), (None, None), (paused, None)]
    assert [(each["before"], each["after"]) for each in log] == terms
    assert log[3]["created_id"] == run["id"]


def test_what_changes_nothing_leaves_no_entry(client):
    for _ in range(2):
        job = client.post("/v1/simulations", json=SIMULATION, headers={"Idempotency-Key": "a"})
        client.post(f"{job.headers['Location']}/cancel")
    refusal(client.post("/v1/simulations", json={}))
    refusal(client.delete("/v1/books/none"), 404)
    assert [each["action"] for each in entries(client)] == ["submit_simulation", "cancel_simulation"]


def test_a_change_is_not_stored_without_its_entry(client, monkeypatch):
    monkeypatch.setattr(recording, "_entry", lambda *_: Entry(action=None))
    refusal(client.post("/v1/simulations", json=SIMULATION), 500)
    assert client.get("/v1/jobs").json()["items"] == []


def test_a_new_route_is_covered_without_asking(sqlite_url):
    router = APIRouter()

    @router.patch("/v1/labels")
    def relabel(service: CurrentService):
        for label in "ab":
            with service.database.write() as session:
                session.execute(update(Job).values(label=label))

    with running(sqlite_url, features=[audit, Feature(routers=[router])], worker=False) as client:
        client.patch("/v1/labels")
        assert [(each["action"], each["method"]) for each in entries(client)] == [("relabel", "PATCH")]


def test_the_log_cannot_be_edited_and_its_file_is_whole(client):
    with client.service.database.write() as session:
        for number in range(30):
            create_key(session, f"={number}", "read_only")
            revoke_key(session, session.scalar(select(ApiKey).filter_by(revoked_at=None)))
    use_key(client, "desk")
    for method in "POST", "PUT", "PATCH", "DELETE":
        refusal(client.request(method, "/v1/audit"), 405)
        refusal(client.request(method, f"/v1/audit/{entries(client)[0]['id']}"), 404)
    rows = list(csv.DictReader(client.get("/v1/audit?format=csv").text.splitlines()))
    with client.service.database.read() as session:
        assert len(rows) == session.scalar(select(func.count(Entry.id))) == 61
    assert (rows[1]["action"], json.loads(rows[1]["after"])["name"]) == ("revoke_key", "=29")


def test_a_requests_log_line_names_its_key(client, caplog):
    use_key(client, "dashboard", "read_only")
    with caplog.at_level(logging.INFO, "gaprisk"):
        refusal(client.delete("/v1/books/1"), 403)
    (line,) = [record for record in caplog.records if getattr(record, "status", None) == 403]
    assert json.loads(JsonFormatter().format(line))["key"] == "dashboard"
    assert TextFormatter().format(line).endswith("(key dashboard)")
