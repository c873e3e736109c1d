"""A small book, and a setting to value it in."""

from datetime import timedelta
from pathlib import Path

from gaprisk.app.jobs.inputs import MODEL_EXAMPLE
from gaprisk.engine.risk.book.request import today

BOOK = (Path(__file__).parents[3] / "examples" / "made-up-book.csv").read_bytes()
SETTING = {"model": MODEL_EXAMPLE, "market": {"rate": 0.02}, "paths": 2000, "seed": 1}
CONTRACT = {
    "value": 100,
    "guarantee": 100,
    "strategy": {"type": "cppi", "multiplier": 5},
    "rebalancing": "monthly",
    "max_exposure": 2,
}
LEAN_BOOK = [
    CONTRACT | {"id": "first", "maturity_date": str(today() + timedelta(1652))},
    CONTRACT | {"id": "second", "maturity_date": str(today() + timedelta(1880)), "value": 108},
]


def upload(client, content=BOOK, path="/v1/books", **query):
    sent = {"content": content} if isinstance(content, bytes | str) else {"json": content}
    response = client.post(path, params=query, **sent)
    assert response.status_code == 201, response.text
    return response.json()


def contracts_of(client, book, **query):
    return client.get(f"/v1/books/{book['id']}/contracts", params=query).json()["items"]
