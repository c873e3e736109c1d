"""HTTP with a key, retries that cannot do anything twice, and typed errors."""

import json
import random
import re
import time
import uuid
from collections.abc import Iterator
from typing import Any

import httpx

from gaprisk.client.errors import AccessError, NotFoundError, ServiceError, UnavailableError, refusal

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 30.0
_PAGE = 1000
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_PASSING = (429, 502, 503, 504)


def open_http(url: str, key: str | None, timeout: float) -> httpx.Client:
    key = (key or "").strip()
    if not re.fullmatch("[!-~]*", key):
        raise AccessError("The API key holds a character that no key has.")
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
    except httpx.InvalidURL as error:
        raise ServiceError(f"The service's address cannot be read: {error}.") from None
    if address.scheme not in ("http", "https") or not address.host:
        raise ServiceError("Give the service's address as http://host:port or https://host.")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    return httpx.Client(base_url=address, headers=headers, timeout=timeout)


def once(key: str | None = None) -> dict[str, str]:
    """The header with which a job or an upload can be sent again, and is still stored once."""
    return {"Idempotency-Key": key or str(uuid.uuid4())}


class Connection:
    def __init__(self, http: httpx.Client, retries: int) -> None:
        self.http, self.retries = http, retries

    def call(self, method: str, path: str, body: Any = None, **details: Any) -> Any:
        """The answer's JSON, or None if it has none. `path` is under /v1, and `details` go to httpx."""
        if body is not None:
            headers = {"Content-Type": "application/json", **details.get("headers", {})}
            details |= {"content": json.dumps(body), "headers": headers}
        response = self.send(method, path, **details)
        if response.status_code == 204:
            return None
        if (answer := _object_in(response)) is None:
            raise ServiceError(_stranger(response), response.status_code)
        return answer

    def items(self, path: str, limit: int | None = None, **query: Any) -> Iterator[Any]:
        """The entries of a list, through all its pages, or the first `limit`."""
        count = 0
        while limit is None or count < limit:
            size = _PAGE if limit is None else min(_PAGE, limit - count)
            page = self.call("GET", path, params=query | {"limit": size})
            yield from page["items"]
            count, query["cursor"] = count + len(page["items"]), page["next_cursor"]
            if page["next_cursor"] is None:
                return

    def send(
        self, method: str, path: str, params: dict[str, Any] | None = None, **details: Any
    ) -> httpx.Response:
        path = path.strip("/").removeprefix("v1/")
        params = {name: value for name, value in (params or {}).items() if value is not None}
        repeatable = (
            method != "POST"
            or "Idempotency-Key" in details.get("headers", {})
            or path.startswith("analytics/")
            or path.endswith(("/cancel", "/pause", "/resume"))
        )
        attempt, may_have_acted = 0, False
        while True:
            pause = min(_FIRST_PAUSE * 2**attempt, _LONGEST_PAUSE) * random.uniform(0.75, 1.25)
            try:
                response = self.http.request(method, f"/v1/{path}", params=params or None, **details)
            except httpx.RequestError as cause:
                error: ServiceError = UnavailableError(f"The service cannot be reached: {cause}.")
                error.__cause__, did_nothing = cause, isinstance(cause, _NEVER_SENT)
            else:
                if response.is_success:
                    return response
                problem = _object_in(response) or _stranger(response)
                error = refusal(problem, response.status_code, response.headers.get("X-Request-ID"))
                if method == "DELETE" and may_have_acted and isinstance(error, NotFoundError):
                    return httpx.Response(204)
                if response.status_code not in _PASSING:
                    raise error
                did_nothing = response.status_code == 429
                if (after := response.headers.get("Retry-After", "")).isdecimal():
                    pause = max(pause, min(float(after), _LONGEST_PAUSE))
            if not (repeatable or did_nothing):
                raise UnavailableError(
                    f"{error} The request may have been carried out, so it was not sent again.", error.status
                ) from error
            if attempt >= self.retries:
                raise error
            attempt, may_have_acted = attempt + 1, may_have_acted or not did_nothing
            time.sleep(pause)


def _object_in(response: httpx.Response) -> dict[str, Any] | None:
    try:
        answer = response.json()
    except ValueError:
        return None
    return answer if isinstance(answer, dict) else None


def _stranger(response: httpx.Response) -> str:
    return f"{response.url.host} answered {response.status_code}, but not as gaprisk does. Check the URL."
