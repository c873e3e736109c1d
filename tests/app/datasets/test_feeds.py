"""A dataset that grows by additions, and what its jobs hear of it."""

import numpy as np
import pytest

from tests.app.books.samples import CONTRACT, upload
from tests.files.samples import FAULTS
from tests.files.series.test_false_moves import DAYS, PRICES, at, table
from tests.support.service import run_job


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def feed(client, text, first, **query):
    """Upload the first rows, then the others alone or beside the one before, and then all again."""
    header, *rows = text.splitlines()
    path = "/v1/datasets/" + upload(client, "\n".join([header, *rows[:first]]), "/v1/datasets", **query)["id"]
    for n in range(first, len(rows)):
        response = client.post(f"{path}/observations", content="\n".join([header, *rows[n - n % 2 : n + 1]]))
        assert response.status_code in (200, 201), response.text
    assert client.post(f"{path}/observations", content=text).status_code == 200
    return client.get(path).json(), [
        item["value"] for item in client.get(f"{path}/observations").json()["items"]
    ]


def test_a_spike_that_arrives_day_by_day(client):
    text = table(Close=PRICES * (1 - at(56, 0.15)))
    assert codes(feed(client, text, 55)[0]) == ["price_spike"]
    answer, values = feed(client, text, 55, spikes="drop")
    assert (values, codes(answer)) == (np.delete(PRICES, 56).tolist(), [])
    assert answer["reading"]["mended"] == [str(DAYS[56])]


@pytest.mark.parametrize("day", [56, 57])
def test_a_payout_that_arrives_later_scales_the_stored_prices(client, day):
    text = table(Close=PRICES * np.where(np.arange(60) >= day, 0.8, 1), Dividend=at(day, 0.2 * PRICES[day]))
    assert codes(feed(client, text, 55)[0]) == ["payout"]
    answer, values = feed(client, text, 55, payouts="add_back")
    assert (values, codes(answer)) == (pytest.approx(0.8 * PRICES), [])


def test_additions_keep_the_time_zone_and_the_rates_period(client):
    text = (FAULTS / "unix-times-sydney.csv").read_text()
    answer, _ = feed(client, text, 8)
    assert (answer["count"], answer["last"]["date"]) == (20, "2024-04-12")
    text = (FAULTS / "rate-percent-a-day.csv").read_text()
    answer, _ = feed(client, text, 12, kind="rates", unit="percent", rate_per="day")
    assert answer["last"]["value"] == pytest.approx(252 * np.log(1.0004171))


def test_an_unadjusted_close_after_an_adjusted_one(client):
    id = upload(client, "Date,Adj Close\n2024-01-02,10\n2024-01-03,10.1", "/v1/datasets")["id"]
    answer = upload(client, "Date,Close\n2024-01-04,10.2", f"/v1/datasets/{id}/observations")
    assert codes(answer) == ["changed_column"]


def test_a_chain_is_compared_with_its_last_version(client):
    text = (FAULTS / "chain-best-bid-price.csv").read_text()
    id = upload(client, text, "/v1/datasets", kind="option_chain", as_of="2024-03-04")["id"]
    cut = "\n".join(text.splitlines()[:7])
    for file, as_of, expected in [
        (text, "2024-03-05", ["unchanged_values"]),
        (cut, "2024-03-06", ["missing_quotes"]),
        (
            text.replace("04-26,5000,", "04-26,9000,").replace("06-28,5000,", "06-28,9000,"),
            "2024-03-01",
            ["doubtful_spot", "older_as_of", "changed_spot"],
        ),
    ]:
        answer = upload(client, file, f"/v1/datasets/{id}/observations", as_of=as_of, overwrite=True)
        assert codes(answer) == expected


def test_a_false_move_is_named_in_the_fits_and_backtests_whose_window_holds_it(client):
    prices = PRICES * (1 - at(10, 0.15))
    stored = {"dataset_id": upload(client, table(Close=prices), "/v1/datasets")["id"]}
    inline = {"prices": prices.tolist(), "dates": list(map(str, DAYS)), "per_year": 252}
    backtest = {"contract": CONTRACT | {"maturity": 0.1, "rebalancing": "daily"}, "market": {"rate": 0.02}}
    for data, is_named in [(stored, True), (inline, True), (stored | {"start": str(DAYS[12])}, False)]:
        for path, request in (("/v1/calibrations", {"family": "gbm"}), ("/v1/backtests", backtest)):
            assert (
                "price_spike" in codes(run_job(client, path, request | {"data": data})["result"])
            ) == is_named


def test_inline_dates_that_contradict_per_year(client):
    months = [
        str(day) for day in np.arange("2015-01", "2020-01", dtype="datetime64[M]").astype("datetime64[D]")
    ]
    for per_year, count in ((252, 1), (12, 0)):
        data = {"prices": PRICES.tolist(), "dates": months, "per_year": per_year}
        result = run_job(client, "/v1/calibrations", {"family": "gbm", "data": data})["result"]
        assert codes(result).count("irregular_dates") == count
