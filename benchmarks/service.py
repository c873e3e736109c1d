"""The service as real processes: start-up, latency, a burst of jobs, lists, and two workers against one.

Name `embedded` or `celery` to run one half. The second starts private PostgreSQL and Redis servers.
"""

import http.client
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from sqlalchemy import insert, select, text

from gaprisk.app.core.database import new_id
from gaprisk.app.jobs.tables import Job
from tests.support.databases import connect, migrated
from tests.support.processes import Api, Postgres, Process, Redis, environment, gaprisk
from tests.support.service import run_job
from tests.support.simulations import SMALL, figures

PATH = "/v1/simulations"
TINY = SMALL | {"paths": 1000, "outputs": ["price"]}
LARGE = SMALL | {"paths": 2**23, "outputs": ["price"]}


def show(name: str, figure: str) -> None:
    print(f"  {name:50}{figure}", flush=True)


def timed(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def median_ms(action: Callable[[], object], repeats: int = 21) -> float:
    return 1000 * statistics.median(timed(action) for _ in range(repeats))


def is_idle(worker: Process) -> bool:
    return not worker.handle.children() and worker.handle.cpu_percent(0.3) < 5


def latency(api: Api) -> None:
    for request, name in (
        (SMALL | {"paths": 10_000}, "10,000 paths, price and risk"),
        (TINY, "1,000 paths, price"),
    ):
        show(f"Median answer, {name}", f"{median_ms(lambda r=request: run_job(api.client, PATH, r)):.0f} ms")


def burst(api: Api, jobs: int = 1000, clients: int = 50) -> None:
    """Each client waits for its job before it sends the next."""

    def client(number: int) -> list[tuple[float, dict[str, Any]]]:
        answers = []
        # The standard library's client leaves more of the machine to the service than httpx does.
        with closing(http.client.HTTPConnection(api.url.removeprefix("http://"))) as connection:
            for seed in range(number, jobs, clients):
                started = time.perf_counter()
                headers = {"Content-Type": "application/json", "Prefer": "wait=120"}
                connection.request("POST", PATH, json.dumps(TINY | {"seed": seed}), headers)
                job = json.load(connection.getresponse())
                answers.append((time.perf_counter() - started, job))
        return answers

    started = time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        answers = [answer for part in pool.map(client, range(clients)) for answer in part]
    seconds = time.perf_counter() - started
    done = {job["result"]["run"]["seed"] for _, job in answers if job["status"] == "succeeded"}
    cuts = statistics.quantiles([taken for taken, _ in answers], n=100)
    show(
        f"{jobs:,} small jobs from {clients} clients",
        f"{jobs - len(done)} lost, {jobs / seconds:.0f}/s, median {cuts[49]:.2f} s, 99% {cuts[98]:.2f} s",
    )


def lists(api: Api, url: str) -> None:
    """Run after the burst, which leaves about 1,000 jobs."""
    queries = ["", "?status=succeeded", "?status=failed", "?label=rare"]

    def measure() -> float:
        return max(
            median_ms(lambda q=query: api.client.get(PATH + q).raise_for_status()) for query in queries
        )

    before = measure()
    with connect(url) as database, database.write() as session:
        newest = session.execute(select(Job.__table__).order_by(Job.id.desc()).limit(1)).one()._asdict()
        session.execute(insert(Job.__table__), [newest | {"id": new_id()} for _ in range(99_000)])
        if not database.is_sqlite:
            session.execute(text("ANALYZE jobs"))
    after = measure()
    show(
        "Slowest list at 1,000 and at 100,000 jobs",
        f"{before:.1f} ms, {after:.1f} ms ({after / before:.2f}×)",
    )


def embedded() -> None:
    print("Embedded, on SQLite")
    with tempfile.TemporaryDirectory() as folder, Api(environment(data_dir=folder)) as api:
        run_job(api.ready().client, PATH, SMALL)
        api.kill()
        seconds = timed(lambda: (api.start(), run_job(api.ready().client, PATH, SMALL)))
        show("From a restart to the first result", f"{seconds:.1f} s")
        latency(api)
        burst(api)
        lists(api, f"sqlite:///{folder}/gaprisk.db")


def celery() -> None:
    print("Celery workers of one thread, on PostgreSQL and Redis")
    with ExitStack() as stack:
        postgres, redis = stack.enter_context(Postgres()), stack.enter_context(Redis())
        env = environment(database_url=migrated(postgres.url), broker_url=redis.url, threads=1)
        api, seconds, results = stack.enter_context(Api(env)), [], []
        for count in (1, 2):
            worker = stack.enter_context(Process(gaprisk("worker"), env))
            api.ready(workers=count)
            # Until the new worker has loaded its kernels and gone quiet.
            worker.until(partial(is_idle, worker))
            seconds.append(timed(lambda: results.append(run_job(api.client, PATH, LARGE)["result"])))
        same = "the same bits" if figures(results[0]) == figures(results[1]) else "DIFFERENT BITS"
        show(
            "One large job on one worker, and on two",
            f"{seconds[0]:.1f} s, {seconds[1]:.1f} s ({seconds[0] / seconds[1]:.2f}×), {same}",
        )
        latency(api)
        burst(api)
        show("A worker's memory", f"{worker.handle.memory_info().rss / 2**20:.0f} MB")
        lists(api, postgres.url)


if __name__ == "__main__":
    modes = {"embedded": embedded, "celery": celery}
    for mode in sys.argv[1:] or modes:
        modes[mode]()
