"""Schedulers that are told the time, each with its own connections to a real database."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from threading import Barrier

import pytest

from gaprisk.app.core.settings import Settings
from gaprisk.app.features import job_kinds
from gaprisk.app.schedules import routes
from gaprisk.app.schedules.scheduler import tick
from gaprisk.app.service import Service
from tests.app.books.samples import CONTRACT, SETTING
from tests.support.service import refusal, running

SIMULATION = SETTING | {"contract": CONTRACT | {"maturity": 1}}
START = datetime(2027, 6, 1, tzinfo=UTC)


@contextmanager
def scheduled(url, monkeypatch, start=START, **fields):
    """A schedule that was made at `start`, in a service with no worker."""
    monkeypatch.setattr(routes, "now", lambda: start)
    with running(url, worker=False) as client:
        body = {"cron": "30 2 * * *", "timezone": "Europe/Zurich", "simulation": SIMULATION} | fields
        yield client, client.post("/v1/schedules", json=body).headers["Location"]


def runs_of(client, path):
    return client.get(f"{path}/runs").json()["items"][::-1]


def race(url, moments, count=3):
    """New schedulers, as after a restart, that all tick together at each moment."""
    barrier = Barrier(count)

    def scheduler(_):
        service = Service(Settings(database_url=url), job_kinds())
        with closing(service.database):
            for moment in moments:
                barrier.wait(30)
                tick(service, moment)

    with ThreadPoolExecutor(count) as pool:
        list(pool.map(scheduler, range(count)))


@pytest.mark.parametrize(
    "expected",
    [
        ["2027-03-27T01:30:00Z", "2027-03-28T01:00:00Z", "2027-03-29T00:30:00Z"],
        ["2027-10-30T00:30:00Z", "2027-10-31T00:30:00Z", "2027-11-01T01:30:00Z"],
    ],
)
def test_one_run_for_each_due_time(database_url, monkeypatch, expected):
    start = datetime.fromisoformat(expected[0]).replace(hour=0, minute=0)
    with scheduled(database_url, monkeypatch, start) as (client, path):
        for day in range(3):
            for hour in 0, 1.5:
                race(database_url, [start + timedelta(day, hours=hour + i / 2, seconds=1) for i in range(3)])
        runs = runs_of(client, path)
        assert [(run["due_at"], run["trigger"]) for run in runs] == [(due, "schedule") for due in expected]
        jobs = client.get("/v1/jobs").json()["items"]
        assert [run["job_id"] for run in runs] == [job["id"] for job in jobs[::-1]]


def test_one_catch_up_after_downtime(database_url, monkeypatch):
    with scheduled(database_url, monkeypatch) as (client, path):
        later = START + timedelta(days=9, hours=12)
        race(database_url, [later, later + timedelta(seconds=1), START + timedelta(days=2)])
        (run,) = runs_of(client, path)
        assert (run["trigger"], run["due_at"], run["as_of"]) == (
            "catch_up",
            "2027-06-10T00:30:00Z",
            "2027-06-10",
        )
        assert "2027-06-01 00:30" in run["warnings"][0]["message"]
        assert client.get(path).json()["next_due_at"] == "2027-06-11T00:30:00Z"


def test_a_pause_is_not_caught_up_and_a_clock_put_back_repeats_nothing(sqlite_url, monkeypatch):
    with scheduled(sqlite_url, monkeypatch, timezone="Pacific/Auckland") as (client, path):
        tick(client.service, START + timedelta(hours=14.5))
        assert [run["as_of"] for run in runs_of(client, path)] == ["2027-06-02"]
        assert client.post(f"{path}/pause").json()["next_due_at"] is None
        assert client.post(f"{path}/resume").json()["next_due_at"] == "2027-06-02T14:30:00Z"
        client.post(f"{path}/pause")
        tick(client.service, START + timedelta(days=5))
        monkeypatch.setattr(routes, "now", lambda: START + timedelta(days=5))
        assert client.post(f"{path}/resume").json()["next_due_at"] == "2027-06-06T14:30:00Z"
        assert len(runs_of(client, path)) == 1


def test_a_run_waits_for_room_in_the_queue_and_ends_with_a_cancelled_job(sqlite_url, monkeypatch):
    with scheduled(sqlite_url, monkeypatch) as (client, path):
        service = client.service
        service.settings = service.settings.model_copy(update={"max_queued_jobs": 1})
        first = client.post(f"{path}/run").json()
        refusal(client.post(f"{path}/run"), 429)
        due = START + timedelta(minutes=30)
        tick(service, due)
        assert [run["status"] for run in runs_of(client, path)] == ["running", "queued"]
        client.post(f"/v1/simulations/{first['job_id']}/cancel")
        tick(service, due)
        assert [run["status"] for run in runs_of(client, path)] == ["cancelled", "running"]
