"""Read notifications, send one again, or send a test. No request can name a destination."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from gaprisk.app.core.fields import EXAMPLE_ID
from gaprisk.app.core.lists import Page, Paging
from gaprisk.app.core.problems import documented, not_found
from gaprisk.app.notifications.schemas import NotificationState, shown
from gaprisk.app.notifications.store import notify
from gaprisk.app.notifications.tables import DeliveryStatus, EventType, Notification
from gaprisk.app.service import CurrentService

router = APIRouter(prefix="/v1/notifications", tags=["notifications"])

NotificationId = Annotated[str, Path(description="The notification's id.", examples=[EXAMPLE_ID])]
MISSING = documented({404: "There is no such notification."})


@router.get("", summary="List notifications")
def list_notifications(
    service: CurrentService,
    paging: Paging,
    type: Annotated[Literal[EventType, ""], Query(description="Only those of this type.")] = "",
    schedule_id: Annotated[str, Query(max_length=200, description="Only those of this schedule.")] = "",
    status: Annotated[
        Literal[DeliveryStatus, ""], Query(description="Only those that have a delivery with this status.")
    ] = "",
) -> Page[NotificationState]:
    """They are stored whether or not the operator has set a destination."""
    filters = {"type": type, "schedule_id": schedule_id}
    query = select(Notification).filter_by(**{name: value for name, value in filters.items() if value})
    if status:
        query = query.where(Notification.deliveries.any(status=status))
    with service.database.read() as session:
        return paging.fetch(session, Notification, query, shown)


@router.post("/test", summary="Send a test notification", status_code=202)
def send_test_notification(
    request: Request, response: Response, service: CurrentService
) -> NotificationState:
    """To every destination. Read it at `Location` to see where it has arrived."""
    with service.database.write() as session:
        notification = notify(session, "test", "A test from gaprisk", ["Notifications reach you."], {})
        session.flush()
        response.headers["Location"] = (
            f"{request.scope.get('root_path', '')}{router.prefix}/{notification.id}"
        )
        return shown(notification)


@router.get("/{id}", summary="Read a notification", responses=MISSING)
def read_notification(id: NotificationId, service: CurrentService) -> NotificationState:
    with service.database.read() as session:
        return shown(_find(session, id))


@router.post("/{id}/resend", summary="Send a notification again", status_code=202, responses=MISSING)
def resend_notification(id: NotificationId, service: CurrentService) -> NotificationState:
    """At once, to each of today's destinations that has not had it."""
    with service.database.write() as session:
        notification = _find(session, id, lock=True)
        notification.deliveries = [each for each in notification.deliveries if each.status == "delivered"]
        notification.is_addressed = False
        return shown(notification)


def _find(session: Session, id: str, *, lock: bool = False) -> Notification:
    notification = session.get(Notification, id, with_for_update=lock or None)
    if notification is None:
        raise not_found("notification", id)
    return notification
