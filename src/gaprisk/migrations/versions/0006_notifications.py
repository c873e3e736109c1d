"""Notifications and their deliveries."""

import sqlalchemy as sql
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "notifications",
        sql.Column("id", sql.String(36), nullable=False),
        sql.Column("created_at", sql.DateTime(timezone=True), nullable=False),
        sql.Column("type", sql.String, nullable=False),
        sql.Column("schedule_id", sql.String(36)),
        sql.Column("title", sql.String, nullable=False),
        sql.Column("message", sql.String, nullable=False),
        sql.Column("data", sql.Text, nullable=False),
        sql.Column("is_addressed", sql.Boolean, nullable=False),
        sql.PrimaryKeyConstraint("id", name="pk_notifications"),
    )
    op.create_table(
        "notification_deliveries",
        sql.Column("notification_id", sql.String(36), nullable=False),
        sql.Column("digest", sql.String, nullable=False),
        sql.Column("destination", sql.String, nullable=False),
        sql.Column("status", sql.String, nullable=False),
        sql.Column("attempts", sql.Integer, nullable=False),
        sql.Column("next_attempt_at", sql.DateTime(timezone=True)),
        sql.Column("delivered_at", sql.DateTime(timezone=True)),
        sql.Column("error", sql.String),
        sql.PrimaryKeyConstraint("notification_id", "digest", name="pk_notification_deliveries"),
        sql.ForeignKeyConstraint(
            ["notification_id"],
            ["notifications.id"],
            name="fk_notification_deliveries_notification_id",
            ondelete="CASCADE",
        ),
    )
    for table, *columns in (
        ("notifications", "is_addressed"),
        ("notifications", "schedule_id", "id"),
        ("notification_deliveries", "status", "next_attempt_at"),
    ):
        op.create_index("_".join(["ix", table, *columns]), table, columns)
