"""What every worker does each second: address new notifications, and attempt the deliveries that are due.

An attempt is claimed in one transaction and recorded in another, with none open while it is sent. If a worker
dies in between, another repeats the attempt, so a receiver may see one notification twice.
"""

import logging
from collections.abc import Mapping
from datetime import datetime, timedelta

from sqlalchemy import select, update

from gaprisk.app.core.database import now
from gaprisk.app.notifications.channels import DeliveryError, Destination, destinations
from gaprisk.app.notifications.schemas import NotificationEvent, as_event
from gaprisk.app.notifications.tables import Delivery, Notification
from gaprisk.app.service import Service

log = logging.getLogger(__name__)

LEASE = timedelta(minutes=3)
PAUSES = [timedelta(seconds=seconds) for seconds in (5, 30, 120, 600, 1800, *[3600] * 72)]
"""After each failed attempt. Together they outlast a weekend."""
_GRACE_ATTEMPTS = 4
"""For a destination that this worker lacks: while settings are being changed, another may have it."""
_BATCH = 100


def send_notifications(service: Service, moment: datetime | None = None) -> None:
    """With nothing to do, it only reads. `moment` is the time, by default now."""
    known = destinations(service.settings)
    _address(service, known, moment or now())
    is_due = Delivery.status == "pending", Delivery.next_attempt_at <= (moment or now())
    with service.database.read() as session:
        digests = session.scalars(select(Delivery.digest).where(*is_due).distinct()).all()
    for digest in digests:
        oldest = select(Delivery).where(*is_due, Delivery.digest == digest).order_by(Delivery.notification_id)
        with service.database.read() as session:
            deliveries = session.scalars(oldest.limit(_BATCH)).all()
        for delivery in deliveries:
            # One failure ends a destination's turn, so that a dead one delays the others by one timeout.
            if service.stopping.is_set() or not _attempt(service, delivery, known.get(digest), moment):
                break


def _address(service: Service, known: Mapping[str, Destination], moment: datetime) -> None:
    new = select(Notification).filter_by(is_addressed=False).order_by(Notification.id).limit(_BATCH)
    with service.database.read() as session:
        if session.scalar(new.limit(1)) is None:
            return
    with service.database.write() as session:
        for notification in session.scalars(new.with_for_update(skip_locked=True)).all():
            addressed = {delivery.digest for delivery in notification.deliveries}
            notification.deliveries += [
                Delivery(
                    digest=digest, destination=each.name, status="pending", attempts=0, next_attempt_at=moment
                )
                for digest, each in known.items()
                if digest not in addressed
            ]
            notification.is_addressed = True


def _attempt(
    service: Service, delivery: Delivery, destination: Destination | None, moment: datetime | None
) -> bool:
    """False if it failed. `delivery` is as it was read, and is left alone if it has changed since."""
    attempts = delivery.attempts + 1
    this = update(Delivery).filter_by(notification_id=delivery.notification_id, digest=delivery.digest)
    with service.database.write() as session:
        claim = this.filter_by(status="pending", next_attempt_at=delivery.next_attempt_at)
        claim = claim.values(attempts=attempts, next_attempt_at=(moment or now()) + LEASE)
        if session.scalar(claim.returning(Delivery.attempts)) is None:
            return True
        event = as_event(session.get_one(Notification, delivery.notification_id))
    error = _send(destination, event)
    if error is None:
        outcome = this.values(status="delivered", next_attempt_at=None, delivered_at=now(), error=None)
    else:
        log.warning("Notification %s did not reach %s: %s", event.id, delivery.destination, error)
        outcome = this.filter_by(status="pending", attempts=attempts).values(error=error)
        if attempts > (len(PAUSES) if destination else _GRACE_ATTEMPTS):
            outcome = outcome.values(status="failed", next_attempt_at=None)
        else:
            outcome = outcome.values(next_attempt_at=(moment or now()) + PAUSES[attempts - 1])
    with service.database.write() as session:
        session.execute(outcome)
    return error is None


def _send(destination: Destination | None, event: NotificationEvent) -> str | None:
    """Why it failed, or None."""
    if destination is None:
        return "This destination is no longer in the worker's settings."
    try:
        destination.send(event)
    except DeliveryError as error:
        return str(error)
    except Exception:
        log.exception("Sending a notification raised an error")
        return "Sending hit a fault. The worker's log gives the cause."
    return None
