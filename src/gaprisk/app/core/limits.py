"""What is refused at the door: bodies that are too large, and addresses that no database can look up."""

from collections.abc import Mapping
from fnmatch import fnmatchcase

from starlette.datastructures import Headers, QueryParams
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gaprisk.app.core.problems import Problem, as_problem
from gaprisk.engine.core.errors import InputError

MEGABYTE = 1 << 20
BODY_LIMIT = 2 * MEGABYTE


class Limits:
    """Middleware. `body_limits` maps path patterns, such as "/v1/datasets*", to their own limit in bytes."""

    def __init__(self, app: ASGIApp, body_limits: Mapping[str, int]) -> None:
        self.app = app
        self.body_limits = body_limits

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        path = route_path(scope)
        limit = next((n for pattern, n in self.body_limits.items() if fnmatchcase(path, pattern)), BODY_LIMIT)
        if problem := _refusal(scope, limit):
            return await problem.response()(scope, receive, send)
        received = 0

        async def counted() -> Message:
            # A chunked body does not state its length.
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise _too_large(limit)
            return message

        return await self.app(scope, counted, send)


def route_path(scope: Scope) -> str:
    """The path as the routes see it."""
    return scope["path"].removeprefix(scope.get("root_path", ""))


def _refusal(scope: Scope, limit: int) -> Problem | None:
    if "\0" in scope["path"]:
        return Problem(404, "No address holds a NUL character.")
    for name, value in QueryParams(scope["query_string"]).multi_items():
        if "\0" in value:
            return as_problem(InputError(f"/{name}", "Text cannot hold a NUL character."))
    length = Headers(scope=scope).get("content-length", "")
    return _too_large(limit) if length.isdecimal() and float(length) > limit else None


def _too_large(limit: int) -> Problem:
    return Problem(413, f"The body is larger than {limit / MEGABYTE:.3g} MB, the limit for this route.")
