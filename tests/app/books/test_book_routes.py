import csv
import io
from datetime import date

import openpyxl
import pytest

from tests.app.books.samples import BOOK, LEAN_BOOK, contracts_of, upload
from tests.files.samples import FAULTS as FAULTS_FOLDER
from tests.support.service import refusal

HEADER = "id,maturity_date,value,guarantee,multiplier,rebalancing"
ROW = "A,2031-06-30,104,100,5,monthly"


def test_versions_never_change_and_a_bad_upload_changes_nothing(client_on_each_database):
    client = client_on_each_database
    book = upload(client, name="Funds", as_of="2026-01-05")
    assert (book["version"], book["count"], book["guarantee"], book["warnings"]) == (1, 8, 18e6, [])
    first, path = contracts_of(client, book), f"/v1/books/{book['id']}"
    assert first[5]["strategy"] == {"type": "tipp", "multiplier": 5, "protection": 0.85}
    assert (first[7]["locked"], first[7]["exposure"], first[0]["exposure"]) == (True, 0, None)

    refusal(client.post(f"{path}/versions", content=BOOK.replace(b"498200", b"-1")))
    assert client.get(path).json() == book
    second = upload(client, {"contracts": LEAN_BOOK}, f"{path}/versions")
    assert (second["version"], second["count"], second["name"]) == (2, 2, "Funds")
    assert contracts_of(client, book, version=1) == first
    assert client.get("/v1/books", params={"name": "Funds"}).json()["items"] == [second]
    page = client.get(f"{path}/versions", params={"limit": 1}).json()
    rest = client.get(f"{path}/versions", params={"cursor": page["next_cursor"]}).json()
    assert (page["items"], rest["items"], rest["next_cursor"]) == ([second], [book], None)
    refusal(client.get(path, params={"version": 3}), 404)
    assert client.delete(path).status_code == 204
    refusal(client.get(path), 404)


def test_downloads_upload_as_the_same_book(client):
    odd = {
        "id": "=1+1",
        "rebalancing": {"per_year": 6},
        "floor": {"type": "linear", "start": 80},
        "band": 0.125,
        "exposure": 20,
        "trades_today": False,
        "count": 1200,
    }
    flow = {"type": "premium", "amount": 10.5, "first_date": "2020-01-31", "per_year": 12}
    riders = {
        "id": "plan",
        "start_date": "2020-01-01",
        "settlement": "breach",
        "guarantee_charge": "fair",
        "cash_flows": [flow, {"type": "withdrawal", "amount": 4, "first": 1}],
        "lock_in": {"share": 0.9, "per_year": 1, "first_date": "1999-01-31", "last_date": "2030-01-31"},
        "volatility_control": {"target": 0.12, "initial_volatility": 0.15, "half_life": 0.1},
        "lock_buffer": 0.02,
        "max_exposure_change": 0.05,
        "lapse_rate": [0.08, 0.04],
        "mortality_rate": 0.004,
        "death_benefit": True,
        "underlying": {"name": "007", "beta": -0.7, "residual_volatility": 0.06},
    }
    other = {"id": "note", "guarantee_charge": 0.005, "lapse_rate": 0.1, "mortality_rate": [0.01]}
    sold = [LEAN_BOOK[0] | terms for terms in (riders, other)]
    book = upload(client, [*contracts_of(client, upload(client)), *sold, LEAN_BOOK[0] | odd])
    file = client.get(f"/v1/books/{book['id']}/contracts", params={"format": "csv"}).content
    assert b"'=1+1" in file
    assert (contracts_of(client, book)[-1]["count"], contracts_of(client, book)[-1]["trades_today"]) == (
        1200,
        False,
    )
    assert contracts_of(client, upload(client, file)) == contracts_of(client, book)


def test_a_spreadsheet_saved_in_germany(client):
    text = (
        "Bestand März;;;;;;;\r\n\r\n"
        "Contract ID;Maturity;Value (EUR);Guarantee;Multiplier;Rebalancing;Management fee (%);Client\r\n"
        "Müller;01.06.2031;1.040.000,50 €;1.000.000;4,5;Monthly;0,8;x\r\n"
        "Total;;1.040.000,50 €;1.000.000;;;;\r\n"
    )
    book = upload(client, text.encode("cp1252"))
    (contract,) = contracts_of(client, book)
    assert (contract["id"], contract["maturity_date"], contract["value"]) == (
        "Müller",
        "2031-06-01",
        1040000.5,
    )
    assert (contract["strategy"]["multiplier"], contract["management_fee"]) == (4.5, 0.008)
    assert {warning["code"] for warning in book["warnings"]} == {
        "unknown_columns",
        "skipped_rows",
        "guessed_encoding",
    }


