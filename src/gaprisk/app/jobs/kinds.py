"""What a feature states in order to add a kind of job."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from fastapi import APIRouter
from pydantic import BaseModel

from gaprisk.app.core.fields import Text
from gaprisk.app.jobs.inputs import Inputs
from gaprisk.engine.core import spec
from gaprisk.engine.core.plan import Plan, Progress


class JobRequest(spec.Spec):
    """The base of every job's request."""

    label: Text | None = spec.field("Your own name for the job. Lists filter on it.", "Fund A", default=None)


Request = TypeVar("Request", bound=JobRequest)

Work = Plan[Any] | Callable[[Progress], BaseModel]
"""A plan, whose parts are spread over workers, or a function that reports its progress now and then."""


def checked_as(question: type[spec.Spec]) -> Callable[[Any, Inputs], Any]:
    """The `freeze` of a request that is the engine's `question`, but for references to calibrations."""

    def freeze(request: Any, inputs: Inputs) -> Any:
        inputs.resolve(request, question)
        return request

    return freeze


@dataclass(frozen=True, kw_only=True)
class JobKind(Generic[Request]):
    """A kind of job. It gets the shared routes under /v1/<path>."""

    name: str
    """The envelope's `kind`, such as "simulation"."""
    path: str
    """Such as "simulations"."""
    description: str
    request: type[Request]
    result: type[BaseModel]
    freeze: Callable[[Request, Inputs], Request]
    """Runs at submission, so it must be quick. It refuses what cannot run, looks up all that the request
    names, and returns the request to store, with whatever could change (a seed, a version) filled in."""
    work: Callable[[Request, Inputs], Work]
    """Runs in a worker, on the stored request. It reads what it needs; what it returns does the computing."""
    bulky: Sequence[str] = ()
    """What lists show as null, such as "result.risk.distribution". A path passes through lists."""
    examples: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    """Requests for the API docs, by title."""
    router: APIRouter | None = None
    """More routes, with paths relative to /v1/<path>, such as "/{id}/csv"."""
    warm_up: Callable[[], object] | None = None
    """Compiles or loads the kind's kernels. Runs when a worker starts."""

    def summarise(self, request: dict[str, Any], result: dict[str, Any] | None) -> dict[str, Any]:
        """The request and the result as lists show them."""
        summary = {"request": request, "result": result}
        for path in self.bulky:
            summary = _without(summary, path.split("."))
        return summary


def _without(value: Any, path: list[str]) -> Any:
    if not path:
        return None
    if isinstance(value, list):
        return [_without(item, path) for item in value]
    if isinstance(value, dict) and path[0] in value:
        return {**value, path[0]: _without(value[path[0]], path[1:])}
    return value
