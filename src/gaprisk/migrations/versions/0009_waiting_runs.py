"""Runs that wait for data or for their next attempt, and runs for past days."""

import sqlalchemy as sql
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("schedule_runs", sql.Column("resume_at", sql.DateTime(timezone=True)))
    op.create_index("ix_schedule_runs_schedule_id_as_of_id", "schedule_runs", ["schedule_id", "as_of", "id"])
