"""Waiting for data, retries, what a person is told, and retention."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import pytest
from sqlalchemy import select, update

from gaprisk.app.core.database import new_id, now
from gaprisk.app.core.references import link
from gaprisk.app.schedules.definition import DataWait
from gaprisk.app.schedules.retention import remove_old_run_jobs
from gaprisk.app.schedules.scheduler import tick
from gaprisk.app.schedules.tables import Run, Schedule
from gaprisk.engine.core.errors import NumericalError
from tests.app.books.samples import LEAN_BOOK, SETTING, upload
from tests.app.schedules.samples import (
    SIMULATION,
    UNFITTED,
    ago,
    create,
    metric,
    run_now,
    series,
    told,
    types_told,
)
from tests.support.service import eventually, refusal, running


def waiting(client, **wait):
    """A run that is due now, with yesterday's data. Returns a way to read it some minutes later."""
    dataset, book = series(client, 100, 100), upload(client, LEAN_BOOK, as_of=ago(1))
    path = create(
        client,
        refit={"family": "gbm", "data": {"dataset_id": dataset["id"]}},
        valuation=SETTING | {"model": None, "book_id": book["id"]},
        wait_for_data={"minutes": 60, **wait},
    )
    due = now()
    with client.service.database.write() as session:
        session.execute(update(Schedule).values(next_due_at=due))

    def after(minutes):
        tick(client.service, due + timedelta(minutes=minutes))
        return client.get(path).json()["last_run"]

    eventually(lambda: (after(0) or {}).get("waiting_for") == ["dataset", "book"])
    return after, f"/v1/datasets/{dataset['id']}/observations", f"/v1/books/{book['id']}/versions"


def ended(read):
    return eventually(lambda: (run := read())["finished_at"] and run, 200)


def test_a_run_starts_when_the_days_data_have_come(client_on_each_database):
    client = client_on_each_database
    after, observations, versions = waiting(client)
    upload(client, LEAN_BOOK, versions)
    eventually(lambda: after(1)["waiting_for"] == ["dataset"])
    assert (after(59)["status"], client.get("/v1/jobs").json()["items"]) == ("queued", [])
    assert len(metric(client, "unfinished_since_timestamp_seconds")) == 1
    last = client.get(observations).json()["items"][-1]["value"]
    upload(client, f"date,value\n{ago(0)},{last * 1.01}\n", observations)
    run = ended(lambda: after(59.5))
    assert (run["status"], run["dataset_version"], run["book_version"]) == ("succeeded", 2, 2)
    assert (run["waiting_for"], run["doubtful_data"], told(client)) == ([], False, [])


@pytest.mark.parametrize(
    ("at_deadline", "status", "type"),
    [("run", "succeeded", "run.doubtful_data"), ("fail", "failed", "run.missed")],
)
def test_the_deadline_ends_the_wait(client, at_deadline, status, type):
    after, *_ = waiting(client, at_deadline=at_deadline)
    assert ended(lambda: after(60))["status"] == status
    (notification,) = told(client)
    assert notification["type"] == type
    assert f"The book of {ago(0)} has not come. The last is of {ago(1)}." in notification["message"]


def test_the_weekday_before_a_weekend_or_a_monday_is_friday():
    friday = date(2027, 6, 4)
    expected = [DataWait(minutes=1, lag_weekdays=1).expected_day(friday + timedelta(n)) for n in range(5)]
    assert expected == [date(2027, 6, day) for day in (3, 4, 4, 4, 7)]


@pytest.mark.parametrize(
    ("failures", "status", "types"), [(2, "succeeded", []), (3, "failed", ["run.failed"])]
)
def test_a_run_is_retried_and_only_its_final_failure_is_told(client, failures, status, types):
    real, attempts = client.service.kinds["simulation"], []

    def flaky(request, inputs):
        attempts.append(request)
        if len(attempts) <= failures:
            raise NumericalError("It overflowed.")
        return real.work(request, inputs)

    client.service.kinds["simulation"] = replace(real, work=flaky)
    path = create(client, simulation=SIMULATION, retry={"times": 2, "after_minutes": 10})
    address = client.post(f"{path}/run").headers["Location"]

    def read(moment=None):
        tick(client.service, moment)
        return client.get(address).json()

    for count in 1, 2:
        resume_at = datetime.fromisoformat(eventually(lambda: read()["resume_at"]))
        early = read(resume_at - timedelta(seconds=1))
        assert (early["status"], len(early["earlier_errors"]), len(attempts)) == ("queued", count, count)
        eventually(lambda: read(resume_at)["resume_at"] != early["resume_at"])  # noqa: B023
    run = ended(read)
    assert (run["status"], len(attempts), types_told(client)) == (status, 3, types)
    assert [error["code"] for error in run["earlier_errors"]] == ["numerical_error"] * 2


