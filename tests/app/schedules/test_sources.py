"""Which data a run uses, and when it doubts them."""

from datetime import UTC, datetime, timedelta
from math import hypot

import pytest
from sqlalchemy import update

from gaprisk.app.books.tables import Edition
from gaprisk.app.core.database import now
from gaprisk.app.datasets.tables import DATASETS
from gaprisk.app.schedules import run_routes
from gaprisk.app.schedules.sources import is_doubtful
from gaprisk.files import read_book
from tests.app.books.samples import LEAN_BOOK, SETTING, upload
from tests.app.schedules.samples import (
    SIMULATION,
    UNFITTED,
    ago,
    codes,
    create,
    metric,
    run_now,
    series,
    told,
)
from tests.support.service import refusal, run_job, running

BOOK = [LEAN_BOOK[0] | {"id": str(number)} for number in range(10)]


def refitting(client, dataset, **refit):
    refit = {"family": "gbm", "data": {"dataset_id": dataset["id"]}, **refit}
    return create(client, refit=refit, simulation=UNFITTED)


def fit_of(client, run):
    return client.get(f"/v1/calibrations/{run['calibration_id']}").json()


@pytest.mark.parametrize("uploads", [1, 2])
def test_a_cut_feed_that_clears_a_limit_is_marked_everywhere(client, uploads):
    book = upload(client, BOOK)
    limits = [{"figure": "totals.guarantee", "max": 500}]
    path = create(client, name="Nightly", valuation=SETTING | {"book_id": book["id"]}, limits=limits)
    whole = run_now(client, path)
    assert (whole["doubtful_data"], metric(client, "doubtful_data")) == (False, [0])
    for _ in range(uploads):
        upload(client, BOOK[:2], f"/v1/books/{book['id']}/versions")
    cut = run_now(client, path)
    assert (cut["limit_breached"], cut["doubtful_data"], metric(client, "doubtful_data")) == (
        False,
        True,
        [1],
    )
    assert [warning["code"] for warning in cut["warnings"]].count("missing_contracts") == 1
    assert [point["doubtful_data"] for point in client.get(f"{path}/history").json()["items"]] == [
        True,
        False,
    ]
    breached, doubted, cleared = told(client)
    assert (breached["type"], doubted["type"]) == ("limit.breached", "run.doubtful_data")
    assert breached["message"].startswith("totals.guarantee is 1,000. Its limit is at most 500.\n")
    assert cleared["title"] == f"Nightly, {cut['as_of']}: a limit is cleared, on doubtful data"
    assert "8 of" in cleared["message"]


def test_a_warning_about_prices_marks_only_the_runs_whose_window_holds_them(client):
    dataset = series(client, 200, 200)
    observations = f"/v1/datasets/{dataset['id']}/observations"
    prices = [each["value"] for each in client.get(observations).json()["items"]]
    upload(client, f"date,value\n{ago(150)},{prices[50] / 2}\n", observations, overwrite=True)
    upload(client, f"date,value\n{ago(0)},{prices[-1] * 1.01}\n", observations)
    long, short = (run_now(client, refitting(client, dataset, window_days=days)) for days in (190, 100))
    assert (long["doubtful_data"], short["data_warning_codes"]) == (True, [])
    assert len(long["warnings"]) == len({warning["message"] for warning in long["warnings"]})


def test_a_future_date_neither_hides_a_dead_feed_nor_breaks_the_window(client):
    dataset = series(client, 230, 200)
    before = run_now(client, refitting(client, dataset, window_days=100))
    upload(client, f"date,value\n{ago(-3000)},100\n", f"/v1/datasets/{dataset['id']}/observations")
    after = run_now(client, refitting(client, dataset, window_days=100))
    assert after["figures"] == before["figures"]
    assert set(after["data_warning_codes"]) >= {"future_data", "stale_data"}
    assert any(f"{ago(31)}, 31 days before" in warning["message"] for warning in after["warnings"])
    assert metric(client, "stale") == [1, 1]
    assert fit_of(client, run_now(client, refitting(client, dataset)))["result"]["observations"] == 199


def test_a_book_of_a_future_day_is_left_out(client):
    book = upload(client, BOOK, as_of=ago(9))
    upload(client, BOOK, f"/v1/books/{book['id']}/versions", as_of=ago(-2))
    run = run_now(client, create(client, valuation=SETTING | {"book_id": book["id"]}))
    assert (run["book_version"], run["data_warning_codes"]) == (1, ["future_data", "stale_book"])
    pinned = create(client, valuation=SETTING | {"book_id": book["id"], "book_version": 2})
    assert "no later data" in run_now(client, pinned, "failed")["error"]["detail"]


def test_an_undated_book_sent_in_an_american_evening_is_of_that_evening(client, monkeypatch):
    evening = datetime.combine(now(), datetime.min.time(), UTC) + timedelta(hours=1)
    book = upload(client, BOOK)
    with client.service.database.write() as session:
        session.execute(update(Edition).values(created_at=evening))
    monkeypatch.setattr(run_routes, "now", lambda: evening)
    path = create(client, timezone="America/New_York", valuation=SETTING | {"book_id": book["id"]})
    run = run_now(client, path)
    assert (run["as_of"], run["doubtful_data"]) == (str(ago(1)), False)


