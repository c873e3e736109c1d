"""What a webhook receives, and what the notification routes answer."""

from datetime import datetime
from typing import Any

from gaprisk.app.core.fields import EXAMPLE_ID
from gaprisk.app.notifications.tables import DeliveryStatus, EventType, Notification
from gaprisk.engine.core.results import Result
from gaprisk.engine.core.spec import field

_MOMENT = "2026-01-06T01:31:00Z"


class NotificationEvent(Result):
    """The body of a webhook."""

    id: str = field("The notification's id. It is the same at each attempt.", EXAMPLE_ID)
    type: EventType = field("What happened.", "limit.breached")
    timestamp: datetime = field("When it happened, in UTC.", _MOMENT)
    title: str = field("One line for a person.", "Nightly: a limit is breached on 2026-01-06")
    message: str = field("The rest, as plain text.", "gap_fee is 52,300, above its limit of 50,000.")
    data: dict[str, Any] = field("For a program: the run, and the limits concerned.", {})


class NotificationDelivery(Result):
    """How sending to one destination stands."""

    destination: str = field("Its kind, and its place in the operator's setting.", "webhook 1")
    status: DeliveryStatus = field("Failed: no more attempts will be made.", "delivered")
    attempts: int = field("How many have begun.", 1)
    next_attempt_at: datetime | None = field("In UTC. Null unless it is pending.", None)
    delivered_at: datetime | None = field("In UTC.", _MOMENT)
    error: str | None = field("Why the last attempt failed.", None)


class NotificationState(NotificationEvent):
    """A notification, and where it has gone."""

    deliveries: list[NotificationDelivery] = field("One for each destination, once a worker has seen it.", [])


def as_event(notification: Notification) -> NotificationEvent:
    fields = {name: getattr(notification, name) for name in ("id", "type", "title", "message", "data")}
    return NotificationEvent(**fields, timestamp=notification.created_at)


def shown(notification: Notification) -> NotificationState:
    deliveries = [
        NotificationDelivery.model_validate(each, from_attributes=True) for each in notification.deliveries
    ]
    return NotificationState(**dict(as_event(notification)), deliveries=deliveries)
