"""Slips in a query: a name that was plainly meant for a real parameter, or a value that cannot match.

Ignoring one would answer another question with a 200. Other extra parameters, such as a cache-buster, pass.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from difflib import SequenceMatcher, get_close_matches
from typing import get_origin

from fastapi import Request
from fastapi.dependencies.models import Dependant
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from gaprisk.app.core.pointers import as_pointer
from gaprisk.engine.core.errors import InputError

_SYNONYMS = {
    "as_of": "date day",
    "cursor": "next_cursor next page page_token offset skip",
    "end": "to until before end_date end_time date_to to_date",
    "figure": "metric metrics measure figure_name",
    "format": "fmt output",
    "kind": "type job_kind job_type",
    "label": "name",
    "level": "confidence confidence_level quantile percentile alpha",
    "limit": "count size page_size per_page max max_results top",
    "name": "label",
    "start": "from since after begin start_date start_time date_from from_date",
    "status": "state job_status run_status",
    "stress": "scenario stress_name",
    "type": "kind event event_type",
    "version": "revision rev edition version_id version_number book_version dataset_version",
}
"""What other APIs call our parameters."""
_FILTERS = ("status", "label", "name", "start", "end", "as_of", "format")
"""Some of our lists take these, so a client may expect it of the others."""
_PARTS = ("v", "version", "run", "run_id", "start", "end")
"""With one of these a DELETE was meant for a part of its record, and must not take the whole."""
_NEUTRAL = {("page", "1"), ("offset", "0"), ("skip", "0"), ("format", "json")}
"""These ask for what is done anyway."""
_LONGEST_NAME = 40


async def refuse_slips(request: Request) -> None:
    """A dependency of every route."""
    if not request.query_params:
        return
    declared = declared_parameters(request)
    given: dict[str, set[str]] = {}
    for name, value in request.query_params.multi_items():
        given.setdefault(name, set()).add(value)
    absent = [name for name in declared if name not in given]
    for name, values in given.items():
        if name in declared:
            if len(values) > 1 and get_origin(declared[name].annotation) not in (list, tuple, set):
                raise InputError(as_pointer((name,)), "This is given twice, with different values. Keep one.")
        elif request.method == "DELETE" and (name in _PARTS or _meant(name, absent)):
            advice = (
                f"It takes `{'`, `'.join(declared)}`." if declared else "It removes all that its path names."
            )
            raise InputError(as_pointer((name,)), f"This route has no such parameter. {advice}")
        elif all(not value or (name, value) in _NEUTRAL for value in values):
            continue
        elif meant := _meant(name, absent):
            raise InputError(as_pointer((name,)), f"There is no such parameter. Did you mean `{meant}`?")
        elif name in _FILTERS and "cursor" in declared:
            raise InputError(f"/{name}", f"This list has no such parameter. It takes {', '.join(declared)}.")


def check_choice(pointer: str, value: object, choices: Iterable[object], refusal: str) -> None:
    """Refuse a value that is not among choices known only at run time. None stands for leaving it out."""
    choices = list(dict.fromkeys(choices))
    if value in choices:
        return
    names = [str(choice) for choice in choices if choice is not None]
    advice = f"Give one of: {', '.join(names)}." if names else "Leave it out."
    if isinstance(value, str) and (close := get_close_matches(value.lower(), names, 1, 0.8)):
        advice = f"Did you mean `{close[0]}`? {advice}"
    raise InputError(pointer, f"{refusal} {advice}")


def check_period(start: date | None, end: date | None) -> None:
    if start and end and end < start:
        raise InputError("/end", f"The period ends on {end}, before its start, {start}.")


def declared_parameters(request: Request) -> dict[str, FieldInfo]:
    """The query parameters that the request's route takes."""
    return dict(_parameters(request.scope["route"].dependant))


def _parameters(dependant: Dependant) -> Iterator[tuple[str, FieldInfo]]:
    for parameter in dependant.query_params:
        annotation = parameter.field_info.annotation
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            yield from ((each.alias or name, each) for name, each in annotation.model_fields.items())
        else:
            yield parameter.alias, parameter.field_info
    for dependency in dependant.dependencies:
        yield from _parameters(dependency)


def _meant(name: str, candidates: Collection[str]) -> str | None:
    if len(name) > _LONGEST_NAME:
        return None
    typed = _letters(name)
    for candidate in candidates:
        if typed in map(_letters, [candidate, *_SYNONYMS.get(candidate, "").split()]):
            return candidate
    return next((candidate for candidate in candidates if _is_typo(typed, _letters(candidate))), None)


def _letters(name: str) -> str:
    """So that asOf, AS-OF and as_of[] are all as_of."""
    return re.sub("[^a-z0-9]", "", name.lower())


def _is_typo(typed: str, real: str) -> bool:
    """Cut short, or with one letter added, dropped, changed or swapped. A long name may differ by more."""
    if len(typed) < 3:
        return False
    if real.startswith(typed) or (len(real) >= 8 and SequenceMatcher(None, typed, real).ratio() >= 0.85):
        return True
    head = _shared_start(typed, real)
    tail = _shared_start(typed[head:][::-1], real[head:][::-1])
    wrong, right = typed[head : len(typed) - tail], real[head : len(real) - tail]
    # In three letters, one change makes another word: env is no slip for end.
    changed = len(wrong) == len(right) == 1 and len(real) > 3
    return changed or len(wrong + right) == 1 or (len(wrong) == 2 and wrong == right[::-1])


def _shared_start(first: str, second: str) -> int:
    return sum(first[:length] == second[:length] for length in range(1, min(len(first), len(second)) + 1))
