"""Records that keep every upload as a numbered version: their tables, and the routes that they share."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Generic, TypeVar

from fastapi import APIRouter, Path, Query
from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Mapped, Session, mapped_column

from gaprisk.app.core.database import Base, Record, now
from gaprisk.app.core.fields import EXAMPLE_ID
from gaprisk.app.core.lists import Page, PageRequest
from gaprisk.app.core.problems import Problem, documented, not_found
from gaprisk.app.core.references import delete_unused
from gaprisk.app.jobs.inputs import Inputs
from gaprisk.app.service import CurrentService
from gaprisk.engine.core.errors import InputError

RecordId = Annotated[str, Path(description="The id that the first upload gave.", examples=[EXAMPLE_ID])]
VersionNumber = Annotated[int | None, Query(ge=1, lt=2**31, description="By default, the newest.")]
MISSING = documented({404: "There is no such id or version."})


class Versioned(Record):
    """A transaction that adds a version locks this row first."""

    __abstract__ = True

    name: Mapped[str | None] = mapped_column(index=True)
    newest_version: Mapped[int] = mapped_column(default=0)


class Version(Base):
    """All that a record held at one time. A row never changes."""

    __abstract__ = True

    record_id: Mapped[str]
    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False, sort_order=1)
    created_at: Mapped[datetime] = mapped_column(default=now)
    summary: Mapped[dict[str, Any]]
    """What the API shows, so that lists need not unpack the content."""
    content: Mapped[bytes] = mapped_column(deferred=True)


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
            raise InputError(pointers[1], f"The {self.noun}'s newest version is {record.newest_version}.")
        return record, version

    def add(self, session: Session, record: Owner, summary: BaseModel, content: bytes) -> Shown:
        """The next version of a record that is new or locked."""
        session.add(record)
        session.flush()
        record.newest_version += 1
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

    def add_routes(self, router: APIRouter) -> None:
        """Read, delete, and list the versions."""
        noun, table, schema = self.noun, self.table, self.schema
        in_use = MISSING | documented({409: f"Something else refers to this {noun}."})

        @router.get(
            "/{id}", name=f"read_{noun}", summary=f"Read a {noun}", responses=MISSING, response_model=schema
        )
        def read(id: RecordId, service: CurrentService, version: VersionNumber = None) -> Any:
            with service.database.read() as session:
                return self.shown(*self.find(session, id, version))

        @router.delete(
            "/{id}", name=f"delete_{noun}", summary=f"Remove a {noun}", status_code=204, responses=in_use
        )
        def delete(id: RecordId, service: CurrentService) -> None:
            """Every version goes."""
            with service.database.write() as session:
                delete_unused(session, self.find(session, id)[0], noun)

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
                record, newest = self.find(session, id)
                query = select(table).where(
                    table.record_id == id, table.number < int(cursor or newest.number + 1)
                )
                rows = session.scalars(query.order_by(table.number.desc()).limit(limit + 1)).all()
            items = [self.shown(record, version) for version in rows[:limit]]
            return {"items": items, "next_cursor": str(rows[limit - 1].number) if rows[limit:] else None}
