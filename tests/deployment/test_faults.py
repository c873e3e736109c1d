"""Real processes fail, and every accepted job still ends once, with the engine's own figures."""

import signal
import time
from contextlib import ExitStack

import pytest
from celery import Celery
from sqlalchemy import select

from gaprisk.app.jobs.broker import CELERY_TASK
from gaprisk.app.jobs.queues import NEW
from gaprisk.app.jobs.tables import Task
from tests.support.databases import connect, migrated
from tests.support.processes import Api, Postgres, Process, Redis, environment, gaprisk
from tests.support.service import eventually, refusal
from tests.support.simulations import SMALL, expected, figures, large


class Cluster:
    """PostgreSQL, Redis, the API and two one-thread workers."""

    def __init__(self, stack):
        self.postgres = stack.enter_context(Postgres())
        self.redis = stack.enter_context(Redis())
        self.database = stack.enter_context(connect(migrated(self.postgres.url)))
        env = environment(
            database_url=self.postgres.url, broker_url=self.redis.url, threads=1, lease_seconds=2
        )
        self.workers = [stack.enter_context(Process(gaprisk("worker"), env)) for _ in range(2)]
        self.api = stack.enter_context(Api(env)).ready(workers=2)

    def submit(self, request):
        response = self.api.client.post("/v1/simulations", json=request)
        assert response.status_code == 202
        return response.json()["id"]

    def under_way(self):
        """A job of which each worker holds a part."""
        id = self.submit(large())
        while True:
            with self.database.read() as session:
                statuses = session.scalars(select(Task.status).filter_by(job_id=id)).all()
            if statuses.count("running") == 2:
                return id
            assert statuses, "The job ended before both workers were seen at it"
            time.sleep(0.03)

    def said(self, id, words):
        lines = [line for worker in self.workers for line in worker.log_lines()]
        return sum(line.get("job_id") == id and words in line["message"] for line in lines)

    def consumers(self):
        """How many workers answer a ping through the broker."""
        with Celery(broker=self.redis.url, set_as_current=False) as app:
            return len(app.control.ping(timeout=2, limit=2))

    def check(self, id, request):
        """The job ends within 60 s, once, and with the right figures."""
        job = self.api.client.get(f"/v1/simulations/{id}", headers={"Prefer": "wait=60"}).json()
        assert job["status"] == "succeeded"
        assert figures(job["result"]) == expected(request)
        assert eventually(lambda: self.said(id, "succeeded")) == 1
        return job


@pytest.fixture(scope="module")
def _cluster():
    with ExitStack() as stack:
        cluster = Cluster(stack)
        # This also compiles the kernels, once, for the workers to load.
        expected(large())
        yield cluster


@pytest.fixture
def cluster(_cluster):
    for process in (_cluster.postgres, _cluster.redis, _cluster.api, *_cluster.workers):
        if process.handle.poll() is not None:
            process.restart()
    for worker in _cluster.workers:
        worker.until(lambda worker=worker: "The worker is ready" in worker.output())
    _cluster.api.ready()
    return _cluster


def test_a_worker_frozen_past_its_lease_and_resumed(cluster):
    id = cluster.under_way()
    cluster.workers[0].handle.suspend()
    try:
        job = cluster.check(id, large())
    finally:
        cluster.workers[0].handle.resume()
    # The resumed worker must take part in new work, and leave the old job alone.
    cluster.check(cluster.under_way(), large())
    assert cluster.check(id, large()) == job


def test_a_worker_killed_in_the_middle_of_a_job(cluster):
    id = cluster.under_way()
    cluster.workers[0].kill()
    cluster.check(id, large())


def test_redis_emptied(cluster):
    for worker in cluster.workers:
        worker.handle.suspend()
    try:
        ids = [cluster.submit(SMALL) for _ in range(5)]
        eventually(lambda: cluster.redis.client.llen(NEW) >= 3)
        cluster.redis.client.flushall()
    finally:
        for worker in cluster.workers:
            worker.handle.resume()
    for id in ids:
        cluster.check(id, SMALL)


def test_a_message_delivered_twice(cluster):
    id = cluster.under_way()
    with Celery(broker=cluster.redis.url, set_as_current=False) as app:
        for _ in range(2):
            app.send_task(CELERY_TASK, [id], queue=NEW)
            eventually(lambda: cluster.redis.client.llen(NEW) == 0)
            job = cluster.check(id, large())
    cluster.check(cluster.submit(SMALL), SMALL)
    assert cluster.check(id, large()) == job


def test_redis_frozen_and_then_down_at_submission(cluster):
    for fault in (cluster.redis.handle.suspend, cluster.redis.kill):
        fault()
        cluster.check(cluster.submit(SMALL), SMALL)
    eventually(lambda: cluster.api.health().get("broker") == "down")
    cluster.redis.restart()
    eventually(lambda: cluster.api.health().get("broker") == "ok")
    cluster.check(cluster.submit(SMALL), SMALL)


def test_postgresql_restarted(cluster):
    id = cluster.under_way()
    cluster.postgres.kill()
    refusal(cluster.api.client.post("/v1/simulations", json=SMALL), 503)
    time.sleep(1)
    cluster.postgres.restart()
    cluster.check(id, large())


def test_readiness_answers_while_postgresql_is_frozen(cluster):
    with cluster.postgres.frozen():
        assert "not answered" in refusal(cluster.api.client.get("/health/ready", timeout=60), 503)[""]
    cluster.api.ready()
    cluster.check(cluster.submit(SMALL), SMALL)


def test_redis_made_a_replica_and_then_the_master_again(cluster):
    with Redis() as master:
        cluster.redis.client.replicaof("127.0.0.1", master.port)
        try:
            assert "replica" in eventually(lambda: cluster.api.health().get("broker_error"))
            cluster.check(cluster.submit(SMALL), SMALL)
        finally:
            cluster.redis.client.replicaof("NO", "ONE")
    eventually(lambda: cluster.api.health().get("broker") == "ok" and cluster.consumers() == 2)
    cluster.check(cluster.under_way(), large())
    assert [worker.handle.poll() for worker in cluster.workers] == [None, None]


def test_sighup_restarts_a_worker_which_first_hands_its_part_back(cluster):
    id, worker = cluster.under_way(), cluster.workers[0]
    starts = worker.output().count("The worker is ready")
    worker.handle.send_signal(signal.SIGHUP)
    cluster.check(id, large())
    assert cluster.said(id, "lease ran out") == 0
    worker.until(lambda: worker.output().count("The worker is ready") > starts and cluster.consumers() == 2)


def test_the_api_restarted(cluster):
    ids = cluster.under_way(), cluster.submit(SMALL)
    cluster.api.restart()
    cluster.api.ready()
    cluster.check(ids[0], large())
    cluster.check(ids[1], SMALL)


def test_a_worker_that_is_told_to_stop_hands_its_part_back(cluster):
    id = cluster.under_way()
    cluster.workers[0].handle.terminate()
    assert cluster.workers[0].handle.wait(30) == 0
    cluster.check(id, large())
    assert cluster.said(id, "lease ran out") == 0
