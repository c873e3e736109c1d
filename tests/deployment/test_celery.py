"""Celery carries the work: an operator's own tools see it and steer it."""

import json
import subprocess
from contextlib import ExitStack

import httpx
import pytest
from celery import Celery
from prometheus_client.parser import text_string_to_metric_families

from gaprisk import Simulation
from gaprisk.app.jobs.queues import LARGE, MEDIUM, NEW, QUEUES
from gaprisk.engine.risk.simulation import SimulationPlan
from tests.support.databases import migrated
from tests.support.processes import Api, Process, Redis, celery, environment, free_port
from tests.support.service import eventually, run_job
from tests.support.simulations import SMALL, expected, figures, large

PATH = "/v1/simulations"


class Site:
    """The API, and one worker from Celery's own command, which Celery's own variable tries to lead away."""

    def __init__(self, stack, folder):
        self.redis, self.elsewhere = stack.enter_context(Redis()), stack.enter_context(Redis())
        url = migrated(f"sqlite:///{folder}/gaprisk.db")
        self.env = environment(database_url=url, broker_url=self.redis.url, threads=1)
        self.env["CELERY_BROKER_URL"] = self.elsewhere.url
        self.worker = stack.enter_context(Process(celery("worker"), self.env))
        self.api = stack.enter_context(Api(self.env)).ready(workers=1)
        self.client = self.api.client
        self.control = stack.enter_context(Celery(broker=self.redis.url, set_as_current=False)).control
        self.worker.until(lambda: self.control.ping(limit=1))

    def take(self, *queues):
        """Have the worker take from these queues alone."""
        for name in QUEUES:
            change = self.control.add_consumer if name in queues else self.control.cancel_consumer
            assert change(name, reply=True, limit=1, timeout=60)
        # A request for a message that was already under way may still bring one.
        eventually(lambda: queues or not self.redis.client.info("clients")["blocked_clients"])

    def backlog(self):
        return {name: length for name in QUEUES if (length := self.redis.client.llen(name))}

    def tasks(self, status):
        families = text_string_to_metric_families(self.client.get("/metrics").text)
        samples = next(family.samples for family in families if family.name == "gaprisk_tasks")
        return {s.labels["queue"]: s.value for s in samples if s.labels["status"] == status and s.value}

    def submit(self, request):
        return self.client.post(PATH, json=request).raise_for_status().json()["id"]

    def check(self, id, request):
        job = self.client.get(f"{PATH}/{id}", headers={"Prefer": "wait=200"}).json()
        assert figures(job["result"]) == expected(request)


@pytest.fixture(scope="module")
def _site(tmp_path_factory):
    expected(SMALL)
    with ExitStack() as stack:
        yield Site(stack, tmp_path_factory.mktemp("celery"))


@pytest.fixture
def site(_site):
    _site.take(*QUEUES)
    eventually(lambda: not _site.backlog())
    return _site


def test_queues_and_metrics_show_the_backlog_even_after_redis_is_emptied(site):
    site.take()
    ids, parts = [site.submit(SMALL) for _ in range(5)], SimulationPlan(Simulation(**large())).part_count
    eventually(lambda: site.backlog() == site.tasks("queued") == {NEW: 5})
    site.redis.client.delete(NEW)
    split = site.submit(large())
    eventually(lambda: site.backlog() == {NEW: 6})

    # A worker that is kept for small jobs splits a large one, and leaves its parts.
    site.take(NEW)
    for id in ids:
        site.check(id, SMALL)
    eventually(lambda: site.backlog() == site.tasks("queued") == {MEDIUM: parts})
    messages = map(json.loads, site.redis.client.lrange(MEDIUM, 0, -1))
    assert {each["headers"]["argsrepr"] for each in messages} == {repr((split, n)) for n in range(parts)}
    site.take(MEDIUM)
    site.check(split, large())


def test_smaller_jobs_do_not_wait_behind_a_huge_one(site):
    huge = site.submit(large() | {"paths": 10**9})
    try:
        eventually(lambda: site.tasks("running") == {LARGE: 1})
        site.check(site.submit(SMALL), SMALL)
        site.check(site.submit(large()), large())
        assert site.backlog()[LARGE] > 100
        assert site.tasks("running").get(LARGE, 0) <= 1
    finally:
        site.client.delete(f"{PATH}/{huge}")


def test_inspect_answers_and_celerys_own_variable_moves_nothing(site):
    command = celery("inspect", "active_queues", "--json", "--timeout", 3)
    answer = eventually(lambda: subprocess.run(command, env=site.env, capture_output=True, text=True).stdout)
    (queues,) = json.loads(answer).values()
    assert {queue["name"] for queue in queues} == set(QUEUES)
    assert "CELERY_BROKER_URL is ignored" in site.worker.output()
    assert site.elsewhere.client.info("stats")["total_connections_received"] == 1


def test_flower_sees_workers_queues_and_the_events_of_a_job(site):
    port = free_port()
    command = celery("flower", "--address=127.0.0.1", f"--port={port}")
    with (
        Process(command, site.env | {"FLOWER_UNAUTHENTICATED_API": "true"}) as flower,
        httpx.Client(base_url=f"http://127.0.0.1:{port}/api", timeout=60, trust_env=False) as client,
    ):
        flower.until(lambda: any(each.laddr.port == port for each in flower.handle.net_connections()))
        flower.until(lambda: client.get("/workers?status=true").json())
        id = run_job(site.client, PATH, SMALL)["id"]
        tasks = flower.until(lambda: client.get("/tasks?state=SUCCESS").json())
        assert repr((id, -1)) in [task["args"] for task in tasks.values()]

        def queues():
            client.get("/workers?refresh=true")
            return {queue["name"] for queue in client.get("/queues/length").json()["active_queues"]}

        flower.until(lambda: queues() == set(QUEUES))


@pytest.mark.parametrize("arguments", [["worker"], ["inspect", "ping"]])
def test_with_no_broker_set_celery_says_so_and_tries_none(site, arguments):
    env = site.env | {"GAPRISK_BROKER_URL": ""}
    ended = subprocess.run(celery(*arguments), env=env, capture_output=True, text=True, timeout=100)
    assert ended.returncode == 1
    (line,) = ended.stderr.splitlines()
    assert "needs GAPRISK_BROKER_URL" in line


def test_a_shutdown_by_remote_control_hands_the_task_back(site):
    site.submit(large() | {"paths": 10**9})
    eventually(lambda: site.tasks("running") == {LARGE: 1})
    site.control.shutdown()
    assert site.worker.handle.wait(60) == 0
    assert site.tasks("running") == {}
