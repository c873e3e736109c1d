"""The service behind PgBouncer, and with a broker that speaks TLS."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest
import trustme

from gaprisk.app.core.settings import Settings
from gaprisk.app.jobs.broker import Broker
from gaprisk.app.jobs.queues import NEW, WHOLE, Ticket
from tests.support.databases import migrated
from tests.support.processes import Api, PgBouncer, Postgres, Process, Redis, environment, free_port, gaprisk
from tests.support.service import eventually, run_job
from tests.support.simulations import SMALL, expected, figures


class TlsRedis(Redis):
    """Its certificate is for 127.0.0.1, from an authority that nobody knows. `client` uses a plain port."""

    def __init__(self, folder):
        authority, key, port = trustme.CA(), folder / "server.pem", free_port()
        authority.cert_pem.write_to_path(folder / "authority.pem")
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(key)
        super().__init__(
            "--tls-port", port, "--tls-cert-file", key, "--tls-key-file", key, "--tls-auth-clients", "no"
        )
        self.url, self.trust = f"rediss://127.0.0.1:{port}/0", f"?ssl_ca_certs={folder / 'authority.pem'}"


@pytest.fixture
def redis(tmp_path):
    with TlsRedis(tmp_path) as redis:
        yield redis


def start(stack, **settings):
    env = environment(threads=1, **settings)
    worker = stack.enter_context(Process(gaprisk("worker"), env))
    return stack.enter_context(Api(env)).ready(workers=1), worker


def test_jobs_run_through_pgbouncer_and_a_trusted_broker(redis):
    with ExitStack() as stack:
        bouncer = stack.enter_context(PgBouncer(stack.enter_context(Postgres())))
        # With polling all but off, only a message can start a job.
        settings = {"broker_url": redis.url + redis.trust, "poll_seconds": 3600}
        api, worker = start(stack, database_url=migrated(bouncer.url), **settings)
        with ThreadPoolExecutor(8) as pool:
            jobs = list(pool.map(lambda _: run_job(api.client, "/v1/simulations", SMALL), range(80)))
        assert all(figures(job["result"]) == expected(SMALL) for job in jobs)
        assert "prepared statement" not in api.output() + worker.output()
        assert eventually(api.health)["broker"] == "ok"


def test_an_unknown_certificate_is_refused_and_jobs_still_run(redis, sqlite_url):
    with ExitStack() as stack:
        api, worker = start(stack, database_url=sqlite_url, broker_url=redis.url)
        assert "certificate verify failed" in eventually(lambda: api.health().get("broker_error"))
        assert eventually(api.health).items() >= {"status": "degraded", "broker": "down"}.items()
        assert figures(run_job(api.client, "/v1/simulations", SMALL)["result"]) == expected(SMALL)
        worker.until(lambda: "Cannot connect to rediss" in worker.output())
        assert redis.client.keys() == []


def test_the_host_name_is_checked_unless_the_url_says_not_to(redis):
    misnamed = redis.url.replace("127.0.0.1", "localhost")
    with closing(Broker(Settings(broker_url=misnamed + redis.trust))) as broker:
        assert "Hostname mismatch" in eventually(lambda: broker.fault)
    with closing(Broker(Settings(broker_url=f"{misnamed}?ssl_cert_reqs=none"))) as broker:
        broker.notify([Ticket("a job", WHOLE, NEW)])
        eventually(lambda: redis.client.llen(NEW))
