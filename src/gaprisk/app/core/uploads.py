"""A file posted as the raw body, under any content type, or as a part of a form."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import anyio
from fastapi import Request
from pydantic import BaseModel
from starlette.datastructures import UploadFile
from starlette.requests import ClientDisconnect

from gaprisk.app.core.pointers import FieldError, field_error, is_echo
from gaprisk.app.core.problems import MAX_ERRORS, Problem, invalid
from gaprisk.engine.core.errors import InputError
from gaprisk.files.books.reader import DocumentError
from gaprisk.files.tables.table import MAX_BYTES, FileError, RowErrors, as_text, printable

Query = TypeVar("Query", bound=BaseModel)
Answer = TypeVar("Answer")

BODY_LIMIT = MAX_BYTES + 2**16  # Room for a form's own text.
_BINARY = {"type": "string", "format": "binary"}
# Reading takes many times a file's size in memory, so only a few files are read at once.
_READERS = anyio.CapacityLimiter(2)
_BACKLOG = 30


def file_body(csv_example: str, json_example: Any) -> dict[str, Any]:
    """A route's `openapi_extra`."""
    form = {"type": "object", "properties": {"file": _BINARY}, "required": ["file"]}
    content = {
        "multipart/form-data": {"schema": form},
        "text/csv": {"schema": {"type": "string"}, "example": csv_example},
        "application/json": {"schema": {"type": ["object", "array"]}, "example": json_example},
        "application/octet-stream": {"schema": _BINARY},
    }
    return {"requestBody": {"required": True, "content": content}}


@dataclass(frozen=True)
class Upload:
    data: bytes
    filename: str | None
    fields: dict[str, str]
    sent_as_form: bool = False

    def options(self, query: Query) -> Query:
        """A form's other fields count as if they were in the query."""
        return type(query).model_validate(query.model_dump(exclude_unset=True) | self.fields)

    async def read(self, work: Callable[[], Answer]) -> Answer:
        """Do the work on one of a few threads that serve nothing else."""
        if _READERS.statistics().tasks_waiting >= _BACKLOG:
            raise Problem(429, "Too many files are being read.", headers={"Retry-After": "5"})
        try:
            return await anyio.to_thread.run_sync(work, limiter=_READERS)
        except RowErrors as error:
            raise invalid([FieldError(pointer="/file", detail=detail) for detail in error.details]) from error
        except DocumentError as error:
            faults = [each for each in error.errors if not is_echo(each)][:MAX_ERRORS]
            raise invalid([field_error(each, each["loc"], error.body) for each in faults]) from error
        except InputError as error:
            one_line = b"\n" not in self.data and b"\r" not in self.data
            if self.sent_as_form and one_line and not self.data.startswith((b"{", b"[")):
                raise FileError("The file came as one line. With curl, use --data-binary, not -d.") from error
            raise


async def receive(request: Request) -> Upload:
    content_type = request.headers.get("content-type", "").lower()
    try:
        body = await request.body()
    except ClientDisconnect as error:
        raise Problem(400, "The upload was cut short.") from error
    if not body:
        raise FileError("The file is empty. Send it as the request's body, or as the part `file` of a form.")
    if not (content_type.startswith("multipart/form-data") and body[:100].lstrip().startswith(b"--")):
        return Upload(body, None, {}, content_type.startswith("application/x-www-form-urlencoded"))
    try:
        form = await request.form(max_files=2, max_fields=30, max_part_size=BODY_LIMIT)
    except (ValueError, LookupError) as error:
        raise Problem(400, "The form is malformed.") from error
    try:
        parts = form.multi_items()
        files = [part for name, part in parts if name == "file" or isinstance(part, UploadFile)]
        if len(files) != 1:
            raise FileError(f"The form holds {len(files)} files. Send one, as the part `file`.")
        fields = {name: part for name, part in parts if name != "file" and isinstance(part, str)}
        if isinstance(files[0], str):
            return Upload(files[0].encode(errors="replace"), None, fields)
        return Upload(await files[0].read(), as_text(printable(files[0].filename or ""), 120) or None, fields)
    finally:
        await form.close()
