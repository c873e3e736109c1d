import csv
import io

import pytest

from gaprisk.app.valuations.feature import VALUATION
from gaprisk.engine.risk.book import run
from gaprisk.engine.risk.book.request import Valuation
from tests.app.books.samples import CONTRACT, LEAN_BOOK, SETTING, upload
from tests.support.service import refusal, run_job

PATH = "/v1/valuations"


def figures(result):
    return {name: part for name, part in result.items() if name != "run"}


def test_a_job_pins_its_book_and_its_day(client_on_each_database):
    client = client_on_each_database
    book = upload(client, LEAN_BOOK)
    job = run_job(client, PATH, SETTING | {"book_id": book["id"]})
    assert (job["request"]["book_version"], job["request"]["as_of"]) == (1, book["as_of"])
    upload(client, LEAN_BOOK[:1], f"/v1/books/{book['id']}/versions")
    assert figures(run_job(client, PATH, job["request"])["result"]) == figures(job["result"])
    assert "valuation" in refusal(client.delete(f"/v1/books/{book['id']}"), 409)[""]
    listed = client.get(PATH).json()["items"][0]["result"]
    assert (listed["contracts"], listed["price"]) == (None, job["result"]["price"])


def test_a_split_job_has_the_bits_of_a_whole_one(client, monkeypatch):
    monkeypatch.setattr(run, "_SMALL_JOB", 0)
    request = SETTING | {"contracts": LEAN_BOOK, "as_of": "2027-01-04", "sensitivities": True}
    plan = run.ValuationPlan(Valuation.model_validate(request))
    assert plan.part_count > 1
    assert figures(run_job(client, PATH, request)["result"]) == figures(plan.run(2).model_dump(mode="json"))


def test_old_values_are_warned_about(client):
    book = upload(client, LEAN_BOOK, as_of="2026-01-05")
    for day, stale in ("2026-01-09", False), ("2026-02-05", True):
        result = run_job(client, PATH, SETTING | {"book_id": book["id"], "as_of": day})["result"]
        assert any(warning["code"] == "stale_book" for warning in result["warnings"]) == stale


def test_downloads_hold_the_figures_and_no_formula(client):
    contracts = [LEAN_BOOK[0] | {"id": "old", "maturity_date": "2020-01-01"}, LEAN_BOOK[1] | {"id": "=cmd()"}]
    request = {
        "contracts": contracts,
        "sensitivities": True,
        "stresses": [{"name": "@{crash}", "crash": 0.3}],
    }
    job = run_job(client, PATH, SETTING | request | {"as_of": "2027-01-04"})

    def table(name):
        return list(csv.DictReader(io.StringIO(client.get(f"{PATH}/{job['id']}/csv?table={name}").text)))

    (old, row), contract = table("contracts"), job["result"]["contracts"][1]
    assert (old["status"], old["gap_fee"], row["id"]) == ("matured", "", "'=cmd()")
    assert float(row["gap_fee"]) == contract["price"]["gap_fee"]["value"]
    assert float(row["contribution_0.99"]) == contract["risk"]["tail"][1]["contribution"]["value"]
    assert (
        float(row["sensitivity_rate_standard_error"]) == contract["sensitivities"]["rate"]["standard_error"]
    )
    assert float(row["value_change [@{crash}]"]) == contract["stresses"][0]["value_change"] < 0
    book = {(each["figure"], each["level"], each["stress"]): each for each in table("book")}
    stressed = job["result"]["stresses"][0]["tail"][1]["expected_shortfall"]
    assert float(book["expected_shortfall", "0.99", "'@{crash}"]["value"]) == stressed["value"]
    assert "old" in book["warnings.matured_contracts", "", ""]["message"]


@pytest.mark.parametrize("example", VALUATION.examples.values())
def test_the_documented_examples_run(client, example):
    assert run_job(client, PATH, example | {"paths": 2000})["result"]["price"]["gap_fee"]["value"] > 0


def test_refusals_name_the_field(client):
    one = {"contract": CONTRACT | {"maturity": 5}}
    smooth = {"model": {"type": "jump_diffusion", "volatility": 0.1}}
    for request, pointer in [
        ({}, "/book_id"),
        ({"book_id": "none"}, "/book_id"),
        ({"book_id": upload(client, LEAN_BOOK)["id"], "book_version": 2}, "/book_version"),
        (one | {"contracts": LEAN_BOOK}, "/contract"),
        ({"contracts": LEAN_BOOK * 2}, "/contracts/2/id"),
        ({"contracts": LEAN_BOOK, "as_of": "1901-01-01"}, "/contracts/0/maturity_date"),
        ({"contract": one["contract"] | {"rebalancing": "continuous"}}, "/contract/rebalancing"),
        (one | {"stresses": [{"name": "a", "crash": 20}]}, "/stresses/0/crash"),
        (one | {"stresses": [{"name": "a", "volatility_shift": -0.5}]}, "/stresses/0/volatility_shift"),
        (one | smooth | {"stresses": [{"name": "a", "jump_size_factor": 2}]}, "/stresses/0/jump_size_factor"),
        (one | {"stresses": [{"name": "a"}, {"name": "a"}]}, "/stresses/1/name"),
        (one | {"sensitivities": True, "outputs": ["risk"]}, "/sensitivities"),
    ]:
        assert list(refusal(client.post(PATH, json=SETTING | request))) == [pointer]
