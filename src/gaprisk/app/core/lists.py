"""Lists, newest first, a page at a time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query, Request
from sqlalchemy import Select
from sqlalchemy.orm import Session

from gaprisk.app.core.database import Record
from gaprisk.engine.core.results import Result
from gaprisk.engine.core.spec import field

Item = TypeVar("Item")
Row = TypeVar("Row", bound=Record)


class Page(Result, Generic[Item]):
    """A part of a list, newest first."""

    items: list[Item] = field("Newest first.", [])
    next_cursor: str | None = field("Pass it as `cursor` for the next page. Null on the last.", None)


@dataclass(frozen=True)
class PageRequest:
    """The page that a client asks for."""

    limit: int
    cursor: str | None
    limit_is_given: bool = False

    def fetch(
        self, session: Session, table: type[Row], query: Select[Any], show: Callable[[Row], Item]
    ) -> Page[Item]:
        """The page of a query over `table`, with each row turned into an item by `show`."""
        if self.cursor:
            query = query.where(table.id < self.cursor)
        rows = session.scalars(query.order_by(table.id.desc()).limit(self.limit + 1)).all()
        next_cursor = rows[self.limit - 1].id if len(rows) > self.limit else None
        return Page(items=[show(row) for row in rows[: self.limit]], next_cursor=next_cursor)

    def all_rows(self, session: Session, table: type[Row], query: Select[Any]) -> Iterable[Row]:
        """For a file, which cannot say that more follows: only a limit that the client gave cuts it short."""
        if self.cursor:
            query = query.where(table.id < self.cursor)
        query = query.order_by(table.id.desc()).limit(self.limit if self.limit_is_given else None)
        return session.scalars(query.execution_options(yield_per=200))


async def _page_request(
    request: Request,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items to return.")] = 50,
    cursor: Annotated[
        str | None,
        Query(
            pattern="^([0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12})?$",
            description="The `next_cursor` of the page before.",
        ),
    ] = None,
) -> PageRequest:
    return PageRequest(limit, cursor, bool(request.query_params.get("limit")))


Paging = Annotated[PageRequest, Depends(_page_request)]
"""As a route's parameter, it adds `limit` and `cursor` to the query."""
