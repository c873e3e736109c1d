"""The service as real processes. Name the parts to run, or none for all but the last.

embedded, celery   Start-up, latency, a burst of jobs, lists, and two workers against one.
reading            The API's health while three clients read a valuation of 30,000 contracts.
soak               500 jobs, while workers are killed and Redis is emptied at random.
against=FOLDER     The burst on this checkout and on another, whose `src` is FOLDER, in turns.
"""

import http.client
import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import Any

import psutil
from sqlalchemy import insert, select, text

from gaprisk.app.core.database import new_id
from gaprisk.app.jobs.tables import UNFINISHED, Job
from tests.support.databases import connect, migrated
from tests.support.processes import Api, Postgres, Process, Redis, environment, gaprisk
from tests.support.service import run_job
from tests.support.simulations import SMALL, expected, figures, large
from tests.support.valuations import peak_megabytes, store_large_valuation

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


def burst(api: Api, jobs: int = 1000, clients: int = 50) -> tuple[float, str]:
    """Each client waits for its job before it sends the next. Returns the seconds, and a summary."""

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
    latencies = f"median {cuts[49]:.2f} s, 99% {cuts[98]:.2f} s"
    return seconds, f"{jobs - len(done)} lost, {jobs / seconds:.0f}/s, {latencies}"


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
        show("1,000 small jobs from 50 clients", burst(api)[1])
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
        show("1,000 small jobs from 50 clients", burst(api)[1])
        show("A worker's memory", f"{worker.handle.memory_info().rss / 2**20:.0f} MB")
        lists(api, postgres.url)


def reading() -> None:
    print("Three clients read a valuation of 30,000 contracts, three times each")
    with tempfile.TemporaryDirectory() as folder, Postgres() as postgres:
        for name, url in ("SQLite", f"sqlite:///{folder}/gaprisk.db"), ("PostgreSQL", postgres.url):
            with Api(environment(database_url=url)) as api:
                address = store_large_valuation(api.ready().client, url)
                routes = {"whole": "", "a sorted page": "/contracts?sort=gap_fee", "CSV": "/csv"}
                for what, route in routes.items():
                    show(f"{name}, {what}", health_while_reading(api, address + route))


def health_while_reading(api: Api, path: str) -> str:
    def read(encoding: str) -> list[float]:
        def once() -> None:
            with api.client.stream("GET", path, headers={"Accept-Encoding": encoding}) as response:
                sizes.append(sum(map(len, response.raise_for_status().iter_raw())))

        return [timed(once) for _ in range(3)]

    sizes: list[int] = []
    waits = []
    with ThreadPoolExecutor(3) as pool:
        readers = [pool.submit(read, encoding) for encoding in ("identity", "identity", "gzip")]
        while not all(reader.done() for reader in readers):
            waits.append(timed(lambda: api.client.get("/health/live").raise_for_status()))
            time.sleep(0.02)
    each = statistics.median(seconds for reader in readers for seconds in reader.result())
    return (
        f"slowest /health/live {max(waits):.2f} s, API at most {peak_megabytes(api):.0f} MB; "
        f"{max(sizes) / 1e6:.1f} MB ({min(sizes) / 1e6:.1f} in gzip) in {each:.1f} s"
    )


