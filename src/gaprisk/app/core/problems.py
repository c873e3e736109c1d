"""Errors as RFC 9457 problem documents."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from sqlalchemy.exc import InterfaceError, InternalError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from starlette.exceptions import HTTPException

from gaprisk.app.core.pointers import FieldError, fault, field_error, is_echo, printable
from gaprisk.engine.core.errors import InputError, NumericalError
from gaprisk.engine.core.results import Result
from gaprisk.engine.core.spec import field

MEDIA_TYPE = "application/problem+json"
MAX_ERRORS = 20
DATABASE_ERRORS = (OperationalError, InterfaceError, InternalError, PoolTimeout)
"""The database cannot be reached just now."""
INPUT_ERRORS = (InputError, NumericalError, ValidationError)
"""What the engine raises on purpose."""

_PLAINER = {
    "Not Found": "There is no such route. /docs lists them all.",
    "Method Not Allowed": "This route does not take that method. /docs lists those that it does.",
    "There was an error parsing the body": "The body cannot be read: it is not UTF-8, it is nested too "
    "deeply, or it holds a number with thousands of digits.",
}

log = logging.getLogger(__name__)


class ProblemDocument(Result):
    """Why a request was refused (RFC 9457)."""

    type: str = field("Always about:blank: the status is the type.", "about:blank", default="about:blank")
    title: str = field("The name of the status.", "Unprocessable Entity")
    status: int = field("The HTTP status.", 422)
    detail: str = field("The cause, and what to change.", "/contract/maturity: This field is required.")
    errors: list[FieldError] = field("The fields at fault, for a 422.", [], default=[])
    code: str | None = field("That of the first fault in `errors`, if it has one.", None, default=None)


class Problem(HTTPException):
    """Raise this to refuse a request. For a fault in one field, raise `InputError`."""

    def __init__(
        self,
        status: int,
        detail: str,
        *,
        errors: Sequence[FieldError] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(status, printable(detail), headers)
        self.errors = list(errors)

    def response(self) -> Response:
        status, code = HTTPStatus(self.status_code), self.errors[0].code if self.errors else None
        body = ProblemDocument(
            title=status.phrase, status=status, detail=self.detail, errors=self.errors, code=code
        )
        return Response(body.model_dump_json(), self.status_code, self.headers, MEDIA_TYPE)


def not_found(what: str, id: str) -> Problem:
    return Problem(404, f"There is no {what} with the id {id[:200]!r}.")


def invalid(errors: Sequence[FieldError]) -> Problem:
    """The 422 for these faults."""
    errors = list(dict.fromkeys(errors))
    detail = " ".join(f"{e.pointer}: {e.detail}" if e.pointer else e.detail for e in errors[:3])
    return Problem(422, detail, errors=errors)


def as_problem(error: Exception) -> Problem:
    """What to tell the user about an error."""
    match error:
        case Problem():
            return error
        case HTTPException():
            return Problem(error.status_code, _PLAINER.get(error.detail, error.detail), headers=error.headers)
        case RequestValidationError():
            return _bad_request(error)
        case InputError():
            return invalid([fault(error.pointer, error.detail, error.code)])
        case NumericalError():
            return invalid([fault("", str(error), error.code)])
        case ValidationError() if error.errors()[0]["type"] == "finite_number":
            return as_problem(NumericalError("A figure is not finite. Use less extreme parameters."))
        case ValidationError():
            return invalid([field_error(each, each["loc"]) for each in _faults(error)])
    if isinstance(error, DATABASE_ERRORS):
        log.warning("The database cannot be used: %s", getattr(error, "orig", error))
        name = getattr(getattr(error, "orig", None), "sqlite_errorname", "")
        cause = ": its disk is full or failing" if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")) else ""
        detail = f"The database cannot be used just now{cause}. Try again."
        return Problem(503, detail, headers={"Retry-After": "2"})
    return Problem(500, "The service has a fault. Its log holds the cause, under this X-Request-ID.")


def _faults(error: ValidationError | RequestValidationError) -> list[Any]:
    errors = list(error.errors()[:MAX_ERRORS])
    return [each for each in errors if not is_echo(each)] or errors


def _bad_request(error: RequestValidationError) -> Problem:
    errors = _faults(error)
    if errors[0]["type"] == "json_invalid":
        detail = f"The body is not JSON: {errors[0]['ctx']['error']}, at character {errors[0]['loc'][-1]}."
        return invalid([FieldError(pointer="", detail=detail)])
    if isinstance(error.body, bytes):
        return Problem(415, "Send the body as JSON, with the header Content-Type: application/json.")
    in_parameters = [field_error(e, e["loc"][1:2]) for e in errors if e["loc"][0] != "body"]
    in_body = [field_error(e, e["loc"][1:], error.body) for e in errors if e["loc"][0] == "body"]
    return invalid(in_parameters + in_body)


def handle_errors(app: FastAPI) -> None:
    async def respond(_request: Request, error: Exception) -> Response:
        return as_problem(error).response()

    for kind in (HTTPException, RequestValidationError, *INPUT_ERRORS, *DATABASE_ERRORS):
        app.add_exception_handler(kind, respond)


def documented(descriptions: Mapping[int | str, str]) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`, for the statuses with which it may refuse."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDocument"}}}
    return {status: {"description": text, "content": content} for status, text in descriptions.items()}
