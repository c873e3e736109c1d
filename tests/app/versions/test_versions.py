"""Withdrawals, repeated uploads, and what a version says of the last."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from gaprisk.files.tables.dates import today
from tests.app.books.samples import CONTRACT, LEAN_BOOK, SETTING, contracts_of, upload
from tests.support.service import refusal, run_job, running

HEADER = "id,maturity_date,value,guarantee,multiplier,rebalancing"


def prices(n):
    return f"Date,Close\n2024-01-0{n + 1},10{n}\n2024-01-0{n + 2},10{n + 1}\n"


def book(n):
    return f"{HEADER}\nA,2041-06-30,10{n},100,5,monthly\n"


KINDS = pytest.mark.parametrize(
    ("root", "more", "file"), [("/v1/datasets", "observations", prices), ("/v1/books", "versions", book)]
)


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


@KINDS
def test_one_version_is_withdrawn_and_its_number_is_not_used_again(client_on_each_database, root, more, file):
    client = client_on_each_database
    path = f"{root}/{upload(client, file(1), root)['id']}"
    second = upload(client, file(2), f"{path}/{more}")
    upload(client, file(3), f"{path}/{more}")
    assert client.delete(path, params={"version": 3}).status_code == 204
    assert client.get(path).json() == client.get(root).json()["items"][0] == second
    refusal(client.delete(path, params={"version": 3}), 404)
    refusal(client.delete(f"{path}?version="))
    assert client.delete(path, params={"version": 1}).status_code == 204
    assert upload(client, file(3), f"{path}/{more}")["version"] == 4
    page = client.get(f"{path}/versions", params={"limit": 1}).json()
    rest = client.get(f"{path}/versions", params={"limit": 1, "cursor": page["next_cursor"]}).json()
    assert (page["items"][0]["version"], rest["items"], rest["next_cursor"]) == (4, [second], None)
    assert client.delete(path, params={"version": 2}).status_code == 204
    assert "only version" in client.delete(path, params={"version": 4}).json()["detail"]


@pytest.fixture
def idle(sqlite_url):
    """A service whose jobs stay queued."""
    with running(sqlite_url, worker=False) as client:
        yield client


def test_a_version_stays_while_a_job_or_a_schedule_names_it(idle):
    client = idle
    id = upload(client, LEAN_BOOK)["id"]
    path = f"/v1/books/{id}"
    for _ in range(3):
        upload(client, LEAN_BOOK, f"{path}/versions")
    job = client.post("/v1/valuations", json=SETTING | {"book_id": id}).json()
    for pinned in ({"book_version": 1}, {}):
        schedule = {"cron": "0 0 29 2 *", "paused": True, "valuation": SETTING | {"book_id": id} | pinned}
        assert client.post("/v1/schedules", json=schedule).status_code == 201
    answers = [client.delete(path, params={"version": n}) for n in (1, 2, 4)]
    assert [answer.status_code for answer in answers] == [409, 204, 409]
    assert job["id"] in answers[2].json()["detail"]
    withdrawn = SETTING | {"book_id": id, "book_version": 2}
    assert list(refusal(client.post("/v1/valuations", json=withdrawn))) == ["/book_version"]


def test_a_version_of_a_dataset_stays_while_a_fit_names_it(idle):
    client = idle
    text = "Close\n" + "\n".join(str(100 + n * 7 % 11) for n in range(60))
    id = upload(client, text, "/v1/datasets")["id"]
    assert (
        client.post("/v1/calibrations", json={"family": "gbm", "data": {"dataset_id": id}}).status_code == 202
    )
    upload(client, "Close\n104", f"/v1/datasets/{id}/observations")
    assert [client.delete(f"/v1/datasets/{id}?version={n}").status_code for n in (1, 2)] == [409, 204]


@KINDS
def test_an_upload_sent_again_under_its_key_is_stored_once(client_on_each_database, root, more, file):
    client, key = client_on_each_database, {"Idempotency-Key": "monday"}

    def send(path, n, **query):
        return client.post(path, files={"file": ("a.csv", file(n))}, headers=key, params=query)

    def same_answer(path, n):
        with ThreadPoolExecutor(3) as pool:
            answers = [*pool.map(lambda _: send(path, n), range(3)), send(path, n)]
        ((status, location, _),) = {(a.status_code, a.headers["Location"], a.text) for a in answers}
        assert status == 201
        return location

    path = same_answer(root, 1)
    assert same_answer(f"{path}/{more}", 2) == f"{path}?version=2"
    assert (len(client.get(root).json()["items"]), client.get(path).json()["version"]) == (1, 2)
    assert list(refusal(send(root, 2))) == list(refusal(send(root, 1, name="Other"))) == ["/Idempotency-Key"]
    client.delete(path, params={"version": 2})
    refusal(send(f"{path}/{more}", 2), 409)
    client.delete(path)
    assert send(root, 2).status_code == 201


def day(offset):
    return str(today() + timedelta(offset))


FEED = [CONTRACT | {"id": f"P{n}", "maturity_date": day(400 + n if n else -1)} for n in range(20)]
MOVED = [contract | {"value": 101, "exposure": 20} for contract in FEED]


@pytest.mark.parametrize(
    ("contracts", "as_of", "expected"),
    [
        (MOVED[1:] + LEAN_BOOK, 0, {}),
        (MOVED[1:-1], 0, {"missing_contracts": '"P19"'}),
        (
            MOVED[1:5],
            0,
            {"missing_contracts": "15 of the last version's 19", "changed_totals": "1,900 to 400"},
        ),
        ([each | {"value": 1000} for each in FEED[1:]], 0, {"changed_totals": "+900%"}),
        ([MOVED[1] | {"max_exposure": None}, *MOVED[2:]], 0, {"changed_terms": "max_exposure in 1"}),
        (MOVED, -3, {"older_as_of": day(-2)}),
        (FEED[1:], 0, {"unchanged_values": day(-2)}),
    ],
)
def test_a_book_is_compared_with_its_last_version(client, contracts, as_of, expected):
    id = upload(client, FEED, as_of=day(-2))["id"]
    answer = upload(client, contracts, f"/v1/books/{id}/versions", as_of=day(as_of))
    assert codes(answer) == list(expected)
    assert all(expected[warning["code"]] in warning["message"] for warning in answer["warnings"])


def test_a_versions_warnings_reach_its_valuations(client):
    id = upload(client, LEAN_BOOK)["id"]
    cut = upload(client, LEAN_BOOK[:1], f"/v1/books/{id}/versions")
    result = run_job(client, "/v1/valuations", SETTING | {"book_id": id})["result"]
    assert "missing_contracts" in codes(cut)
    assert all(warning in result["warnings"] for warning in cut["warnings"])


def test_later_versions_reuse_a_mapping(client):
    text = "Nr,maturity_date,value,guarantee,Kosten\nA,2041-06-30,104,100,1%"
    mapping = {
        "columns": '{"Nr": "id", "Kosten": "management_fee"}',
        "defaults": '{"multiplier": 4, "rebalancing": "weekly"}',
    }
    first = client.post("/v1/books", files={"file": ("a.csv", text)}, data=mapping).json()
    path = f"/v1/books/{first['id']}"
    download = client.get(f"{path}/contracts", params={"format": "csv"}).content
    for file in (download, contracts_of(client, first), text):
        assert upload(client, file, f"{path}/versions")["mapping"] == first["mapping"]
        assert contracts_of(client, first) == contracts_of(client, first, version=1)
    renamed = text.replace("Kosten", "Abzug").replace("1%", "0.01")
    assert '"Kosten"' in refusal(client.post(f"{path}/versions", content=renamed))["/columns"]
    last = upload(client, renamed, f"{path}/versions", columns='{"Abzug": "management_fee"}')
    assert (last["mapping"]["columns"], last["warnings"]) == ({"Nr": "id", "Abzug": "management_fee"}, [])


@KINDS
def test_a_version_named_in_another_way_does_not_remove_them_all(client, root, more, file):
    path = f"{root}/{upload(client, file(1), root)['id']}"
    upload(client, file(2), f"{path}/{more}")
    for slip in ({"params": {"version_id": 2}}, {"params": {"number": 2}}, {"json": {"version": 2}}):
        (detail,) = refusal(client.request("DELETE", path, **slip)).values()
        assert "?version=" in detail or "`version`" in detail
    assert client.get(path).json()["version"] == 2
    assert client.delete(path, params={"_": 1}).status_code == 204
