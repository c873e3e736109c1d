import re

import pytest

from tests.app.books.samples import LEAN_BOOK, upload
from tests.support.service import refusal, running

HARMLESS = {
    **dict.fromkeys(["_", "t", "ts", "cb", "nocache", "orgId", "utm_source", "api-version"], "17"),
    "env": "prod",
    "session": "a",
    "trace_id": "b",
    "lang": "en",
    "page": "1",
    "client": "desk",
}


@pytest.fixture
def client(sqlite_url):
    with running(sqlite_url, worker=False) as client:
        yield client


def operations(client):
    for path, methods in client.get("/openapi.json").json()["paths"].items():
        for method, about in methods.items():
            names = [each["name"] for each in about.get("parameters", ()) if each["in"] == "query"]
            yield method, re.sub(r"{\w+}", "1", path), names


def test_every_parameter_of_every_route_is_guarded(client):
    tried = 0
    for method, path, names in operations(client):
        for name in filter(lambda name: len(name) > 2, names):
            for slip in name[1] + name[0] + name[2:], name.upper():
                detail = refusal(client.request(method, path, params={slip: "1"}))[f"/{slip}"]
                assert f"`{name}`" in detail, (method, path)
                tried += 1
    assert tried > 150


@pytest.mark.parametrize("query", ["v=1", "versoin=", "version=", "version=1&version=2", "end=2026-01-01"])
def test_a_delete_that_was_meant_for_a_part_removes_nothing(client, query):
    path = f"/v1/books/{upload(client, LEAN_BOOK)['id']}"
    refusal(client.delete(f"{path}?{query}"))
    assert client.get(f"{path}?v=17").status_code == 200


def test_harmless_parameters_change_no_answer(client):
    for method, path, _ in operations(client):
        if method in ("get", "delete") and path.startswith("/v1"):
            plain, extra = (client.request(method, path, params=query) for query in ({}, HARMLESS))
            assert (extra.status_code, extra.text) == (plain.status_code, plain.text), path


@pytest.mark.parametrize(
    ("address", "pointer", "advice"),
    [
        ("/v1/schedules/1/history?metric=expected_loss", "/metric", "`figure`"),
        ("/v1/schedules/1/history?startDate=2026-01-01", "/startDate", "`start`"),
        ("/v1/jobs?state=failed", "/state", "`status`"),
        ("/v1/jobs?status[]=failed", "/status[]", "`status`"),
        ("/v1/jobs?staus=failed", "/staus", "`status`"),
        ("/v1/jobs?lable_contain=a", "/lable_contain", "`label_contains`"),
        ("/v1/jobs?page=2", "/page", "`cursor`"),
        ("/v1/books/1?versoin=1", "/versoin", "`version`"),
        ("/v1/books/1?ver=1", "/ver", "`version`"),
        ("/v1/jobs?start=2026-01-01", "/start", "It takes kind, status"),
        ("/v1/jobs?format=csv", "/format", "It takes kind, status"),
        ("/v1/jobs?status=failed&status=cancelled", "/status", "twice"),
        ("/v1/jobs?kind=simulations", "/kind", "`simulation`"),
    ],
)
def test_a_slip_is_told_what_was_meant(client, address, pointer, advice):
    assert advice in refusal(client.get(address))[pointer]


@pytest.mark.parametrize(
    "query", ["status=failed&state=x", "state=", "format=json", "limit=5&limit=5", "kind="]
)
def test_what_cannot_mislead_passes(client, query):
    assert client.get(f"/v1/jobs?{query}").status_code == 200
