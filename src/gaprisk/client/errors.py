"""What a call to the service can raise."""

from collections.abc import Mapping
from typing import Any

from gaprisk.engine.core.errors import InputError, NumericalError


class ServiceError(Exception):
    """The base of every error of a `Client`.

    `status` is the HTTP status, if an answer came. `errors` lists the faults, each with a `pointer` and a
    `detail`. `request_id` finds the request in the service's log.
    """

    def __init__(
        self, problem: Mapping[str, Any] | str, status: int | None = None, request_id: str | None = None
    ) -> None:
        self.problem: dict[str, Any] = {"detail": problem} if isinstance(problem, str) else dict(problem)
        self.status, self.request_id = status, request_id
        self.errors: list[dict[str, Any]] = list(self.problem.get("errors") or ())
        first = self.errors[0] if self.errors else {}
        self.pointer: str = first.get("pointer", "")
        self.detail: str = first.get("detail") or str(self.problem.get("detail", self.problem))
        self.code: str | None = first.get("code") or self.problem.get("code")
        Exception.__init__(self, "\n".join(self.lines))

    @property
    def lines(self) -> list[str]:
        """One for each fault."""
        return [f"{e['pointer']}: {e['detail']}".removeprefix(": ") for e in self.errors] or [self.detail]

    def __reduce__(self) -> Any:
        return type(self), (self.problem, self.status, self.request_id), vars(self)


class InvalidRequestError(ServiceError, InputError):
    """The request or the file was refused. It is an `InputError`, as without a service."""


class AccessError(ServiceError):
    """The key is missing, wrong or read-only."""


class NotFoundError(ServiceError, LookupError):
    """There is no such record or route."""


class ConflictError(ServiceError):
    """The record is in use, or not in a state for this."""


class UnavailableError(ServiceError):
    """The service could not be reached, or stayed too busy, through every retry."""


class JobError(ServiceError):
    """A job or a scheduled run failed, or was cancelled. `job_id` names it."""

    job_id: str


class _InvalidJobError(JobError, InputError):
    pass


class _NumericalJobError(JobError, NumericalError):
    pass


_BY_STATUS: dict[int, type[ServiceError]] = {
    **dict.fromkeys([400, 413, 415, 422], InvalidRequestError),
    **dict.fromkeys([401, 403], AccessError),
    404: NotFoundError,
    409: ConflictError,
    **dict.fromkeys([429, 502, 503, 504], UnavailableError),
}
_BY_CODE: dict[str, type[JobError]] = {
    "invalid_input": _InvalidJobError,
    "numerical_error": _NumericalJobError,
}


def refusal(problem: Mapping[str, Any] | str, status: int, request_id: str | None) -> ServiceError:
    return _BY_STATUS.get(status, ServiceError)(problem, status, request_id)


def failure(job: Mapping[str, Any]) -> JobError:
    """For a job or a run that ended without a result."""
    problem = job["error"] or {
        "code": job["status"],
        "detail": f"The {job.get('kind', 'run')} was cancelled.",
    }
    error = _BY_CODE.get(problem["code"], JobError)(problem)
    error.job_id = job["id"]
    return error
