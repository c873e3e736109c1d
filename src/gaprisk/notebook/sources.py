"""How the warnings of a fit or a file reach the figures that rest on it.

The model, history or contract notes its source beside its fields, where it changes neither equality nor
JSON. A public function gathers the notes from its arguments, and adds them to its result's warnings.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import SOURCE
from gaprisk.files.tables.dates import today
from gaprisk.views.fits import warning_from

Thing = TypeVar("Thing")

_FRESH_DAYS = 5
_ONLY_A_START = ("start", "warm_start")  # A search does not rest on the fit that it starts from.


class Source(NamedTuple):
    warnings: tuple[Caveat, ...]
    as_of: date | None = None  # Of a book's values.


def noted(thing: Thing, source: Source) -> Thing:
    if source.warnings or source.as_of:
        vars(thing)[SOURCE] = source
    return thing


def is_fit(thing: Any) -> bool:
    return isinstance(thing, BaseModel) and {"model", "converged"} <= type(thing).model_fields.keys()


def model_of(fit: Any) -> Any:
    """The fit's model, which from now on carries the fit's warnings."""
    codes = [each.code for each in getattr(fit, "warnings", ())]
    warning = warning_from(fit.family, fit.converged, codes)
    return noted(fit.model, Source((Caveat(**warning),) if warning else ()))


def with_warnings(result: Any, more: list[Caveat]) -> Any:
    """The result with these added to its own. If it is a fit, its model carries them all on."""
    if more and isinstance(result, BaseModel) and hasattr(result, "warnings"):
        result = result.model_copy(update={"warnings": list(dict.fromkeys([*result.warnings, *more]))})
    if is_fit(result):
        for fit in [*(getattr(result, "ranking", None) or ()), result]:
            model_of(fit)
    return result


def inherited(arguments: Any) -> list[Caveat]:
    """The warnings of all that these came from."""
    # A book's contracts all share one source.
    sources = {(id(source), day): source for source, day in _sources(arguments, None)}
    warnings = [warning for source in sources.values() for warning in source.warnings]
    for (_, day), source in sources.items():
        if source.as_of and abs(((day or today()) - source.as_of).days) > _FRESH_DAYS:
            message = (
                f"The book's values are of {source.as_of}, and are used unchanged for {day or today()}. "
                "Give that day's values, or the book's own day as `as_of`."
            )
            warnings.append(Caveat(code="stale_book", message=message))
    return list(dict.fromkeys(warnings))


def _sources(thing: Any, day: date | None) -> Iterator[tuple[Source, date | None]]:
    """Each source, with the `as_of` of the request that holds it."""
    parts: Iterable[Any] = ()
    fields = thing if isinstance(thing, dict) else getattr(thing, "__dict__", {})
    if SOURCE in fields:
        yield fields[SOURCE], day
    elif isinstance(thing, dict | BaseModel):
        if as_of := fields.get("as_of"):
            day = _day(as_of)
        names = fields if isinstance(thing, dict) else type(thing).model_fields
        parts = (fields[name] for name in names if name not in _ONLY_A_START)
    elif isinstance(thing, list | tuple) and thing and not isinstance(thing[0], int | float | date | str):
        parts = thing
    for part in parts:
        if not isinstance(part, int | float | str | None):
            yield from _sources(part, day)


def _day(given: Any) -> date | None:
    try:
        return date.fromisoformat(str(given)[:10])
    except ValueError:
        return None  # The request's own checks will say so.
