"""The queue's rules, one step at a time, with no threads."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import update

from gaprisk.app.core.problems import DATABASE_ERRORS
from gaprisk.app.core.settings import Settings
from gaprisk.app.jobs import store
from gaprisk.app.jobs.queues import LARGE, MEDIUM, NEW, WHOLE
from gaprisk.app.jobs.tables import Job, Task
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


def test_parts_that_cannot_be_read_are_computed_again(bench):
    id = bench.submit(chunks=8)
    bench.run(4)
    with bench.service.database.write() as session:
        session.execute(update(Task).where(Task.part.in_([0, 2])).values(tally=b"in an older form"))
    bench.run()
    assert toys.computed == [*range(8), 0, 1, 4, 5]
    assert bench.job(id).result["total"] == toys.Sum(toys.Toy(chunks=8)).run(1).total


def test_a_job_whose_parts_can_never_be_read_fails(bench):
    id = bench.submit(chunks=4)
    while not bench.job(id).has_ended:
        bench.run(1)
        with bench.service.database.write() as session:
            session.execute(update(Task).values(tally=b"in another form"))
    assert "cannot be read" in bench.job(id).error["detail"]


def test_a_job_that_is_now_split_otherwise_starts_again(bench, monkeypatch):
    id = bench.submit(chunks=8)
    bench.run(3)
    bench.runner.forget_plans()
    monkeypatch.setattr(toys.Sum, "chunks_per_part", 3)
    bench.run()
    assert bench.job(id).result["total"] == toys.Sum(toys.Toy(chunks=8)).run(1).total


@pytest.mark.parametrize(("parts", "queue"), [(16, MEDIUM), (17, LARGE)])
def test_each_waiting_task_has_one_ticket_and_a_repeated_one_is_void(bench, parts, queue):
    tickets = []
    bench.service.notifier.notify = tickets.extend
    id = bench.submit(chunks=2 * parts)
    for ticket in tickets:
        claim = bench.queue.claim(ticket.job_id, ticket.part)
        assert bench.queue.claim(ticket.job_id, ticket.part) is None
        bench.runner.run(claim)
    assert tickets == [(id, WHOLE, NEW), *((id, part, queue) for part in range(parts)), (id, WHOLE, MEDIUM)]
    assert bench.job(id).status == "succeeded"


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
