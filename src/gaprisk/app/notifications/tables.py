"""Notifications, and their delivery to each destination."""

from datetime import datetime
from typing import Any, Literal

from sqlalchemy import ForeignKey, Index, String
from sqlalchemy.orm import Mapped, mapped_column, relationship

from gaprisk.app.core.database import Base, Record

EventType = Literal[
    "run.failed", "run.missed", "run.doubtful_data", "limit.breached", "limit.cleared", "test"
]
DeliveryStatus = Literal["pending", "delivered", "failed"]


class Notification(Record):
    """It outlives its schedule, so that deleting one does not lose what is still to be sent."""

    __tablename__ = "notifications"
    __table_args__ = (Index(None, "schedule_id", "id"),)

    type: Mapped[EventType] = mapped_column(String)
    schedule_id: Mapped[str | None] = mapped_column(String(36))
    title: Mapped[str]
    message: Mapped[str]
    data: Mapped[dict[str, Any]]
    is_addressed: Mapped[bool] = mapped_column(default=False, index=True)
    """True once a worker has added a delivery for each of its destinations."""
    deliveries: Mapped[list["Delivery"]] = relationship(
        lazy="selectin", cascade="all, delete-orphan", order_by="Delivery.destination"
    )


class Delivery(Base):
    """One notification on its way to one destination."""

    __tablename__ = "notification_deliveries"
    __table_args__ = (Index(None, "status", "next_attempt_at"),)

    notification_id: Mapped[str] = mapped_column(
        ForeignKey(Notification.id, ondelete="CASCADE"), primary_key=True
    )
    digest: Mapped[str] = mapped_column(primary_key=True)
    """Of the destination's URL, which is never stored."""
    destination: Mapped[str]
    status: Mapped[DeliveryStatus] = mapped_column(String)
    attempts: Mapped[int]
    next_attempt_at: Mapped[datetime | None]
    """During an attempt, when another worker may take over."""
    delivered_at: Mapped[datetime | None]
    error: Mapped[str | None]
