"""Use the release as a customer would, and record the database that it leaves.

Run it from the repository's root, on a checkout of the release:

    git worktree add ../released de96fe4
    PYTHONPATH=../released/src python -m tests.promises.record_database

It needs PostgreSQL, whose schema it records too.
"""

# ruff: noqa: I001
import base64
import json
import os
import secrets
import sqlite3
import tempfile
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from unittest import mock

import numpy as np
import sqlalchemy as sql
from fastapi.testclient import TestClient

from gaprisk.app.access.keys import ApiKey, create_key
from gaprisk.app.api import create_app
from gaprisk.app.database import Database
from gaprisk.app.schedules.scheduler import tick
from gaprisk.app.schema import migrate
from gaprisk.app.service import Service
from gaprisk.app.settings import Settings
from gaprisk.workers.queue import Queue
from gaprisk.workers.runner import Runner
from tests.promises import customer

FOLDER = Path(__file__).parent / "released"
POSTGRES_URL = os.environ.get("GAPRISK_TEST_POSTGRES_URL", "postgresql://postgres@127.0.0.1:5432/postgres")


class Clock(datetime):
    """The service's time, set in the past so that whatever it leaves due is overdue in a test."""

    moment = datetime(2024, 1, 8, 12, tzinfo=UTC)

    @classmethod
    def now(cls, tz=None):
        cls.moment += timedelta(milliseconds=1)
        return cls.moment

    @classmethod
    def time_ns(cls):
        return int(cls.now().timestamp() * 1e9)


class Desk:
    """The service with no background thread, so that work happens only when it is told to."""

    def __init__(self, path):
        self.service = Service(Settings(database_url=f"sqlite:///{path}", threads=1))
        self.schema = migrated(self.service.database)
        self.client = TestClient(create_app(self.service), base_url="http://localhost")
        self.queue = Queue(self.service.database, lease_seconds=20)
        self.runner = Runner(self.service, self.queue)

    def post(self, path, **request):
        response = self.client.post(f"/v1/{path}", **request)
        assert response.is_success, response.text
        return response.json()["id"]

    def submit(self, path, label, request, **options):
        return self.post(path, json={"label": label, **request}, **options)

    def work(self):
        for _ in range(3):
            tick(self.service)
            while claim := self.queue.claim():
                self.runner.run(claim)


def migrated(database):
    """Migrate, and return the statements that made the tables."""
    statements = []

    def note(connection, cursor, statement, *rest):
        if statement.split()[0] in ("CREATE", "ALTER"):
            statements.append(" ".join(statement.split()) + ";\n")

    sql.event.listen(database.engine, "before_cursor_execute", note)
    migrate(database)
    return "".join(statements)


def postgresql_schema():
    name = f"gaprisk_test_{secrets.token_hex(6)}"
    server = Database(Settings(database_url=POSTGRES_URL).database)
    with closing(server), server.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as admin:
        admin.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            with closing(Database(server.engine.url.set(database=name))) as database:
                return migrated(database)
        finally:
            admin.exec_driver_sql(f"DROP DATABASE {name}")


def upload_datasets(desk):
    """One of each kind, in two versions."""
    random = np.random.default_rng(1)
    weeks = [date(2022, 11, 18) + timedelta(weeks=n) for n in range(60)]
    moves = random.normal(0.002, 0.02, 60) - 0.12 * (np.arange(60) % 20 == 7)
    series = {
        "prices": np.round(100 * np.exp(np.cumsum(moves)), 2),
        "returns": np.round(np.expm1(moves[:6]), 4),
        "log_returns": np.round(moves[:6], 4),
        "rates": np.round(0.03 + np.cumsum(random.normal(0, 0.0004, 60)), 5),
    }
    files = {
        kind: ["Date,Close\n", [f"{day},{value}\n" for day, value in zip(weeks, values, strict=False)]]
        for kind, values in series.items()
    }
    header, *quotes = Path("examples/made-up-chain.csv").read_text().splitlines(keepends=True)
    files["option_chain"] = [header, [line for line in quotes if 1700 <= int(line.split(",")[5]) <= 2100]]
    ids = {}
    for kind, (header, lines) in files.items():
        options = {"kind": kind} | ({} if kind in ("prices", "option_chain") else {"unit": "decimal"})
        first, second = header + "".join(lines[:-2]), header + "".join(lines[-2:])
        ids[kind] = desk.post("datasets", params={"name": f"Zürich {kind}", **options}, content=first)
        desk.post(f"datasets/{ids[kind]}/observations", params=options, content=second)
    desk.post("datasets", params={"name": "Undated"}, content="Close\n100\n101.5\n99.25\n")
    return ids


def upload_books(desk):
    sheet = Path("examples/made-up-book.csv").read_bytes()
    sheet_id = desk.post("books", params={"name": "From a sheet", "as_of": "2024-01-05"}, content=sheet)
    first = {"name": "Funds", "as_of": "2024-01-05", "contracts": customer.BOOK[:1]}
    book_id = desk.post("books", json=first)
    desk.post(f"books/{book_id}/versions", json={"as_of": "2024-01-08", "contracts": customer.BOOK})
    return {"sheet": sheet_id, "book": book_id}


