"""From pydantic's errors to JSON pointers into the body that the user sent."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Result
from gaprisk.engine.core.spec import field

Steps = tuple[str | int, ...]

_HINTS: dict[str | None, str] = {
    "needs_simulation": " Use a simulation (POST /v1/simulations) for this case.",
    "needs_simulated_sweep": " A sweep job (POST /v1/sweeps) runs simulations on shared paths instead.",
    "needs_calendar": " Simulations are at POST /v1/simulations.",
}


class FieldError(Result):
    """One fault in a request."""

    pointer: str = field("A JSON pointer into the body, or the name of a parameter.", "/contract/maturity")
    detail: str = field("What is wrong, and what to change.", "Input should be greater than 0.")
    code: str | None = field("A stable name for the cause, if it has one.", "needs_simulation", default=None)


def fault(pointer: str, detail: str, code: str | None = None) -> FieldError:
    """A fault as the API tells it: the engine knows no routes, so the one to use is added here."""
    return FieldError(pointer=printable(pointer), detail=printable(detail + _HINTS.get(code, "")), code=code)


def field_error(error: Mapping[str, Any], location: Sequence[str | int], body: Any = None) -> FieldError:
    """Describe one of pydantic's errors. Given the body, the pointer is freed of the tags of unions."""
    kind, context, steps = error["type"], error.get("ctx", {}), tuple(location)
    if body is not None:
        # For a missing field, the input is the object that lacks it.
        present, absent = (steps[:-1], steps[-1:]) if kind == "missing" else (steps, ())
        steps = _without_tags(present, body, error.get("input")) + absent
    pointer = as_pointer(steps)
    cause = context.get("error")
    detail = str(cause) if isinstance(cause, ValueError) else error["msg"]
    if isinstance(cause, InputError):
        pointer += cause.pointer
    elif kind in ("union_tag_invalid", "union_tag_not_found") and context["discriminator"].startswith("'"):
        tag = context["discriminator"].strip("'")
        pointer += f"/{tag}"
        choices = context.get("expected_tags")
        detail = f"The {tag} must be one of {choices}" if choices else "This field is required"
    elif kind == "missing":
        detail = "This field is required" if steps else "The request needs a JSON body"
    elif kind == "extra_forbidden":
        detail = "There is no such field. Check its spelling and its place"
    elif kind in ("model_type", "model_attributes_type", "dict_type"):
        detail = "Input should be an object"
    elif kind == "tuple_type":
        detail = "Input should be a list"
    elif kind == "too_short":
        detail = f"This needs {context['min_length']} or more items"
    elif kind == "too_long":
        detail = f"This takes at most {context['max_length']:,} items"
    elif kind == "string_pattern_mismatch" and steps == ("cursor",):
        detail = "Give the `next_cursor` of the page before, or leave it out"
    return fault(
        pointer, detail[:2000].rstrip(".") + ".", cause.code if isinstance(cause, InputError) else None
    )


def as_pointer(steps: Steps) -> str:
    return "".join("/" + str(step)[:200].replace("~", "~0").replace("/", "~1") for step in steps)


def is_echo(error: Mapping[str, Any]) -> bool:
    """Pydantic drops a list's faulty items, and then calls the list too short as well."""
    return error["type"] == "too_short" and len(error["input"]) >= error["ctx"]["min_length"]


def printable(text: str) -> str:
    """Text that can be encoded, even if it quotes half of a surrogate pair."""
    return text.encode(errors="backslashreplace").decode()


def _without_tags(steps: Steps, body: Any, culprit: Any) -> Steps:
    # A tag can equal a field's name, so take the reading that ends at the value that pydantic blames.
    readings = list(_readings(steps, body))
    return next((path for path, value in readings if value is culprit), readings[0][0])


def _readings(steps: Steps, value: Any) -> Iterator[tuple[Steps, Any]]:
    """Each way to follow the steps into the value, skipping some as tags. The most literal comes first."""
    if not steps:
        yield (), value
        return
    step: Any = steps[0]
    in_list = isinstance(value, list) and isinstance(step, int) and step < len(value)
    if in_list or (isinstance(value, dict) and step in value):
        for path, end in _readings(steps[1:], value[step]):
            yield (step, *path), end
    if not in_list:
        yield from _readings(steps[1:], value)
