"""The check of each request's key or, while the service is open, of the site that it comes from."""

import ipaddress
import socket
from urllib.parse import urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from gaprisk.app.access.keys import find_key, keys_are_required
from gaprisk.app.core.limits import route_path
from gaprisk.app.core.problems import DATABASE_ERRORS, Problem, as_problem
from gaprisk.app.core.settings import Settings
from gaprisk.app.service import Service

GUARDED = ("/v1", "/metrics")
"""The rest holds no data: health, the API docs and static files."""


class Guard:
    """Middleware."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and route_path(scope).startswith(GUARDED):
            try:
                await run_in_threadpool(_admit, scope["app"].state.service, scope)
            except (Problem, *DATABASE_ERRORS) as error:
                return await as_problem(error).response()(scope, receive, send)
        return await self.app(scope, receive, send)


def _admit(service: Service, scope: Scope) -> None:
    headers = Headers(scope=scope)
    scheme, _, token = headers.get("authorization", "").partition(" ")
    secret = (token if scheme.lower() == "bearer" else headers.get("x-api-key", "")).strip()
    with service.database.read() as session:
        key = find_key(session, secret) if secret else None
        is_open = key is None and not keys_are_required(session)
    if key:
        # For the request's log line and its entry in the audit log.
        scope["state"].update(key=key.name, key_id=key.id)
    if is_open:
        _check_host(headers, service.settings)
        _check_origin(headers, service.settings)
    elif key is None:
        detail = (
            "This API key is unknown or revoked."
            if secret
            else "Send the header Authorization: Bearer <key>."
        )
        raise Problem(401, detail, headers={"WWW-Authenticate": "Bearer"})
    elif key.role == "read_only" and not _only_reads(service, scope["method"], route_path(scope)):
        raise Problem(403, "This API key is read-only.")


def _only_reads(service: Service, method: str, path: str) -> bool:
    """Instant answers are posted, but they store nothing."""
    jobs = tuple(f"/v1/{kind.path}/" for kind in service.kinds.values())
    is_instant = method == "POST" and path.startswith("/v1/analytics/") and not f"{path}/".startswith(jobs)
    return is_instant or method in ("GET", "HEAD", "OPTIONS")


def _check_host(headers: Headers, settings: Settings) -> None:
    """Another site can point its own name at this machine, and its pages then count as ours."""
    name = _host_name(headers.get("host", "localhost"))
    if name == "localhost" or _is_address(name) or {name, "*"} & set(settings.allowed_hosts):
        return
    # No outsider can own a name without a dot, such as a container's.
    if settings.allow_anonymous and name and ("." not in name or name == socket.gethostname().lower()):
        return
    raise Problem(
        403,
        f"With no API key, the service does not answer to the name {name[:200]!r}. "
        "Create a key, or add the name to GAPRISK_ALLOWED_HOSTS.",
    )


def _check_origin(headers: Headers, settings: Settings) -> None:
    origin = headers.get("origin", "").lower()
    if origin:
        is_ours = origin.partition("://")[2] == headers.get("host", "").lower()
        allowed = is_ours or bool({origin, "*"} & set(settings.cors_origins))
    else:
        # Browsers send no Origin for an image or a script. Following a link is harmless.
        is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        allowed = not is_foreign or headers.get("sec-fetch-dest") == "document"
    if not allowed:
        raise Problem(403, "A page on another site cannot use this service. See GAPRISK_CORS_ORIGINS.")


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
