from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest
from pydantic import ValidationError

from gaprisk.app.core.references import link, unlink
from gaprisk.app.core.uploads import BODY_LIMIT
from gaprisk.app.datasets import store
from gaprisk.app.datasets.store import DatasetReference
from gaprisk.app.jobs.inputs import Inputs
from gaprisk.engine.core.errors import InputError
from tests.support.service import refusal

PRICES = "Date,Close,Adj Close\n2024-01-29,20,10.5\n2024-01-30,null,null\n2024-01-31,22,11.25\n"
CALLS = (
    "date,expiry,strike,type,bid,ask\n2024-01-31,2024-06-21,100,C,5,5.5\n2024-01-31,2024-06-21,110,C,2,2.5\n"
)


def upload(client, text=PRICES, **query):
    response = client.post("/v1/datasets", content=text, params=query)
    assert response.status_code == 201, response.text
    return response.headers["Location"]


def values(client, address, **query):
    return [item["value"] for item in client.get(f"{address}/observations", params=query).json()["items"]]


def test_a_dataset_from_upload_to_removal(client_on_each_database):
    client = client_on_each_database
    address = upload(client, name="Fund <b>")
    first = client.get(address).json()
    assert (first["name"], first["kind"], first["version"]) == ("Fund <b>", "prices", 1)
    assert (first["count"], first["per_year"]) == (2, 252)
    assert first["first"] == {"date": "2024-01-29", "value": 10.5}
    assert first["last"] == {"date": "2024-01-31", "value": 11.25}
    assert (first["reading"]["column"], first["reading"]["separator"]) == ("Adj Close", ",")
    assert first["reading"]["skipped"] == [{"reason": "missing_value", "count": 1, "rows": [3]}]

    added = client.post(
        f"{address}/observations", json={"observations": [{"date": "2024-01-30", "value": 11}]}
    )
    assert (added.status_code, added.json()["version"], added.json()["count"]) == (201, 2, 3)
    assert values(client, address) == [10.5, 11, 11.25]
    assert values(client, address, version=1) == [10.5, 11.25]
    assert values(client, address, start="2024-01-30", end="2024-01-30") == [11]
    assert client.get(address, params={"version": 1}).json() == first
    assert client.get(added.headers["Location"]).json() == added.json()
    refusal(client.get(address, params={"version": 3}), 404)

    with client.service.database.write() as session:
        link(session, "calibration", "abc", [first["id"]])
    assert "calibration abc" in refusal(client.delete(address), 409)[""]
    with client.service.database.write() as session:
        unlink(session, "abc")
    assert client.delete(address).status_code == 204
    for path in ("", "/versions", "/observations"):
        refusal(client.get(address + path), 404)
    refusal(client.post(f"{address}/observations", content=PRICES), 404)


def test_a_file_is_taken_however_it_is_sent(client):
    for content_type in ("application/x-www-form-urlencoded", "application/json", "multipart/form-data", ""):
        response = client.post("/v1/datasets", content=PRICES, headers={"Content-Type": content_type})
        assert response.json()["count"] == 2
    form = client.post(
        "/v1/datasets", files={"any": ("fund.csv", PRICES)}, data={"column": "close", "unit": ""}
    )
    assert (form.json()["name"], form.json()["last"]["value"]) == ("fund.csv", 22)
    assert client.post("/v1/datasets", files={"file": (None, PRICES)}).json()["count"] == 2


def test_bad_uploads_name_their_cause_and_store_nothing(client):
    def post(query="", **body):
        return client.post(f"/v1/datasets?{query}", **(body or {"content": PRICES}))

    assert "empty" in refusal(post(content=b""))["/file"]
    assert "/colum" in refusal(post("colum=Close"))
    assert "/kind" in refusal(post("kind=price"))
    assert "/per_year" in refusal(post("per_year=nan"))
    assert "/encoding" in refusal(post("encoding=hex"))
    assert "/kind" in refusal(post(files={"file": ("a", PRICES)}, data={"kind": "x"}))
    assert "2 files" in refusal(post(files={"a": ("a", PRICES), "b": ("b", PRICES)}))["/file"]
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert "--data-binary" in refusal(post(content=PRICES.replace("\n", ""), headers=form))["/file"]
    refusal(
        post(content="--x\r\n(broken)\r\n\r\n", headers={"Content-Type": "multipart/form-data; boundary=x"}),
        400,
    )
    refusal(post(content=b"1" * (BODY_LIMIT + 1)), 413)
    assert client.get("/v1/datasets").json() == {"items": [], "next_cursor": None}


def test_lists_run_newest_first(client):
    address = upload(client, name="a")
    upload(client, CALLS, name="b", kind="option_chain")
    client.post(f"{address}/observations", json={"date": "2024-02-01", "value": 12})
    page = client.get("/v1/datasets?limit=1").json()
    rest = client.get("/v1/datasets", params={"cursor": page["next_cursor"]}).json()
    assert [(item["name"], item["version"]) for item in page["items"] + rest["items"]] == [("b", 1), ("a", 2)]
    assert client.get("/v1/datasets?kind=prices").json()["items"] == rest["items"]
    assert client.get("/v1/datasets?name=b").json()["items"] == page["items"]
    page = client.get(f"{address}/versions?limit=1").json()
    rest = client.get(f"{address}/versions", params={"cursor": page["next_cursor"]}).json()
    assert ([item["count"] for item in page["items"] + rest["items"]], rest["next_cursor"]) == ([3, 2], None)


