"""What users stored with the release opens whole after an upgrade, and its unfinished work gets done."""

import base64
import csv
import json
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from math import hypot
from pathlib import Path

import pytest
import sqlalchemy as sql

from tests.promises import customer
from tests.support import databases
from tests.support.service import eventually, running

RELEASED = Path(__file__).parent / "released"


def lines(name):
    return [json.loads(line) for line in (RELEASED / name).read_text(encoding="utf-8").splitlines()]


ROWS, ANSWERS = lines("rows.jsonl"), dict(lines("answers.jsonl"))
JOBS = [row for table, row in ROWS if table == "jobs"]
LABELLED = {job["label"]: job for job in JOBS}
UNFINISHED = [job for job in JOBS if job["status"] in ("queued", "running")]
SCHEDULES = {row["name"]: f"/v1/schedules/{row['id']}" for table, row in ROWS if table == "schedules"}


def bearer(name):
    return {"Authorization": f"Bearer {customer.KEYS[name]}"}


def restore(url, dialect):
    """Make the release's tables with its own statements, and put its rows in."""

    def stored(value, column):
        if isinstance(value, dict):
            return json.dumps(value, separators=(",", ":"))
        if column.name == "tally":
            return value and (RELEASED / value).read_bytes()
        if isinstance(column.type, sql.LargeBinary):
            return value and base64.b64decode(value)
        if isinstance(column.type, sql.DateTime):
            return value and moment(value)
        return datetime.fromisoformat(value).date() if isinstance(column.type, sql.Date) else value

    with databases.connect(url) as database, database.engine.begin() as connection:
        for statement in (RELEASED / f"{dialect}.sql").read_text().splitlines():
            connection.exec_driver_sql(statement)
        metadata = sql.MetaData()
        metadata.reflect(connection)
        for name, row in ROWS:
            table = metadata.tables[name]
            connection.execute(table.insert(), {key: stored(row[key], table.c[key]) for key in row})


def moment(text):
    return text and datetime.fromisoformat(text).replace(tzinfo=UTC)


@pytest.fixture(params=["sqlite", "postgresql"])
def upgraded(request, tmp_path):
    """The address of the release's database, migrated."""
    with ExitStack() as stack:
        url = f"sqlite:///{tmp_path}/gaprisk.db"
        if request.param == "postgresql":
            url = stack.enter_context(closing(databases.ScratchPostgres())).url
        restore(url, request.param)
        yield databases.migrated(url)


def assert_holds(answer, released, place):
    """The answer has all that the release gave, with the same values. It may have more fields."""
    if isinstance(released, dict):
        assert isinstance(answer, dict), place
        assert released.keys() <= answer.keys(), place
        for key, part in released.items():
            assert_holds(answer[key], part, f"{place}/{key}")
    elif isinstance(released, list):
        assert len(answer) == len(released), place
        for index, part in enumerate(released):
            assert_holds(answer[index], part, f"{place}/{index}")
    else:
        assert answer == released, place


def assert_holds_table(text, released, place):
    """A download has the release's rows, in its columns. It may have more of either."""
    old, new = (list(csv.DictReader(each.splitlines())) for each in (released, text))
    for row in old:
        assert any(row.items() <= each.items() for each in new), (place, row)


def read(client, path):
    response = client.get(path, headers=bearer("reader"))
    assert response.status_code == 200, f"{path}: {response.text}"
    return response.text if "csv" in path else response.json()


def assert_reads_back(client, job):
    fields = ("id", "kind", "label", "status", "progress", "request", "result", "error")
    for path in (f"/v1/jobs/{job['id']}", f"/v1/{job['kind']}s/{job['id']}"):
        answer = read(client, path)
        assert_holds(answer, {name: job[name] for name in fields}, job["label"])
        for name in ("created_at", "started_at", "finished_at"):
            assert moment(answer[name]) == moment(job[name])


def test_every_record_reads_back_and_keeps_its_protection(upgraded):
    with running(upgraded, worker=False) as client:
        for path, released in ANSWERS.items():
            (assert_holds_table if "csv" in path else assert_holds)(read(client, path), released, path)
        listed = {job["id"]: job for job in read(client, "/v1/jobs?limit=1000")["items"]}
        assert list(listed) == sorted((job["id"] for job in JOBS), reverse=True)
        for job in JOBS:
            assert_reads_back(client, job)
            assert_holds(listed[job["id"]], job["summary"], job["label"])
        for kind in client.service.kinds.keys() & {job["kind"] for job in JOBS}:
            assert len(read(client, f"/v1/{kind}s")["items"]) == sum(job["kind"] == kind for job in JOBS)

        assert client.get("/v1/jobs").status_code == 401
        assert client.get("/v1/jobs", headers=bearer("revoked")).status_code == 401
        assert client.delete(SCHEDULES["Paused"], headers=bearer("reader")).status_code == 403

        client.headers.update(bearer("writer"))
        key = {"Idempotency-Key": customer.IDEMPOTENCY_KEY}
        assert client.post("/v1/simulations", json=customer.SIMULATION, headers=key).json()["id"] in listed
        fit = LABELLED["ended fit"]
        for used in (
            f"calibrations/{fit['id']}",
            f"datasets/{fit['request']['data']['dataset_id']}",
            f"books/{LABELLED['ended valuation']['request']['book_id']}",
        ):
            assert client.delete(f"/v1/{used}").status_code == 409


