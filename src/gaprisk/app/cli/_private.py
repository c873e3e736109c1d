"""The whole service on a temporary database, called within this process, so that it opens no port."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import httpx
from anyio.from_thread import BlockingPortal, start_blocking_portal

from gaprisk.app.jobs.notifiers import JobNotifier, LocalWorker


class _InProcess(httpx.BaseTransport):
    """httpx can call an application only from asynchronous code."""

    def __init__(self, app: Any, portal: BlockingPortal) -> None:
        self._transport = httpx.ASGITransport(app, raise_app_exceptions=False)
        self._portal = portal

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        response = self._portal.call(self._transport.handle_async_request, request)
        return httpx.Response(response.status_code, content=self._portal.call(response.aread))


@contextmanager
def private_service(worker: bool) -> Iterator[httpx.Client]:
    """A client of a service that ends with the block, and leaves nothing behind."""
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="gaprisk-"))
        # The worker is a child process, which takes its settings from the environment.
        stack.enter_context(
            _environment(
                GAPRISK_DATABASE_URL=f"sqlite:///{folder}/gaprisk.db",
                GAPRISK_BROKER_URL="",
                GAPRISK_ALLOWED_HOSTS="",
                GAPRISK_LOG_LEVEL="error",
            )
        )
        # It starts first, so that its imports and ours overlap.
        notifier = stack.enter_context(closing(LocalWorker() if worker else JobNotifier()))

        from gaprisk.app.api import create_app
        from gaprisk.app.core.schema import migrate
        from gaprisk.app.core.settings import Settings
        from gaprisk.app.features import job_kinds
        from gaprisk.app.service import Service

        service = Service(Settings(), job_kinds(), notifier)
        migrate(stack.enter_context(closing(service.database)))
        transport = _InProcess(create_app(service), stack.enter_context(start_blocking_portal()))
        stack.callback(service.stopping.set)
        yield stack.enter_context(httpx.Client(transport=transport, base_url="http://localhost"))


@contextmanager
def _environment(**values: str) -> Iterator[None]:
    before = dict(os.environ)
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            del os.environ[name]
        os.environ.update(before)
