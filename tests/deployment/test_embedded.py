"""`gaprisk serve` on its own, as a real process."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from gaprisk.app.simulations.examples import HAWKES
from tests.support.processes import Api, environment, free_port, gaprisk
from tests.support.service import eventually, refusal, run_job
from tests.support.simulations import SMALL, expected, figures, large
from tests.support.valuations import peak_megabytes, store_large_valuation

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def _api(tmp_path_factory):
    expected(large())
    folder = tmp_path_factory.mktemp("data")
    with Api(environment(data_dir=folder, threads=1, lease_seconds=2)) as api:
        api.database_url = f"sqlite:///{folder}/gaprisk.db"
        yield api


@pytest.fixture
def api(_api):
    if _api.handle.poll() is not None:
        _api.restart()
    return _api.ready()


def under_way(api):
    address = api.client.post("/v1/simulations", json=large()).headers["location"]
    job = eventually(lambda: (job := api.client.get(address).json())["progress"] and job)
    assert job["status"] == "running"
    return address


def check(api, address):
    job = api.ready().client.get(address, headers={"Prefer": "wait=200"}).json()
    assert job["status"] == "succeeded"
    assert figures(job["result"]) == expected(large())


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_examples_run(api):
    def run(*command):
        env = environment(url=api.url) | {"no_proxy": "127.0.0.1"}
        return subprocess.run(command, env=env, check=True, capture_output=True, text=True).stdout

    job = json.loads(run("sh", EXAMPLES / "simulate.sh"))
    assert json.loads((EXAMPLES / "simulation.json").read_text()) == HAWKES
    assert f"{job['result']['price']['gap_fee']['value']:.6f}" in run(sys.executable, EXAMPLES / "engine.py")
    fees = [float(line.split()[1]) for line in run(sys.executable, EXAMPLES / "client.py").splitlines()[1:]]
    assert len(fees) == 4
    assert fees == sorted(fees)


def test_three_clients_read_a_large_valuation_in_little_memory(api):
    address = store_large_valuation(api.client, api.database_url)
    paths = [address] * 3 + [f"{address}/contracts?sort=gap_fee&limit=3"]
    with ThreadPoolExecutor() as pool:
        *bodies, page = pool.map(lambda path: api.client.get(path).raise_for_status().content, paths)
    assert bodies[0] == bodies[1] == bodies[2]
    assert len(bodies[0]) > 45e6
    assert json.loads(page)["total"] == 30_000
    assert peak_megabytes(api) < 600


def test_the_worker_killed(api):
    address = under_way(api)
    api.handle.children()[0].kill()
    check(api, address)


def test_a_frozen_worker_is_replaced(api):
    address = under_way(api)
    frozen = api.handle.children()[0]
    frozen.suspend()
    eventually(lambda: has_ended(frozen))
    check(api, address)


def test_readiness_fails_while_the_disk_is_full(api):
    # To SQLite, a limit on the size of files is a disk that has no more room.
    limits = api.handle.rlimit(psutil.RLIMIT_FSIZE)
    api.handle.rlimit(psutil.RLIMIT_FSIZE, (4096, limits[1]))
    try:
        refusal(api.client.post("/v1/simulations", json=SMALL), 503)
        assert "disk is full" in refusal(api.client.get("/health/ready"), 503)[""]
        assert api.client.get("/v1/jobs").is_success
    finally:
        api.handle.rlimit(psutil.RLIMIT_FSIZE, limits)
    run_job(api.ready().client, "/v1/simulations", SMALL)


def test_the_whole_service_killed(api):
    address = under_way(api)
    api.restart()
    check(api, address)


def test_the_api_alone_killed_leaves_no_worker_behind(api):
    address = under_way(api)
    (worker,) = api.handle.children()
    api.handle.kill()
    eventually(lambda: has_ended(worker), 20)
    api.restart()
    check(api, address)


def test_a_graceful_stop_answers_those_who_wait(api):
    (worker,) = api.handle.children()
    endless = SMALL | {"paths": 10**9, "label": "endless"}
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(
            api.client.post, "/v1/simulations", json=endless, headers={"Prefer": "wait=200"}
        )
        eventually(lambda: api.client.get("/v1/jobs?label=endless&status=running").json()["items"])
        api.handle.terminate()
        assert (waiting.result().status_code, waiting.result().json()["status"]) == (202, "running")
    assert api.handle.wait(30) == 0
    assert has_ended(worker)


@pytest.mark.parametrize(
    ("arguments", "settings", "words"),
    [
        (["serve", "--host", "0.0.0.0", "--port", "0"], {}, "gaprisk keys create"),
        (["worker"], {}, "GAPRISK_BROKER_URL"),
        (
            ["serve"],
            {"broker_url": f"rediss://:secret@127.0.0.1:{free_port()}?ssl_cert_reqs=no"},
            "ssl_cert_reqs",
        ),
        (["serve"], {"threads": "none"}, "GAPRISK_THREADS"),
        (
            ["migrate"],
            {"database_url": f"mysql://user:secret@127.0.0.1:{free_port()}/db"},
            "SQLite or PostgreSQL",
        ),
    ],
)
def test_a_bad_set_up_gets_one_line(tmp_path, arguments, settings, words):
    env = environment(data_dir=tmp_path, log_level="error", **settings)
    ended = subprocess.run(gaprisk(*arguments), env=env, capture_output=True, text=True, timeout=100)
    assert ended.returncode == 1
    (line,) = ended.stderr.splitlines()
    assert words in line
    assert "secret" not in line
