"""Notifications."""

from collections.abc import Iterator
from datetime import timedelta

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gaprisk.app.core.database import now
from gaprisk.app.features import Feature, Periodic
from gaprisk.app.notifications.routes import router
from gaprisk.app.notifications.sender import send_notifications
from gaprisk.app.notifications.tables import Delivery, Notification


def notification_metrics(session: Session) -> Iterator[Metric]:
    deliveries = GaugeMetricFamily(
        "gaprisk_notification_deliveries", "Deliveries that have not arrived.", labels=["status"]
    )
    for status in "pending", "failed":
        deliveries.add_metric(
            [status], session.scalar(select(func.count()).where(Delivery.status == status)) or 0
        )
    yield deliveries
    oldest = session.scalar(
        select(func.min(Notification.created_at)).join(Delivery).where(Delivery.status == "pending")
    )
    age = now() - oldest if oldest else timedelta()
    yield GaugeMetricFamily(
        "gaprisk_notification_age_seconds",
        "The age of the oldest that is still pending.",
        age.total_seconds(),
    )


feature = Feature(
    routers=[router], periodic=[Periodic(send_notifications, 1)], metrics=[notification_metrics]
)