def soak(jobs: int = 500, seconds: float = 300) -> None:
    """The faults stop after `seconds`, if jobs are left by then. What has not ended as long again is lost."""
    print("A soak: a worker is killed, or Redis is emptied, every few seconds")
    chance, faults, said = random.Random(1), Counter[str](), Counter[str]()
    requests = [large() if number % 100 == 0 else SMALL | {"seed": number} for number in range(jobs)]
    with ExitStack() as stack:
        postgres, redis = stack.enter_context(Postgres()), stack.enter_context(Redis())
        env = environment(
            database_url=migrated(postgres.url), broker_url=redis.url, threads=1, lease_seconds=3
        )
        workers = [stack.enter_context(Process(gaprisk("worker"), env)) for _ in range(2)]
        api = stack.enter_context(Api(env)).ready(workers=2)
        run_job(api.client, PATH, SMALL)

        def note(worker: Process) -> None:
            said.update(
                line["job_id"] for line in worker.log_lines() if line["message"] == "The job succeeded"
            )

        def unfinished() -> bool:
            return any(api.client.get(f"{PATH}?status={each}").json()["items"] for each in UNFINISHED)

        ids: list[str] = []
        deadline = time.monotonic() + seconds
        while len(ids) < jobs or (unfinished() and time.monotonic() < deadline):
            ids += [api.client.post(PATH, json=each).json()["id"] for each in requests[len(ids) :][:20]]
            time.sleep(chance.uniform(0, 1))
            victim = chance.choice(workers)
            # One that is still starting holds no task, and killing it again would only stop all work.
            if chance.random() < 0.5 and "The job succeeded" in victim.output():
                victim.kill()
                note(victim)
                victim.start()
                faults["kills"] += 1
            else:
                redis.client.flushall()
                faults["flushes"] += 1
            time.sleep(chance.uniform(1, 3))
        deadline = time.monotonic() + seconds
        while unfinished() and time.monotonic() < deadline:
            time.sleep(1)
        for worker in workers:
            note(worker)
        results = [api.client.get(f"{PATH}/{id}").json() for id in ids]
    right = sum(
        job["status"] == "succeeded" and figures(job["result"]) == expected(request)
        for job, request in zip(results, requests, strict=False)
    )
    ends = dict(Counter(job["error"]["code"] if job["error"] else job["status"] for job in results))
    show(f"{faults['kills']} kills, {faults['flushes']} flushes", str(ends))
    show("With the engine's own bits; ended twice", f"{right} of {jobs}; {sum(n > 1 for n in said.values())}")


def against(folder: str, turns: int = 2) -> None:
    """Both services run at once and work in turns, so that they meet the same load."""
    for mode in "embedded", "celery":
        print(f"1,000 small jobs from 50 clients, {mode}")
        with ExitStack() as stack:
            sites = {"there": start(stack, mode, {"PYTHONPATH": folder}), "here": start(stack, mode, {})}
            totals = {name: [0.0, 0.0] for name in sites}
            for name in [*sites, *reversed(sites)] * (turns // 2):
                before = processor_seconds(sites[name])
                seconds, summary = burst(sites[name][0])
                used = processor_seconds(sites[name]) - before
                totals[name] = [totals[name][0] + seconds, totals[name][1] + used]
                show(name, f"{summary}, {used:.1f} s of processor time")
            ratios = [here / there for here, there in zip(totals["here"], totals["there"], strict=True)]
            show("Here over there: time, processor time", f"{ratios[0]:.2f}, {ratios[1]:.2f}")


def start(stack: ExitStack, mode: str, variables: dict[str, str]) -> list[Any]:
    """The API, and then the other processes of a service that is warm and idle."""
    if mode == "embedded":
        env, others = environment(data_dir=stack.enter_context(tempfile.TemporaryDirectory())) | variables, []
    else:
        others = [stack.enter_context(Postgres()), stack.enter_context(Redis())]
        env = environment(database_url=others[0].url, broker_url=others[1].url, threads=1) | variables
        subprocess.run(gaprisk("migrate"), env=env, check=True, capture_output=True)
        others += [stack.enter_context(Process(gaprisk("worker"), env)) for _ in range(2)]
    api = stack.enter_context(Api(env)).ready(workers=2 if others else 1)
    burst(api, jobs=50)
    return [api, *others]


def processor_seconds(processes: list[Process]) -> float:
    handles = [each for process in processes for each in (process.handle, *process.handle.children())]
    total = 0.0
    for handle in handles:
        with suppress(psutil.NoSuchProcess):
            total += sum(handle.cpu_times()[:4])
    return total


if __name__ == "__main__":
    parts = {"embedded": embedded, "celery": celery, "reading": reading, "soak": soak}
    for part in sys.argv[1:] or parts:
        against(part.removeprefix("against=")) if part.startswith("against=") else parts[part]()