def test_a_run_for_a_past_day_uses_that_days_data_and_hides_no_newer_figure(client_on_each_database):
    client = client_on_each_database
    dataset, book = series(client, 200, 201), upload(client, BOOK, as_of=ago(20))
    for days in 10, 20, 0:
        contracts = [each | {"value": 100 + days / 10} for each in BOOK]
        upload(client, contracts, f"/v1/books/{book['id']}/versions", as_of=ago(days))
    refit = {"family": "gbm", "data": {"dataset_id": dataset["id"]}}
    valuation = SETTING | {"model": None, "book_id": book["id"]}
    path = create(client, refit=refit, valuation=valuation, limits=[{"figure": "totals.value", "max": 1005}])
    today, older, old = (run_now(client, path, as_of=ago(days)) for days in (0, 20, 9))
    assert [run["book_version"] for run in (today, older, old)] == [4, 3, 2]
    assert [fit_of(client, run)["result"]["observations"] for run in (today, older, old)] == [200, 180, 191]
    assert client.get(f"/v1/jobs/{old['job_id']}").json()["result"]["as_of"] == str(ago(9))
    assert (old["limit_breached"], old["doubtful_data"]) == (True, False)
    assert "no later data" in run_now(client, path, "failed", as_of=ago(21))["error"]["detail"]

    assert client.get(path).json()["last_success"] == today
    assert (metric(client, "limit_breached"), metric(client, "last_run_failed"), told(client)) == (
        [0],
        [0],
        [],
    )
    days, cursor = [], ""
    while cursor is not None:
        page = client.get(f"{path}/history", params={"limit": 1, "cursor": cursor}).json()
        days, cursor = days + [point["as_of"] for point in page["items"]], page["next_cursor"]
    assert days == [str(ago(each)) for each in (0, 9, 20)]
    assert "future" in refusal(client.post(f"{path}/run", params={"as_of": ago(-1)}))["/as_of"]
    assert "query" in refusal(client.post(f"{path}/run", json={"as_of": str(ago(1))}))["/as_of"]


@pytest.mark.parametrize("inline", [False, True])
def test_a_stored_fit_is_as_old_as_its_data(client, inline):
    dataset = series(client, 100, 101)
    data = {"dataset_id": dataset["id"], "end": str(ago(30))}
    if inline:
        rows = client.get(f"/v1/datasets/{dataset['id']}/observations", params={"end": ago(30)}).json()[
            "items"
        ]
        data = {"prices": [r["value"] for r in rows], "dates": [r["date"] for r in rows], "per_year": 365}
    fit = run_job(client, "/v1/calibrations", {"family": "gbm", "data": data})
    path = create(client, simulation=SIMULATION | {"model": {"type": "calibration", "id": fit["id"]}})
    assert "stale_data" not in codes(run_now(client, path, as_of=ago(27)))
    assert (run_now(client, path)["data_warning_codes"], metric(client, "stale")) == (["stale_data"], [1])
    assert "no later data" in run_now(client, path, "failed", as_of=ago(31))["error"]["detail"]


def test_a_series_without_dates_is_as_old_as_its_upload(client):
    dataset = upload(client, "\n".join(["value", *(str(100 + n * 7 % 5) for n in range(40))]), "/v1/datasets")
    path = refitting(client, dataset)
    assert "stale_data" not in codes(run_now(client, path))
    with client.service.database.write() as session:
        session.execute(update(DATASETS.table).values(created_at=now() - timedelta(9)))
    assert codes(run_now(client, path)) >= {"stale_data", "undated_data"}


def test_a_past_day_takes_its_own_option_chain(sqlite_url):
    rows = [
        f"{ago(-180)},{strike},{kind},{price:.2f},{price + 0.1:.2f}"
        for strike in range(80, 121, 4)
        for kind, sign in (("call", 1), ("put", -1))
        for price in [(hypot(100 - strike, 12) + sign * (100 - strike)) / 2]
    ]
    chain = "\n".join(["expiry,strike,type,bid,ask", *rows])
    with running(sqlite_url, worker=False) as client:
        dataset = upload(client, chain, "/v1/datasets", kind="option_chain", as_of=ago(9))
        upload(client, chain, f"/v1/datasets/{dataset['id']}/observations", as_of=ago(0))
        path = refitting(client, dataset, family="merton")
        today, past = (client.post(f"{path}/run", params={"as_of": ago(days)}).json() for days in (0, 1))
        assert [(run["dataset_version"], "stale_data" in codes(run)) for run in (today, past)] == [
            (2, False),
            (1, True),
        ]
        edited = client.get(path).json()["request"] | {
            "limits": [{"figure": "model.real_world.drift", "max": 1}]
        }
        assert list(refusal(client.put(path, json=edited))) == ["/limits/0/figure"]


@pytest.mark.parametrize(
    ("note", "total", "doubts"),
    [("north", 208, []), ("north", 312, ["wrong_total"]), ("0.015", 208, ["possible_terms"])],
)
def test_a_totals_row_or_an_extra_column_marks_a_run_only_if_it_is_suspect(note, total, doubts):
    rows = [f"{id},2041-06-30,104,100,5,monthly,{note}" for id in "AB"]
    lines = ["id,maturity_date,value,guarantee,multiplier,rebalancing,Note", *rows, f"Total,,{total}"]
    warnings = read_book("\n".join(lines).encode()).warnings
    assert [warning.code for warning in warnings if is_doubtful(warning)] == doubts