def leave_ended_work(desk, ids):
    desk.submit("simulations", "failed", customer.SIMULATION)
    while desk.queue.claim():  # Each worker that takes it dies.
        Clock.moment += timedelta(minutes=1)
        desk.queue.recover()
    ids["fit"] = desk.submit("calibrations", "ended fit", customer.fit(ids))
    desk.work()
    for name, (path, request) in customer.jobs(ids).items():
        desk.submit(path, f"ended {name}", request)
    desk.submit("simulations", "ended large", customer.LARGE)
    cancelled = desk.submit("simulations", "cancelled", customer.SIMULATION)
    desk.post(f"simulations/{cancelled}/cancel")
    schedules = {request["name"]: desk.post("schedules", json=request) for request in customer.schedules(ids)}
    desk.post(f"schedules/{schedules['Paused']}/run")
    Clock.moment = datetime(2024, 1, 9, 1, 30, 1, tzinfo=UTC)
    desk.work()
    return schedules


def leave_unfinished_work(desk, ids, schedules):
    desk.submit("simulations", "unfinished split", customer.LARGE)
    for _ in ("split it", "store its first part"):
        desk.runner.run(desk.queue.claim())
    desk.submit("simulations", "unfinished with a dead worker", customer.SIMULATION)
    desk.queue.claim()
    for name, (path, request) in customer.jobs(ids).items():
        desk.submit(path, f"unfinished {name}", request)
    desk.post("simulations", json=customer.SIMULATION, headers={"Idempotency-Key": customer.IDEMPOTENCY_KEY})
    desk.post(f"schedules/{schedules['Nightly']}/run")
    tick(desk.service)


def create_keys(desk):
    with desk.service.database.write() as session:
        for name, secret in customer.KEYS.items():
            with mock.patch("secrets.token_hex", return_value=secret.removeprefix("gaprisk_")):
                create_key(session, name, "read_only" if name == "reader" else "read_write")
        session.scalars(sql.select(ApiKey).filter_by(name="revoked")).one().revoked_at = Clock.now()
    desk.client.headers["Authorization"] = f"Bearer {customer.KEYS['writer']}"


def rows(path):
    """Every row, parents first. JSON is unpacked to be legible, and packs again to the same text."""
    metadata = sql.MetaData()
    metadata.reflect(sql.create_engine(f"sqlite:///{path}", poolclass=sql.NullPool))
    with closing(sqlite3.connect(path)) as connection:
        connection.row_factory = sqlite3.Row
        for table in metadata.sorted_tables:
            for row in map(dict, connection.execute(f"SELECT * FROM {table.name}")):
                for name, value in row.items():
                    if name == "tally" and value:
                        row[name] = "tally.npz"
                        (FOLDER / row[name]).write_bytes(value)
                    elif isinstance(value, bytes):
                        row[name] = base64.b64encode(value).decode()
                    elif isinstance(value, str) and value.startswith("{"):
                        row[name] = json.loads(value)
                        assert json.dumps(row[name], separators=(",", ":")) == value
                yield [table.name, row]


def answers(client):
    """What the release says of each record. A job's answer is its row, so only its downloads are here."""

    def items(path):
        return client.get(path, params={"limit": 1000}).json()["items"]

    paths = ["/v1/datasets", "/v1/books", "/v1/schedules"]
    for kind, contents in (("datasets", "observations"), ("books", "contracts")):
        for record in items(f"/v1/{kind}"):
            path = f"/v1/{kind}/{record['id']}"
            paths += [f"{path}/versions", f"{path}/{contents}?format=csv"]
            paths += [f"{path}/{contents}?version={n + 1}" for n in range(record["version"])]
    for schedule in items("/v1/schedules"):
        path = f"/v1/schedules/{schedule['id']}"
        paths += [
            f"{path}/runs",
            f"{path}/history?figure=gap_fee",
            f"{path}/history?figure=gap_fee&format=csv",
        ]
    downloads = {
        "simulation": ["csv"],
        "valuation": ["csv", "csv?table=book"],
        "backtest": ["csv", "csv?table=replay"],
    }
    for job in items("/v1/jobs"):
        if job["label"] and job["label"].startswith("ended"):
            paths += [f"/v1/{job['kind']}s/{job['id']}/{each}" for each in downloads.get(job["kind"], ())]
    for path in paths:
        response = client.get(path)
        assert response.status_code == 200, response.text
        yield [path, response.text if "csv" in path else response.json()]


def write(name, lines):
    text = "".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines)
    (FOLDER / name).write_text(text, encoding="utf-8")


def main():
    (FOLDER / "postgresql.sql").write_text(postgresql_schema())
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch("gaprisk.app.database.datetime", Clock),
        mock.patch("gaprisk.app.database.time", Clock),
    ):
        desk = Desk(f"{folder}/gaprisk.db")
        (FOLDER / "sqlite.sql").write_text(desk.schema)
        ids = upload_datasets(desk) | upload_books(desk)
        leave_unfinished_work(desk, ids, leave_ended_work(desk, ids))
        create_keys(desk)
        write("rows.jsonl", rows(f"{folder}/gaprisk.db"))
        write("answers.jsonl", answers(desk.client))


if __name__ == "__main__":
    main()
