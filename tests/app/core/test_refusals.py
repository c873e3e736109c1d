import json

import pytest

from gaprisk.app.simulations.examples import HAWKES
from tests.support.service import running


@pytest.fixture
def client(sqlite_url):
    with running(sqlite_url, worker=False) as client:
        yield client


def errors(response):
    assert response.status_code == 422
    return [(each["pointer"], each["detail"]) for each in response.json()["errors"]]


def post(client, route, text):
    return client.post(f"/v1/{route}", content=text, headers={"Content-Type": "application/json"})


@pytest.mark.parametrize("route", ["simulations", "analytics/gap-risk", "valuations", "schedules"])
def test_a_repeated_key_is_refused_by_name(client, route):
    text = json.dumps(HAWKES).replace('"multiplier": 5', '"multiplier": 5, "multiplier": 3')
    assert errors(post(client, route, text)) == [
        ("/contract/strategy/multiplier", "The key 'multiplier' is given twice. Keep one.")
    ]
    assert client.get("/v1/jobs").json()["items"] == []


def test_the_pointer_to_a_repeated_key_passes_through_lists_and_odd_names(client):
    text = r'{"a/b": [{"x": 1}, {"x": 1, "\ud800": 1, "\ud800": 2}]}'
    assert errors(post(client, "simulations", text))[0][0] == r"/a~1b/1/\ud800"


def test_a_list_is_called_short_only_if_it_is(client):
    def faults(levels):
        return errors(client.post("/v1/simulations", json=HAWKES | {"levels": levels}))

    assert [pointer for pointer, _ in faults([99])] == ["/levels/0"]
    assert faults([]) == [("/levels", "This needs 1 or more items.")]


def test_a_wrong_cursor_is_told_where_to_find_one(client):
    [(pointer, detail)] = errors(client.get("/v1/simulations?cursor=2"))
    assert pointer == "/cursor"
    assert "next_cursor" in detail
