"""Slow answers and waiting clients must not hold up the rest of the API."""

import asyncio
import threading

import httpx
from fastapi import APIRouter

from gaprisk.app.api import create_app
from gaprisk.app.core.settings import Settings
from gaprisk.app.features import Feature
from gaprisk.app.service import INSTANT_BACKLOG, INSTANT_THREADS, CurrentService, Service
from tests.support import toys


def drive(url, scenario, router=None):
    feature = Feature(routers=[router] if router else [], job_kinds=[toys.TOY])
    service = Service(Settings(database_url=url), feature.job_kinds)

    async def main():
        transport = httpx.ASGITransport(create_app(service, [feature]))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
            await asyncio.wait_for(scenario(client, service), 60)

    asyncio.run(main())
    service.database.close()


def test_more_clients_can_wait_than_there_are_threads_or_connections(database_url):
    async def scenario(client, service):
        job = (await client.post("/v1/toys", json={})).headers["location"]
        waits = [asyncio.create_task(client.get(job, headers={"Prefer": "wait=100"})) for _ in range(100)]
        while len(service.watcher._waiters) < 100:
            await asyncio.sleep(0.01)
        assert service.database.engine.pool.checkedout() <= 1
        await client.post(f"{job}/cancel")
        assert {(await wait).json()["status"] for wait in waits} == {"cancelled"}

    drive(database_url, scenario)


def test_instant_answers_queue_up_to_a_limit(sqlite_url):
    router, gate = APIRouter(), threading.Event()

    @router.get("/v1/slow")
    async def slow(service: CurrentService):
        return await service.instant(lambda _: gate.wait(60))

    async def scenario(client, _):
        accepted = INSTANT_THREADS + INSTANT_BACKLOG
        answers = [asyncio.create_task(client.get("/v1/slow")) for _ in range(accepted + 5)]
        assert (await next(asyncio.as_completed(answers))).status_code == 429
        assert (await client.get("/v1/toys")).status_code == 200
        gate.set()
        assert [(await answer).status_code for answer in answers].count(200) >= accepted

    drive(sqlite_url, scenario, router)
