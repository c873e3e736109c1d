"""How changes get into the audit log.

A request's entry is added to the first transaction in which it writes. So no route has to remember it, a
change and its entry are stored together or not at all, and a refusal or a replay leaves none.
"""

from collections.abc import AsyncIterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from fastapi import Request
from sqlalchemy import event
from sqlalchemy.orm import ORMExecuteState, Session

from gaprisk.app.audit.tables import Entry
from gaprisk.app.core.database import Record
from gaprisk.app.core.slips import declared_parameters

_CHANGE = "audit_change"


@dataclass
class _Change:
    """What one transaction has written."""

    created_id: str | None = None
    details: dict[str, Any] = field(default_factory=dict)


@dataclass
class _Pending:
    request: Request
    is_recorded: bool = False


_pending: ContextVar[_Pending | None] = ContextVar("audited_request", default=None)


async def record_changes(request: Request) -> AsyncIterator[None]:
    """A dependency of every route."""
    _pending.set(None if request.method in ("GET", "HEAD", "OPTIONS") else _Pending(request))
    try:
        yield
    finally:
        _pending.set(None)


def note_terms(session: Session, *, before: dict[str, Any] | None, after: dict[str, Any] | None) -> None:
    """Add a record's old and new terms to the entry of this transaction."""
    if before != after:
        _change(session).details.update(before=before, after=after)


def record_command(session: Session, action: str, record_id: str, terms: dict[str, Any]) -> None:
    """Add an entry for a change made at the command line, where there is no request."""
    session.add(Entry(action=action, record_id=record_id, details={"after": terms}))


def _change(session: Session) -> _Change:
    return session.info.setdefault(_CHANGE, _Change())


@event.listens_for(Session, "after_flush")
def _note_rows(session: Session, _context: object) -> None:
    if _pending.get() and (session.new or session.deleted or any(map(session.is_modified, session.dirty))):
        change = _change(session)
        for row in session.new:
            if isinstance(row, Record):
                change.created_id = change.created_id or row.id
            elif hasattr(row, "number"):
                change.details["version"] = row.number


@event.listens_for(Session, "do_orm_execute")
def _note_statement(state: ORMExecuteState) -> None:
    if _pending.get() and (state.is_insert or state.is_update or state.is_delete):
        _change(state.session)


@event.listens_for(Session, "before_commit")
def _add_entry(session: Session) -> None:
    pending = _pending.get()
    if pending and not pending.is_recorded and not session.in_nested_transaction():
        session.flush()
        if change := session.info.get(_CHANGE):
            session.add(_entry(pending.request, change))


@event.listens_for(Session, "after_commit")
def _close_entry(session: Session) -> None:
    if (pending := _pending.get()) and _CHANGE in session.info and not session.in_nested_transaction():
        pending.is_recorded = True


def _entry(request: Request, change: _Change) -> Entry:
    # Parameters that the route ignores are left out: one could be a proxy's secret.
    query = {name: request.query_params.get(name) for name in declared_parameters(request)}
    return Entry(
        key=getattr(request.state, "key", None),
        key_id=getattr(request.state, "key_id", None),
        action=request.scope["route"].name,
        record_id=request.path_params.get("id", change.created_id),
        details={
            "method": request.method,
            "path": request.scope["path"],
            "query": {name: value for name, value in query.items() if value},
            "request_id": request.state.request_id,
            "client": request.client and request.client.host,
            "created_id": change.created_id,
            **change.details,
        },
    )
