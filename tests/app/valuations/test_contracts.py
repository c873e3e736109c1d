"""The pages of a valuation's contracts, against the same thing done to its full answer."""

import pytest
from sqlalchemy import update

from gaprisk.app.jobs.tables import Job
from gaprisk.app.valuations import contracts
from tests.app.books.samples import LEAN_BOOK, SETTING
from tests.support.service import refusal, run_job, store_job

BOOK = [
    LEAN_BOOK[1] | {"id": 'Été "contracts":[', "maturity_date": "2020-01-01"},
    *(LEAN_BOOK[n % 2] | {"id": f"F-{7 * n % 11}", "value": 100 + 5 * n % 9} for n in range(11)),
    LEAN_BOOK[0] | {"id": "under its floor", "value": 80},
]
REQUEST = SETTING | {"contracts": BOOK, "levels": [0.99, 0.9], "label": '"contracts":[]'}


def walk(client, job, **query):
    pages, cursor = [], ""
    while cursor is not None:
        response = client.get(
            f"/v1/valuations/{job['id']}/contracts", params=query | {"limit": 5, "cursor": cursor}
        )
        assert response.status_code == 200, response.text
        pages.append(response.json())
        cursor = pages[-1]["next_cursor"]
    items = [item for page in pages for item in page["items"]]
    assert {page["total"] for page in pages} == {len(items)}
    return items


@pytest.mark.parametrize("large", [False, True])
def test_pages_are_sorted_and_filtered(client_on_each_database, monkeypatch, large):
    client = client_on_each_database
    job = run_job(client, "/v1/valuations", REQUEST)
    if large:
        monkeypatch.setattr(contracts, "LARGE", 100)
        with client.service.database.write() as session:
            session.execute(update(Job).values(size=None))
    matured, *running = everything = job["result"]["contracts"]
    assert walk(client, job) == everything
    assert walk(client, job, order="desc") == everything[::-1]
    assert walk(client, job, sort="id") == sorted(everything, key=lambda each: each["id"])
    for query, figure in [
        ({"sort": "gap_fee"}, lambda each: each["price"]["gap_fee"]),
        ({"sort": "expected_loss"}, lambda each: each["risk"]["expected_loss"]),
        ({"sort": "contribution"}, lambda each: each["risk"]["tail"][0]["contribution"]),
        ({"sort": "value_at_risk", "level": 0.9}, lambda each: each["risk"]["tail"][1]["value_at_risk"]),
    ]:
        for order, sign in ("asc", 1), ("desc", -1):
            in_order = sorted(running, key=lambda each, f=figure, s=sign: s * f(each)["value"])
            assert walk(client, job, **query, order=order) == [*in_order, matured]
    assert walk(client, job, status="running") == running
    assert walk(client, job, id_contains="éTÉ") == [matured]
    assert [each["id"] for each in walk(client, job, id_contains="f-1", sort="id")] == ["F-1", "F-10"]
    assert walk(client, job, warning_code=running[-1]["warning_codes"][0]) == running[-1:]


def test_refusals(client):
    path = f"/v1/valuations/{run_job(client, '/v1/valuations', REQUEST)['id']}/contracts"
    assert "0.9, 0.99" in refusal(client.get(f"{path}?sort=contribution&level=0.95"))["/level"]
    for query, pointer in ("level=0.99", "/level"), ("sort=fee", "/sort"), ("cursor=-1", "/cursor"):
        assert list(refusal(client.get(f"{path}?{query}"))) == [pointer]
    failed = store_job(client.service, "valuation", None, "failed")
    for route in "contracts", "csv":
        assert "failed" in refusal(client.get(f"/v1/valuations/{failed}/{route}"), 409)[""]
        refusal(client.get(f"/v1/valuations/none/{route}"), 404)