def test_a_limit_is_told_when_it_is_crossed_and_when_it_clears(client):
    book = upload(client, LEAN_BOOK)
    limits = [{"figure": "totals.value", "max": bound} for bound in (210, 220)]
    path = create(client, valuation=SETTING | {"book_id": book["id"]}, limits=limits)
    for value in 100, 105, 106, 115, 105, 100:
        upload(client, [LEAN_BOOK[0] | {"value": value}, LEAN_BOOK[1]], f"/v1/books/{book['id']}/versions")
        run_now(client, path)
    assert [(n["type"], *(limit["max"] for limit in n["data"]["limits"])) for n in told(client)] == [
        ("limit.breached", 210),
        ("limit.breached", 220),
        ("limit.cleared", 220),
        ("limit.cleared", 210),
    ]


def test_downtime_is_told_once(sqlite_url):
    with running(sqlite_url, worker=False) as client:
        create(client, simulation=SIMULATION, cron="@hourly", paused=False)
        later = now() + timedelta(hours=5)
        for _ in range(2):
            tick(client.service, later)
        assert types_told(client) == ["run.missed"]


def test_a_stored_limit_on_no_figure_is_reported_and_never_reads_as_kept(client):
    refit = {"family": "gbm", "data": {"dataset_id": series(client, 100, 100)["id"]}}
    path = create(
        client, refit=refit, simulation=UNFITTED, limits=[{"figure": "model.volatility", "max": 0.1}]
    )
    with client.service.database.write() as session:
        schedule = session.scalar(select(Schedule))
        limit = schedule.definition["limits"][0] | {"figure": "model.volatilty"}
        schedule.definition = schedule.definition | {"limits": [limit]}
    assert client.post(f"{path}/pause").status_code == 200
    assert "`model.volatility`" in refusal(client.get(f"{path}/history?figure=model.volatilty"))["/figure"]
    (warning,) = [each for each in run_now(client, path)["warnings"] if each["code"] == "limit_not_checked"]
    assert "Did you mean `model.volatility`?" in warning["message"]
    assert (metric(client, "limit_breached"), metric(client, "limit_not_checked")) == ([], [1])


def test_the_historys_file_is_whole(client):
    path = create(client, simulation=SIMULATION)
    run_now(client, path)
    with client.service.database.write() as session:
        run = session.scalar(select(Run))
        same = {
            name: getattr(run, name) for name in ("schedule_id", "trigger", "status", "definition", "report")
        }
        session.add_all(Run(**same, as_of=ago(days)) for days in range(1, 1100))
    assert len(client.get(f"{path}/history?format=csv").text.splitlines()) == 1 + 1100
    assert len(client.get(f"{path}/history?format=csv&limit=7").text.splitlines()) == 1 + 7
    assert list(refusal(client.get(f"{path}/history?start={ago(1)}&end={ago(2)}"))) == ["/end"]


def test_retention_removes_old_jobs_and_keeps_the_history(client_on_each_database):
    client, service = client_on_each_database, client_on_each_database.service
    path = create(client, valuation=SETTING | {"book_id": upload(client, LEAN_BOOK)["id"]})
    old, needed, recent, latest = (run_now(client, path) for _ in range(4))
    with service.database.write() as session:
        session.execute(update(Run).where(Run.id != recent["id"]).values(finished_at=now() - timedelta(9)))
        link(session, "explanation", new_id(), [needed["job_id"]])
    history = client.get(f"{path}/history").json()

    def jobs_left(days):
        service.settings = service.settings.model_copy(update={"run_retention_days": days})
        remove_old_run_jobs(service)
        return [job["id"] for job in client.get("/v1/jobs").json()["items"]]

    assert len(jobs_left(None)) == len(jobs_left(10)) == 4
    assert jobs_left(8) == [run["job_id"] for run in (latest, recent, needed)]
    kept = client.get(f"{path}/runs/{old['id']}").json()
    assert kept == old | {"job_id": None, "job_removed": True, "finished_at": kept["finished_at"]}
    assert client.get(f"{path}/history").json() == history