def test_a_workbook_and_flat_records_read_as_the_csv_does(client):
    rows = list(csv.reader(io.StringIO(BOOK.decode())))
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    workbook.active.append(["Read me first"])
    sheet = workbook.create_sheet("Book")
    sheet.append(rows[0])
    for id, day, *cells in rows[1:]:
        sheet.append(
            [id, date.fromisoformat(day), *(float(c) if c[:1].isdigit() else c or None for c in cells)]
        )
    workbook.save(file)
    expected = contracts_of(client, upload(client))
    as_form = client.post("/v1/books", files={"file": ("book.xlsx", file.getvalue())}).json()
    assert (as_form["name"], contracts_of(client, as_form)) == ("book.xlsx", expected)
    assert (
        contracts_of(client, upload(client, [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]))
        == expected
    )


def test_flat_records_keep_the_documents_name_and_date(client):
    record = dict(zip(HEADER.split(","), ROW.split(","), strict=True))
    book = upload(client, {"name": "Funds", "as_of": "2026-01-05", "contracts": [record]})
    assert (book["name"], book["as_of"], book["count"]) == ("Funds", "2026-01-05", 1)


FAULTS = [
    (f"{HEADER},band\n{ROW},\nB,2031-06-30,1,040,100,5,12,", "Row 3, column 8"),
    (f"{HEADER}\n{ROW}\nB,2031-06-30,-3,100,5,monthly", 'Row 3, column "value"'),
    (f"{HEADER}\n{ROW}\nB,2031-06-30,104,,5,monthly", 'Row 3, column "guarantee": It needs a value'),
    (f"{HEADER}\n{ROW}\nB,2031-06-30,104,100,,monthly", 'Row 3, column "multiplier": It needs a value'),
    (f"{HEADER}\n{ROW}\nB,2031-06-30,104,100,five,monthly", 'row 3, column "multiplier"'),
    (f"{HEADER}\n{ROW}\nB,2031-02-30,104,100,5,monthly", 'row 3, column "maturity_date"'),
    (f"{HEADER}\nB,5,104,100,5,monthly", 'row 2, column "maturity_date"'),
    (f"{HEADER}\nB,2031,104,100,5,monthly", 'row 2, column "maturity_date"'),
    (f"{HEADER}\n{ROW}\nB,2031-06-30,104,100,5,often", 'Row 3, column "rebalancing"'),
    (f"{HEADER}\n{ROW}\nB,2031-06-30,104,100,5,continuous", 'Row 3, column "rebalancing"'),
    (f"{HEADER}\n{ROW}\n{ROW}", 'Row 3, column "id": row 2'),
    (f"{HEADER}\n{ROW}\nB,2031-06-30,1,040,100,5,monthly", "Row 3, column 7"),
    (f"{HEADER}\nB,2031-06-30,104,90%,5,monthly", 'Row 2, column "guarantee"'),
    (f"{HEADER}\nB,01/02/2031,104,100,5,monthly", "date_order"),
    (f"{HEADER},max_exposur\n{ROW},1", 'column "max_exposur"'),
    (f"{HEADER},max_exposure\n{ROW},#REF!", 'Row 2, column "max_exposure"'),
    (f"{HEADER},NAV\n{ROW},1", "both give the value"),
    (f"{HEADER},protection\n{ROW},0.9", 'Row 2, column "protection"'),
    (f"{HEADER},strategy\n{ROW},magic", 'Row 2, column "strategy"'),
    (f"{HEADER},locked\n{ROW},perhaps", 'Row 2, column "locked"'),
    (f"{HEADER},management_fee\n{ROW},1.5", 'Row 2, column "management_fee": 1.5 means 150%'),
    (f"{HEADER},min_exposure,max_exposure\n{ROW},2,1", 'Row 2, column "min_exposure"'),
    ("id,value,guarantee,rebalancing\nA,1,1,monthly", 'lacks the column "maturity_date"'),
    (f"{HEADER}\n", "no contract"),
    ("Date,Close\n2024-01-31,5", "No row is a header"),
]


def test_faults_name_their_place(client):
    for text, expected in FAULTS:
        assert expected in " ".join(refusal(client.post("/v1/books", content=text)).values()), text
    assert client.get("/v1/books").json()["items"] == []


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"id": "first"}, "id"),
        ({"value": True}, "value"),
        ({"maturity_date": 5}, "maturity_date"),
        ({"strategy": {"type": "cppi", "multiplier": -1}}, "strategy/multiplier"),
        ({"min_exposure": 3}, "min_exposure"),
        ({"colour": "red"}, "colour"),
    ],
)
def test_faults_in_json_point_at_the_contract(client, change, pointer):
    response = client.post("/v1/books", json={"contracts": [LEAN_BOOK[0], LEAN_BOOK[1] | change]})
    assert list(refusal(response)) == [f"/contracts/1/{pointer}"]


def test_a_model_points_count_weights_the_totals(client):
    book = upload(client, (FAULTS_FOLDER / "book-policy-count.csv").read_bytes())
    assert (book["count"], book["value"], book["guarantee"], book["warnings"]) == (
        3,
        7_310_400,
        7_010_000,
        [],
    )
