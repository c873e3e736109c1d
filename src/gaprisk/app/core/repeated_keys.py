"""A JSON body that gives a key twice is refused, since the parser would silently keep the last value."""

import json
from collections import Counter
from typing import Any

from fastapi import Request

from gaprisk.app.core.pointers import Steps, as_pointer
from gaprisk.engine.core.errors import InputError


class _Repeated(str):
    """Stands for an object that gives this key twice."""


async def refuse_repeated_keys(request: Request) -> None:
    """A dependency of every route. Those that read files have no declared body, and are left alone."""
    if getattr(request.scope.get("route"), "body_field", None) is None:
        return
    if steps := _repeated_key(await request.body()):
        raise InputError(as_pointer(steps), f"The key {str(steps[-1])[:60]!r} is given twice. Keep one.")


def _repeated_key(body: bytes) -> Steps | None:
    repeated = False

    def read_object(pairs: list[tuple[str, Any]]) -> dict[str, Any] | _Repeated:
        nonlocal repeated
        members = dict(pairs)
        if len(members) == len(pairs):
            return members
        repeated = True
        return _Repeated(Counter(key for key, _ in pairs).most_common(1)[0][0])

    try:
        document = json.loads(body, object_pairs_hook=read_object)
        return _steps_to_repeated(document) if repeated else None
    except (ValueError, RecursionError):
        # Validation refuses such a body, and says why.
        return None


def _steps_to_repeated(value: Any) -> Steps | None:
    if isinstance(value, _Repeated):
        return (str(value),)
    if isinstance(value, dict | list):
        for step, member in value.items() if isinstance(value, dict) else enumerate(value):
            if steps := _steps_to_repeated(member):
                return (step, *steps)
    return None
