"""Adding a notification, for the features that have something to tell."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy.orm import Session

from gaprisk.app.notifications.tables import EventType, Notification


def notify(
    session: Session, type: EventType, title: str, lines: Iterable[str], data: dict[str, Any]
) -> Notification:
    """In the transaction of the event itself, so that a crash neither loses it nor tells of it twice."""
    notification = Notification(
        type=type,
        schedule_id=data.get("schedule_id"),
        title=_one_line(title),
        message="\n".join(map(_one_line, lines)),
        data=data,
    )
    session.add(notification)
    return notification


def _one_line(text: str) -> str:
    """Users' text must not add a header to a mail, or a line that seems to be ours."""
    return "".join(character if character.isprintable() else " " for character in text)
