"""Each request's id, log line and count, and the answer to an error that nothing else caught."""

import logging
import re
import secrets
import time

from prometheus_client import Counter, Histogram, disable_created_metrics
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gaprisk.app.core.limits import route_path
from gaprisk.app.core.logs import log_context
from gaprisk.app.core.problems import as_problem

log = logging.getLogger(__name__)

disable_created_metrics()
REQUESTS = Counter("gaprisk_http_requests", "Requests answered.", ["method", "route", "status"])
DURATIONS = Histogram("gaprisk_http_request_seconds", "Time to answer, waits included.", ["method", "route"])
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
_REQUEST_ID = re.compile(r"[\w.:-]{1,100}", re.ASCII)


class Observer:
    """Middleware."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)
        scope.setdefault("state", {})["request_id"] = request_id
        started, status, path = time.perf_counter(), 0, route_path(scope)

        async def marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers.update({"X-Request-ID": request_id, "X-Content-Type-Options": "nosniff"})
            await send(message)

        with log_context(request_id=request_id):
            try:
                await self.app(scope, receive, marked)
            except ClientDisconnect:
                status = 499
            except Exception as error:
                log.exception("The request raised an error")
                if not status:
                    await as_problem(error).response()(scope, receive, marked)
            return _record(scope, path, status, time.perf_counter() - started)


def _record(scope: Scope, path: str, status: int, seconds: float) -> None:
    # Labels come from fixed sets, so that no client can make the metrics grow.
    method = scope["method"] if scope["method"] in _METHODS else "other"
    route = getattr(scope.get("route"), "path", "other")
    REQUESTS.labels(method, route, status).inc()
    DURATIONS.labels(method, route).observe(seconds)
    is_probe = path.startswith(("/health/", "/metrics")) and status < 400
    fields = {"method": method, "path": path[:500], "status": status, "seconds": round(seconds, 4)}
    if key := scope["state"].get("key"):
        fields["key"] = key
    log.log(logging.DEBUG if is_probe else logging.INFO, "%s %s %d", method, path[:500], status, extra=fields)
