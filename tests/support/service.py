"""The service inside the test's process, and what tests do with it."""

import time
from contextlib import contextmanager

from gaprisk.app.api import create_app
from gaprisk.app.core.database import new_id, now
from gaprisk.app.core.settings import Settings
from gaprisk.app.features import discover, job_kinds
from gaprisk.app.jobs.tables import Job
from gaprisk.app.service import Service
from gaprisk.workers.lanes import Lanes
from gaprisk.workers.worker import Worker

_apps = {}


@contextmanager
def running(database_url, *, features=(), worker=True, **settings):
    """A client of a new service. Without a worker, jobs stay queued."""
    from fastapi.testclient import TestClient

    service = Service(Settings(database_url=database_url, **{"threads": 1, **settings}), job_kinds(features))
    # Building the routes takes longer than most tests, so the usual application is built once.
    key = None if not features and not settings else object()
    app = _apps.pop(key, None) or create_app(service, features)
    app.state.service = service
    runner = Worker(service)
    if worker:
        service.notifier = Lanes(runner)
        runner.start(features or discover())
        service.notifier.start()
    try:
        with TestClient(app, base_url="http://localhost") as client:
            client.service = service
            yield client
    finally:
        runner.stop()
        service.database.close()
        if key is None:
            _apps[key] = app


def run_job(client, path, request, status="succeeded"):
    """Submit a job, wait for it, check how it ended, and return its envelope."""
    response = client.post(path, json=request, headers={"Prefer": "wait=200"})
    assert response.status_code == 200, response.text
    job = response.json()
    assert job["status"] == status, job["error"]
    return job


def refusal(response, status=422):
    """Check that a response is a problem document, and return its details by pointer."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert problem["status"] == status
    return {error["pointer"]: error["detail"] for error in problem["errors"]} or {"": problem["detail"]}


def store_job(service, kind, result, status="succeeded", **columns):
    """Store a job that no worker will run, such as a calibration with a known model. Returns its id."""
    columns = {"id": new_id(), "finished_at": None if status in ("queued", "running") else now(), **columns}
    columns.setdefault("summary", {"request": {}, "result": result})
    with service.database.write() as session:
        session.add(Job(kind=kind, status=status, request={}, result=result, **columns))
    return columns["id"]


def eventually(look, seconds=60):
    """The first true value that `look` returns."""
    deadline = time.monotonic() + seconds
    while not (value := look()):
        assert time.monotonic() < deadline, f"Still not so after {seconds} s"
        time.sleep(0.03)
    return value
