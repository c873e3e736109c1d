"""JSON answers that may be large: they are sent a slice at a time, and carry an ETag."""

import hashlib
from collections.abc import AsyncIterator, Iterator
from typing import Annotated, Any
from weakref import WeakValueDictionary

from anyio.lowlevel import checkpoint
from fastapi import Header, Response
from fastapi.responses import StreamingResponse

IfNoneMatch = Annotated[
    str | None,
    Header(
        alias="If-None-Match",
        description="The `ETag` of an earlier answer. If nothing has changed, the answer is an empty 304.",
    ),
]
NOT_MODIFIED: dict[int | str, dict[str, Any]] = {304: {"description": "It still has the given ETag."}}

_SLICE = 256 * 1024


class JsonBody:
    """Pieces of text that are JSON when joined. Making one reads them all, so do it on a thread."""

    def __init__(self, *pieces: str) -> None:
        self._pieces, self.length = pieces, 0
        digest = hashlib.sha256()
        for data in self._slices():
            digest.update(data)
            self.length += len(data)
        # Weak, since it stands for the compressed form too.
        self.etag = f'W/"{digest.hexdigest()[:32]}"'

    def response(self, if_none_match: str | None = None, status: int = 200) -> Response:
        headers = {"ETag": self.etag, "Cache-Control": "private, no-cache"}
        held = {tag.strip().removeprefix("W/") for tag in (if_none_match or "").split(",")}
        if held & {"*", self.etag.removeprefix("W/")}:
            return Response(None, 304, headers)
        if self.length <= _SLICE:
            return Response("".join(self._pieces), status, headers, "application/json")
        headers["Content-Length"] = str(self.length)
        shared = _being_sent.setdefault(self.etag, self)
        return StreamingResponse(shared._stream(), status, headers, "application/json")

    def _slices(self) -> Iterator[bytes]:
        for piece in self._pieces:
            for start in range(0, len(piece), _SLICE):
                yield piece[start : start + _SLICE].encode()

    async def _stream(self) -> AsyncIterator[bytes]:
        for data in self._slices():
            yield data
            await checkpoint()


_being_sent: WeakValueDictionary[str, JsonBody] = WeakValueDictionary()
"""However many clients read one answer, and however slowly, it is in memory once."""
