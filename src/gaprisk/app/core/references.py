"""What refers to what. A record that another refers to is never deleted, by hand or by retention."""

from collections.abc import Iterable

from sqlalchemy import String, delete, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from gaprisk.app.core.database import Base, Record
from gaprisk.app.core.problems import Problem


class Link(Base):
    """The owner needs the target. Ids are unique across tables, so either may be any kind of record."""

    __tablename__ = "links"

    owner_id: Mapped[str] = mapped_column(String(36), primary_key=True)
    target_id: Mapped[str] = mapped_column(String(36), primary_key=True, index=True)
    owner_kind: Mapped[str]


def link(session: Session, owner_kind: str, owner_id: str, target_ids: Iterable[str]) -> None:
    """Record that the owner refers to these. `Service.submit` does so for jobs."""
    for target_id in set(target_ids):
        session.merge(Link(owner_id=owner_id, target_id=target_id, owner_kind=owner_kind))


def unlink(session: Session, owner_id: str) -> None:
    """Forget all that the owner refers to."""
    session.execute(delete(Link).where(Link.owner_id == owner_id))


def delete_unused(session: Session, record: Record, what: str) -> None:
    """Delete a record and its links, or answer 409 if another refers to it. `what` names its kind."""
    table = type(record)
    # The lock waits for any transaction that has just looked the record up in order to refer to it.
    session.execute(select(table.id).where(table.id == record.id).with_for_update())
    if users := session.scalars(select(Link).where(Link.target_id == record.id).limit(4)).all():
        names = ", ".join(f"{user.owner_kind} {user.owner_id}" for user in users[:3])
        more = " and others" if len(users) > 3 else ""
        raise Problem(409, f"This {what} is used by {names}{more}. Delete what uses it first.")
    unlink(session, record.id)
    session.execute(delete(table).where(table.id == record.id))
