"""The routes that every versioned record has, and the course of an upload."""

import hashlib
import re
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Path, Query, Request, Response
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from gaprisk.app.core import uploads
from gaprisk.app.core.fields import EXAMPLE_ID
from gaprisk.app.core.lists import Page
from gaprisk.app.core.problems import Problem, documented
from gaprisk.app.service import CurrentService, Service
from gaprisk.app.versions.store import Shown, Versions
from gaprisk.app.versions.tables import UploadKey
from gaprisk.engine.core.errors import InputError

RecordId = Annotated[str, Path(description="The id that the first upload gave.", examples=[EXAMPLE_ID])]
VersionNumber = Annotated[int | None, Query(ge=1, lt=2**31, description="By default, the newest.")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        max_length=255,
        pattern="^[ -~]*$",
        description="Your own unique text. Sending it again returns the first answer and stores nothing.",
    ),
]
MISSING = documented({404: "There is no such id or version."})
REFUSED = documented(
    {
        409: "The version that this Idempotency-Key made has been withdrawn.",
        413: "The file is too large.",
        429: "Too many files are being read.",
    }
)
_NAMES_A_VERSION = re.compile("version|number", re.IGNORECASE)

Store = Callable[[Session], tuple[Shown, bool]]
"""Stores what was read. It gives the answer, and whether that is a new version."""


async def receive_version(
    versions: Versions[Any, Shown],
    read: Callable[[uploads.Upload, uploads.Query], Store[Shown]],
    query: uploads.Query,
    id: str | None,
    key: str | None,
    request: Request,
    response: Response,
    service: Service,
) -> Shown:
    """Take an upload for the record `id`, or for a new one. `read` runs outside any transaction."""
    upload = await uploads.receive(request)
    options, address = upload.options(query), f"/v1/{versions.noun}s" + (f"/{id}" if id else "")

    def work() -> tuple[Any, bool]:
        digest = hashlib.sha256(options.model_dump_json(exclude_defaults=True).encode())
        digest.update(upload.data if key else b"")
        entry = UploadKey(address=address, key=key, fingerprint=digest.hexdigest())
        with service.database.read() as session:
            if first := _first_answer(session, versions, entry):
                return first
        store = read(upload, options)
        try:
            with service.database.write() as session:
                answer: Any
                answer, entry.is_new = store(session)
                if key:
                    entry.record_id, entry.number = answer.id, answer.version
                    session.add(entry)
            return answer, entry.is_new
        except IntegrityError:
            # Another upload with the same key has just committed.
            with service.database.read() as session:
                if first := _first_answer(session, versions, entry):
                    return first
            raise

    answer, is_new = await upload.read(work)
    response.status_code = 201 if is_new else 200
    location = f"{address}?version={answer.version}" if id else f"{address}/{answer.id}"
    response.headers["Location"] = request.scope.get("root_path", "") + location
    return answer


def _first_answer(
    session: Session, versions: Versions[Any, Shown], entry: UploadKey
) -> tuple[Shown, bool] | None:
    first = session.get(UploadKey, (entry.address, entry.key)) if entry.key else None
    if first is None:
        return None
    made = f"version {first.number} of {versions.noun} {first.record_id}"
    if first.fingerprint != entry.fingerprint:
        raise InputError(
            "/Idempotency-Key", f"This key made {made} from another file or options. Use a new key."
        )
    if session.get(versions.table, (first.record_id, first.number)) is None:
        raise Problem(409, f"This Idempotency-Key made {made}, which has been withdrawn. Use a new key.")
    return versions.shown(*versions.find(session, first.record_id, first.number)), first.is_new


async def _refuse_misplaced_version(request: Request) -> None:
    """A version that is not heard would remove them all."""
    others = set(request.query_params) - {"version", "api-version"}
    body = await anext(request.stream(), b"")
    if any(_NAMES_A_VERSION.search(text) for text in (*others, body.decode("latin-1"))):
        raise InputError("/version", "Name the version to withdraw in the query, as in ?version=3.")


def add_version_routes(router: APIRouter, versions: Versions[Any, Any]) -> None:
    """Read, delete, and list the versions."""
    noun, schema = versions.noun, versions.schema
    in_use = MISSING | documented({409: f"Something else refers to it, or it is the {noun}'s only version."})

    @router.get(
        "/{id}", name=f"read_{noun}", summary=f"Read a {noun}", responses=MISSING, response_model=schema
    )
    def read(id: RecordId, service: CurrentService, version: VersionNumber = None) -> Any:
        with service.database.read() as session:
            return versions.shown(*versions.find(session, id, version))

    @router.delete(
        "/{id}",
        name=f"delete_{noun}",
        summary=f"Remove a {noun}",
        status_code=204,
        responses=in_use,
        dependencies=[Depends(_refuse_misplaced_version)],
    )
    def delete(
        id: RecordId,
        service: CurrentService,
        version: Annotated[int | None, Query(ge=1, lt=2**31, description="Withdraw this one alone.")] = None,
    ) -> None:
        """Every version goes, unless `version` names one. Its number is never used again."""
        with service.database.write() as session:
            if version is None:
                versions.delete(session, id)
            else:
                versions.withdraw(session, id, version)

    @router.get(
        "/{id}/versions",
        name=f"list_{noun}_versions",
        summary=f"List a {noun}'s versions",
        responses=MISSING,
        response_model=Page.__class_getitem__(schema),
    )
    def list_versions(
        id: RecordId,
        service: CurrentService,
        limit: Annotated[int, Query(ge=1, le=1000, description="The most items to return.")] = 50,
        cursor: Annotated[
            str, Query(pattern="^[0-9]{0,9}$", description="The last page's `next_cursor`.")
        ] = "",
    ) -> Any:
        with service.database.read() as session:
            record, newest = versions.find(session, id)
            rows = versions.before(session, id, int(cursor or newest.number + 1), limit + 1)
        items = [versions.shown(record, version) for version in rows[:limit]]
        return {"items": items, "next_cursor": str(rows[limit - 1].number) if rows[limit:] else None}
