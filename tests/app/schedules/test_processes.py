"""Schedules in real processes."""

from contextlib import ExitStack
from datetime import timedelta

from sqlalchemy import select, update

from gaprisk.app.core.database import now
from gaprisk.app.jobs.tables import Job
from gaprisk.app.schedules.tables import Schedule
from gaprisk.engine.risk.book.request import Valuation
from gaprisk.engine.risk.book.run import value_book
from tests.app.books.samples import LEAN_BOOK, SETTING
from tests.support.databases import connect
from tests.support.processes import Api, Process, Redis, environment, gaprisk
from tests.support.service import eventually, running


def overdue(client, url, valuation):
    """A nightly schedule whose due time passed three days ago."""
    hour = (now().hour + 12) % 24
    body = {"cron": f"0 {hour} * * *", "valuation": valuation}
    path = client.post("/v1/schedules", json=body).headers["Location"]
    with connect(url) as database, database.write() as session:
        session.execute(update(Schedule).values(next_due_at=now() - timedelta(3)))
    return path


def test_a_run_outlives_the_embedded_service(sqlite_url):
    with Api(environment(database_url=sqlite_url, lease_seconds=2, threads=1)) as api:
        path = overdue(api.ready().client, sqlite_url, SETTING | {"contracts": LEAN_BOOK, "paths": 100_000})
        begun = api.until(lambda: api.client.get(path).json()["last_run"])
        api.restart()
        assert not begun["finished_at"]
        ended = api.ready().until(lambda: api.client.get(path).json()["last_success"], 250)
        assert (ended["id"], ended["trigger"]) == (begun["id"], "catch_up")
        assert [len(api.client.get(each).json()["items"]) for each in (f"{path}/runs", "/v1/jobs")] == [1, 1]


def test_celery_workers_make_one_run_and_share_its_valuation(postgres_url):
    contracts = [
        LEAN_BOOK[number % 2] | {"id": str(number), "value": 100 + number / 20} for number in range(450)
    ]
    valuation = SETTING | {"contracts": contracts, "paths": 40_000}
    with ExitStack() as stack:
        client = stack.enter_context(running(postgres_url, worker=False))
        env = environment(database_url=postgres_url, broker_url=stack.enter_context(Redis()).url, threads=1)
        workers = [stack.enter_context(Process(gaprisk("worker"), env)) for _ in range(2)]
        workers[0].until(lambda: client.get("/health/ready").json().get("workers") == 2)
        path = overdue(client, postgres_url, valuation)
        run = eventually(lambda: client.get(path).json()["last_success"], 250)
        with client.service.database.read() as session:
            job = session.scalars(select(Job)).one()
    assert job.id == run["job_id"]
    assert job.part_count > 1
    alone = value_book(Valuation.model_validate(valuation | {"as_of": run["as_of"]}), threads=1)
    assert alone.model_dump(mode="json") | {"run": None} == job.result | {"run": None}
