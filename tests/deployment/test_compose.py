"""The compose file's own commands, settings and health checks, as plain processes on loopback."""

import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import yaml
from sqlalchemy import text

from tests.support.databases import connect
from tests.support.processes import Api, Postgres, Process, Redis, environment, free_port, gaprisk
from tests.support.service import run_job
from tests.support.simulations import SMALL, expected, figures

ROOT = Path(__file__).parents[2]


def services(replacements):
    """The file with its variables at their defaults, and its containers' addresses replaced."""
    source = re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", (ROOT / "docker-compose.yml").read_text())
    for old, new in replacements.items():
        assert old in source
        source = source.replace(old, new)
    return yaml.safe_load(source)["services"]


def command(words):
    program, *arguments = words[1:] if words[0] == "CMD" else words
    return {"gaprisk": gaprisk(), "python": [sys.executable]}[program] + arguments


def test_only_the_api_is_published_and_only_on_loopback():
    ports = {name: service["ports"] for name, service in services({}).items() if "ports" in service}
    assert ports == {"api": ["127.0.0.1:8000:8000"]}
    assert re.search(r"^USER [1-9]", (ROOT / "Dockerfile").read_text(), re.MULTILINE)


def test_the_services_work_together():
    with ExitStack() as stack:
        postgres, redis, port = stack.enter_context(Postgres()), stack.enter_context(Redis()), free_port()
        stack_services = services(
            {
                "postgres:5432": f"127.0.0.1:{urlsplit(postgres.url).port}",
                "redis:6379": urlsplit(redis.url).netloc,
                "0.0.0.0": "127.0.0.1",
                "8000": str(port),
            }
        )
        with connect(postgres.url) as database, database.engine.connect() as connection:
            create = text(f"CREATE DATABASE {stack_services['postgres']['environment']['POSTGRES_DB']}")
            connection.execution_options(isolation_level="AUTOCOMMIT").execute(create)

        def env(name):
            # With polling all but off, only a message through Redis and Celery can start a job.
            given = {variable: value or "" for variable, value in stack_services[name]["environment"].items()}
            return environment(poll_seconds=3600) | given | {"no_proxy": "127.0.0.1"}

        def succeeds(name, words):
            return subprocess.run(command(words), env=env(name), capture_output=True).returncode == 0

        assert succeeds("migrate", stack_services["migrate"]["command"])
        assert not succeeds("worker", stack_services["worker"]["healthcheck"]["test"])
        stack.enter_context(Process(command(stack_services["worker"]["command"]), env("worker")))
        api = stack.enter_context(
            Api(env("api"), command=command(stack_services["api"]["command"]), port=port)
        )
        api.ready(workers=1)
        assert all(succeeds(name, stack_services[name]["healthcheck"]["test"]) for name in ("api", "worker"))
        assert figures(run_job(api.client, "/v1/simulations", SMALL)["result"]) == expected(SMALL)
        assert api.client.get("/v1/jobs", headers={"Host": f"api:{port}"}).status_code == 200
        # Both ends find the broker again.
        redis.kill()
        api.until(lambda: api.health().get("broker") == "down")
        redis.restart()
        api.until(lambda: api.health().get("broker") == "ok")
        run_job(api.client, "/v1/simulations", SMALL)
