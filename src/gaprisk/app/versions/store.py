"""Finding, adding and withdrawing versions, inside the caller's transaction."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import BaseModel
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from gaprisk.app.core.database import Base
from gaprisk.app.core.lists import Page, PageRequest
from gaprisk.app.core.problems import Problem, not_found
from gaprisk.app.core.references import Link, delete_unused
from gaprisk.app.jobs.inputs import Inputs
from gaprisk.app.versions.tables import UploadKey, Version, Versioned
from gaprisk.engine.core.errors import InputError

Owner = TypeVar("Owner", bound=Versioned)
Shown = TypeVar("Shown", bound=BaseModel)


@dataclass(frozen=True)
class Versions(Generic[Owner, Shown]):
    """One kind of versioned record: its name in messages, its two tables, and how the API shows it."""

    noun: str
    records: type[Owner]
    table: type[Version]
    schema: type[Shown]

    def find(
        self, session: Session, id: str, number: int | None = None, *, lock: bool = False
    ) -> tuple[Owner, Version]:
        """By default the newest version, or a 404."""
        record = session.get(self.records, id, with_for_update={"key_share": True} if lock else None)
        if record is None:
            raise not_found(self.noun, id)
        version = session.get(self.table, (id, number or record.newest_version))
        if version is None:
            raise Problem(404, f"There is no version {number}. The newest is {record.newest_version}.")
        return record, version

    def named(
        self, inputs: Inputs, id: str, number: int | None, pointers: tuple[str, str]
    ) -> tuple[Owner, Version]:
        """As `find`, for a request that refers to it: a 422 at the pointer of the id or of the number."""
        record = inputs.find(self.records, id, pointers[0], self.noun)
        version = inputs.session.get(self.table, (id, number or record.newest_version))
        if version is None:
            detail = (
                f"There is no version {number}. The {self.noun}'s newest version is {record.newest_version}."
            )
            raise InputError(pointers[1], detail)
        return record, version

    def add(self, session: Session, record: Owner, summary: BaseModel, content: bytes) -> Shown:
        """The next version of a record that is new or locked."""
        session.add(record)
        session.flush()
        record.newest_version = max(record.newest_version, record.highest_withdrawn or 0) + 1
        version = self.table(
            record_id=record.id,
            number=record.newest_version,
            summary=summary.model_dump(mode="json"),
            content=content,
        )
        session.add(version)
        session.flush()
        return self.shown(record, version)

    def shown(self, record: Owner, version: Version) -> Shown:
        own = {"version": version.number, "created_at": version.created_at}
        return self.schema.model_validate(vars(record) | version.summary | own)

    def newest(self, session: Session, paging: PageRequest, **filters: str) -> Page[Shown]:
        """A page of records, each at its newest version. An empty filter lets all through."""
        records, table = self.records, self.table
        query = select(records).filter_by(**{name: value for name, value in filters.items() if value})
        page = paging.fetch(session, records, query, lambda record: record.id)
        newest = (table.record_id == records.id) & (table.number == records.newest_version)
        both = select(records, table).join(table, newest).where(records.id.in_(page.items))
        items = [self.shown(*row) for row in session.execute(both.order_by(records.id.desc()))]
        return Page(items=items, next_cursor=page.next_cursor)

    def before(self, session: Session, id: str, number: int, limit: int) -> list[Version]:
        """The versions under this number, newest first."""
        query = select(self.table).filter_by(record_id=id).where(self.table.number < number)
        return list(session.scalars(query.order_by(self.table.number.desc()).limit(limit)))

    def oldest(self, session: Session, id: str) -> Version:
        query = select(self.table).filter_by(record_id=id).order_by(self.table.number)
        return session.scalars(query.limit(1)).one()

    def delete(self, session: Session, id: str) -> None:
        delete_unused(session, self.find(session, id)[0], self.noun)
        session.execute(delete(UploadKey).filter_by(record_id=id))

    def withdraw(self, session: Session, id: str, number: int) -> None:
        """Delete one version, or answer 409 if a request names it or there is no other."""
        # The lock waits for any transaction that has just looked the record up in order to refer to it.
        session.get(self.records, id, with_for_update=True)
        record, version = self.find(session, id, number)
        if user := next(_users(session, self.noun, id, number), None):
            raise Problem(409, f"Version {number} is used by {user}. Delete what uses it first.")
        if number == record.newest_version:
            if not (earlier := self.before(session, id, number, 1)):
                raise Problem(
                    409, f"This is the only version. To remove the {self.noun}, leave `version` out."
                )
            record.newest_version = earlier[0].number
        record.highest_withdrawn = max(number, record.highest_withdrawn or 0)
        session.delete(version)


def _users(session: Session, noun: str, id: str, number: int) -> Iterator[str]:
    """The jobs and schedules that name this version. Links name only the record, so their requests tell."""
    for table in Base.metadata.tables.values():
        for column in (table.c[name] for name in ("request", "definition") if name in table.c):
            linked = select(Link.owner_kind, Link.owner_id, column).join(table, table.c.id == Link.owner_id)
            for kind, owner_id, request in session.execute(linked.where(Link.target_id == id)):
                if _names(request, noun, id, number):
                    yield f"{kind} {owner_id}"


def _names(node: Any, noun: str, id: str, number: int) -> bool:
    if isinstance(node, dict):
        if node.get(f"{noun}_id") == id:
            return number in (node.get("version"), node.get(f"{noun}_version"))
        node = list(node.values())
    return isinstance(node, list) and any(_names(each, noun, id, number) for each in node)
