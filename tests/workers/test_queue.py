"""The queue's rules, one step at a time, with no threads."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from gaprisk.app.core.problems import DATABASE_ERRORS
from gaprisk.app.core.settings import Settings
from gaprisk.app.jobs import store
from gaprisk.app.jobs.queues import NEW, WHOLE
from gaprisk.app.jobs.tables import Job
from gaprisk.app.service import Service
from gaprisk.workers import runner
from gaprisk.workers.queue import MAX_CRASHES, Dropped, Queue
from tests.support import toys


class Bench:
    """Two views of one queue: leases from `brief` have run out as soon as they are given."""

    def __init__(self, url):
        self.service = Service(Settings(database_url=url, threads=1), [toys.TOY])
        self.queue = Queue(self.service, 60)
        self.brief = Queue(self.service, -1)
        self.runner = runner.Runner(self.service, self.queue)

    def submit(self, **request):
        with self.service.database.write() as session:
            return self.service.submit(session, toys.TOY, toys.Toy(**request)).id

    def job(self, id):
        with self.service.database.read() as session:
            return session.get_one(Job, id)

    def run(self, tasks=1000):
        while tasks and (claim := self.queue.claim_next()):
            self.runner.run(claim)
            tasks -= 1


@pytest.fixture
def bench(database_url):
    toys.computed.clear()
    bench = Bench(database_url)
    yield bench
    bench.service.database.close()


def test_each_task_is_claimed_once(bench):
    ids = [bench.submit() for _ in range(20)]
    with ThreadPoolExecutor(4) as pool:
        claims = list(pool.map(lambda _: bench.queue.claim_next(), range(24)))
    assert sorted(claim.job_id for claim in claims if claim) == ids


def test_a_worker_that_lost_its_lease_changes_nothing(bench):
    id = bench.submit()
    stale = bench.brief.claim_next()
    assert bench.queue.recover() == [id]
    fresh = bench.queue.claim_next()
    assert bench.queue.recover() == []
    with pytest.raises(Dropped):
        bench.runner.run(stale)
    assert bench.job(id).status == "running"
    bench.runner.run(fresh)
    assert bench.job(id).status == "succeeded"


def test_finished_parts_survive_a_crash(bench):
    id = bench.submit(chunks=9)
    bench.run(3)
    bench.brief.claim_next()
    bench.queue.recover()
    bench.run()
    assert toys.computed == list(range(9))
    assert bench.job(id).result["total"] == toys.Sum(toys.Toy(chunks=9)).run(1).total


def test_parts_may_finish_in_any_order(bench):
    id = bench.submit(chunks=21)
    bench.run(1)
    for claim in reversed(list(iter(bench.queue.claim_next, None))):
        bench.runner.run(claim)
    bench.run()
    assert bench.job(id).result["total"] == toys.Sum(toys.Toy(chunks=21)).run(1).total


def test_parts_of_another_version_are_computed_again(bench, monkeypatch):
    id = bench.submit(chunks=4)
    with monkeypatch.context() as old:
        for module in ("queue", "runner"):
            old.setattr(f"gaprisk.workers.{module}.ENGINE_VERSION", "0.0.1")
        bench.run(2)
    bench.run()
    assert (toys.computed, bench.job(id).status) == ([0, 1, 0, 1, 2, 3], "succeeded")


def test_a_new_job_comes_before_the_parts_of_an_older_one(bench):
    bench.submit(chunks=9)
    bench.run(2)
    assert bench.queue.claim_next([NEW]) is None
    small = bench.submit()
    claim = bench.queue.claim_next()
    assert (claim.job_id, claim.part) == (small, WHOLE)


def test_a_job_that_keeps_killing_its_worker_fails(bench):
    id = bench.submit()
    for _ in range(MAX_CRASHES):
        bench.queue.release(bench.queue.claim_next())
        assert bench.job(id).status == "queued"
        bench.brief.claim_next()
        bench.queue.recover()
        assert bench.queue.claim_next([NEW]) is None
    assert (bench.job(id).status, bench.job(id).error["code"]) == ("failed", "worker_lost")


def test_a_job_is_not_queued_if_its_transaction_fails(bench):
    def submit_and_fail():
        with bench.service.database.write() as session:
            bench.service.submit(session, toys.TOY, toys.Toy())
            raise KeyError

    with pytest.raises(KeyError):
        submit_and_fail()
    assert bench.queue.claim_next() is None


def test_a_worker_frozen_inside_a_transaction_loses_its_locks(postgres_url):
    bench = Bench(postgres_url)
    id = bench.submit()

    def freeze():
        with bench.service.database.write(idle_seconds=0.2) as session:
            store.cancel(session, "toy", id)
            bench.run()

    with pytest.raises(DATABASE_ERRORS):
        freeze()
    assert bench.job(id).status == "succeeded"
    bench.service.database.close()