def test_old_records_take_new_versions(upgraded):
    prices = LABELLED["ended fit"]["request"]["data"]["dataset_id"]
    book = LABELLED["ended valuation"]["request"]["book_id"]
    with running(upgraded, worker=False) as client:
        client.headers.update(bearer("writer"))
        added = client.post(f"/v1/datasets/{prices}/observations", content="Date,Close\n2024-01-12,80\n")
        assert (added.json()["version"], added.json()["count"]) == (3, 61)
        assert (
            client.post(f"/v1/books/{book}/versions", json={"contracts": customer.BOOK}).json()["version"]
            == 3
        )
        for path in (
            f"/v1/datasets/{prices}/observations?version=2",
            f"/v1/books/{book}/contracts?version=2",
        ):
            assert_holds(read(client, path), ANSWERS[path], path)


# For each job that was stored both ended and queued, figures in which the two must agree.
HEADLINES = {
    "simulation": ["price.gap_fee", "risk.breach_probability", "outcome.mean"],
    "comparison": ["contracts.0.price.gap_fee", "contracts.1.price.gap_fee", "differences.0.gap_fee"],
    "sweep": ["points.0.price.gap_fee", "points.1.price.gap_fee"],
    "valuation": ["totals.value", "totals.matured", "risk.loss_probability", "price.gap_fee"],
    "backtest": ["starts.count", "replay.asset_return", "replay.final_value"],
    "forecasts": ["out_of_sample.count", "out_of_sample.forecasts.0.mean"],
    "rate fit": ["model.volatility", "model.drift_slope", "log_likelihood"],
    "option fit": ["observations", "model.volatility", "model.arrivals.intensity"],
}


def assert_agree(result, released, paths):
    for path in paths:
        new, old = result, released
        for step in path.split("."):
            new, old = (each[int(step) if step.isdigit() else step] for each in (new, old))
        if isinstance(old, dict):
            allowed = 4.5 * hypot(new["standard_error"], old["standard_error"])
            assert new["value"] == pytest.approx(old["value"], abs=allowed), path
        else:
            # Room for an optimiser's last digits, and for interest by another day count.
            assert new == pytest.approx(old, rel=1e-3), path


def test_unfinished_jobs_and_the_schedule_run(upgraded):
    with running(upgraded) as client:
        client.headers.update({**bearer("writer"), "Prefer": "wait=200"})
        results = {}
        for job in UNFINISHED:
            answer = read(client, f"/v1/jobs/{job['id']}")
            assert answer["status"] == "succeeded", (job["label"], answer["error"])
            assert_holds(answer["request"], job["request"], job["label"])
            results[job["label"]] = answer["result"]
        for name, paths in HEADLINES.items():
            assert_agree(results[f"unfinished {name}"], LABELLED[f"ended {name}"]["result"], paths)

        # One part of the split job was stored, in the format of the release's engine.
        figures = ["price.gap_fee", "risk.loss_probability", "risk.tail.0.expected_shortfall", "outcome.mean"]
        for label in ("unfinished split", "unfinished with a dead worker"):
            assert_agree(results[label], LABELLED["ended large"]["result"], figures)
        assert results["unfinished split"]["run"]["paths"] == customer.LARGE["paths"]

        def runs_when_ended():
            runs = read(client, f"{SCHEDULES['Nightly']}/runs")["items"][::-1]
            return len(runs) >= 3 and all(run["finished_at"] for run in runs) and runs[:3]

        old, interrupted, overdue = eventually(runs_when_ended, seconds=200)
        assert_holds(old, ANSWERS[f"{SCHEDULES['Nightly']}/runs"]["items"][-1], "the ended run")
        assert (interrupted["trigger"], overdue["trigger"]) == ("manual", "catch_up")
        for run in (interrupted, overdue):
            assert run["status"] == "succeeded", run["error"]
            assert (run["dataset_version"], run["book_version"]) == (2, 2)
            assert [limit["breached"] for limit in run["limits"]] == [True, False]

        assert len(read(client, f"{SCHEDULES['Paused']}/runs")["items"]) == 1
        assert client.post(f"{SCHEDULES['Paused']}/run").json()["status"] == "succeeded"
        for job in JOBS:
            if job not in UNFINISHED:
                assert_reads_back(client, job)