def test_a_stored_value_changes_only_on_request(client):
    address = upload(client)
    again = client.post(f"{address}/observations", content=PRICES)
    assert (again.status_code, again.json()["version"]) == (200, 1)
    revised = PRICES.replace("11.25", "11.5")
    assert "2024-01-31" in refusal(client.post(f"{address}/observations", content=revised))["/overwrite"]
    assert "date" in refusal(client.post(f"{address}/observations", json=[12.0]))["/file"]
    assert "positive" in refusal(client.post(f"{address}/observations", json=[["2024-02-01", 0]]))["/file"]
    assert client.post(f"{address}/observations?overwrite=true", content=revised).json()["version"] == 2
    assert (values(client, address), values(client, address, version=1)) == ([10.5, 11.5], [10.5, 11.25])


def test_additions_follow_the_first_file_but_json_is_in_decimals(client):
    address = upload(
        client, "Day,A,B\n30/01/2024,1,5.25\n31/01/2024,1,5.5\n", kind="rates", unit="percent", column="B"
    )
    path = f"{address}/observations"
    assert client.post(path, content="Day,A,B\n01/02/2024,1,0.05\n").json()["last"]["date"] == "2024-02-01"
    client.post(path, json=[{"date": "2024-02-02", "value": 0.05}])
    assert "/unit" in refusal(client.post(path, json=[{"date": "2024-02-05", "value": 5}]))
    assert "/unit" in refusal(client.post(path, content="date,rate\n2024-02-05,0.05\n"))
    assert values(client, address) == [0.0525, 0.055, 0.0005, 0.05]


def test_additions_at_the_same_moment_are_all_kept(client_on_each_database):
    client = client_on_each_database
    address = upload(client)

    def add(day):
        return client.post(f"{address}/observations", json={f"2024-02-0{day}": 10 + day}).json()["version"]

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(add, range(1, 9))) == list(range(2, 10))
    assert values(client, address)[2:] == list(range(11, 19))


@pytest.mark.parametrize("text", [PRICES, "price\n10.5\n11.25\n"])
@pytest.mark.parametrize("format", ["json", "csv"])
def test_a_download_can_be_uploaded_again(client, text, format):
    download = client.get(f"{upload(client, text)}/observations", params={"format": format})
    assert values(client, upload(client, download.content)) == [10.5, 11.25]


def test_a_chain_grows_within_its_day_and_is_replaced_on_the_next(client):
    address = upload(client, CALLS, kind="option_chain")
    assert [warning["code"] for warning in client.get(address).json()["warnings"]] == ["one_sided_chain"]
    both = client.post(
        f"{address}/observations", content=CALLS.replace("C,2,2.5", "C,9,9.5").replace(",C,", ",P,")
    ).json()
    assert (both["count"], both["first"], both["warnings"]) == (4, None, [])
    assert (both["chain"]["calls"], both["chain"]["expiries"]) == (2, ["2024-06-21"])
    first = {"expiry": "2024-06-21", "strike": 100, "type": "put", "bid": 5, "ask": 5.5, "root": None}
    assert client.get(f"{address}/observations").json()["items"][0] == first
    assert "/overwrite" in refusal(client.post(f"{address}/observations", content=CALLS.replace("5.5", "6")))
    later = client.post(f"{address}/observations", content=CALLS.replace("01-31", "02-01")).json()
    assert (later["version"], later["count"], later["chain"]["as_of"]) == (3, 2, "2024-02-01")
    assert "/overwrite" in refusal(client.post(f"{address}/observations", content=CALLS))


def test_other_features_pin_and_load(client):
    rows = [f"2024-01-{day:02},{(100 + day) / (1 + (day > 20))}\n" for day in range(1, 31)]
    address = upload(client, "Date,Close\n" + "".join(rows))
    prices = DatasetReference(dataset_id=address.rsplit("/")[-1])
    calls = DatasetReference(dataset_id=upload(client, CALLS, kind="option_chain").rsplit("/")[-1])
    with client.service.database.read() as session:
        pinned = store.pin(Inputs(session), prices, store.ASSET_SERIES)
    client.post(f"{address}/observations", json={"2024-01-31": 66})
    with client.service.database.read() as session:
        inputs = Inputs(session)
        whole, warnings = store.load_history(inputs, pinned)
        assert (len(whole.prices), [warning.code for warning in warnings]) == (30, ["possible_split"])
        assert len(store.load_history(inputs, prices)[0].prices) == 31
        window, warnings = store.load_history(inputs, prices.replace(start="2024-01-02", end="2024-01-04"))
        assert (window.prices, warnings) == ((102, 103, 104), [])
        chain = store.load_chain(inputs, calls)
        assert (chain.as_of, chain.mids.tolist()) == (date(2024, 1, 31), [5.25, 2.25])
        assert inputs.references == {prices.dataset_id, calls.dataset_id}
        for reference, kinds, pointer in [
            (prices.replace(dataset_id="none"), store.SERIES, "/data/dataset_id"),
            (prices, store.CHAINS, "/data/dataset_id"),
            (prices.replace(version=3), store.SERIES, "/data/version"),
            (prices.replace(end="2023-12-31"), store.SERIES, "/data/end"),
            (calls.replace(start="2024-01-01"), store.CHAINS, "/data/start"),
        ]:
            with pytest.raises(InputError) as caught:
                store.pin(inputs, reference, kinds)
            assert caught.value.pointer == pointer


@pytest.mark.parametrize(
    "window", [{"start": 0}, {"start": "86400"}, {"start": "2024-02-01", "end": "2024-01-01"}]
)
def test_a_window_needs_dates_in_order(window):
    with pytest.raises(ValidationError):
        DatasetReference(dataset_id="x", **window)
