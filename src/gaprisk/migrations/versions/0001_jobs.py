"""Jobs, their tasks, workers, references and API keys."""

import sqlalchemy as sql
from alembic import op

revision = "0001"
down_revision = None

Time = sql.DateTime(timezone=True)
Id = sql.String(36)


def upgrade() -> None:
    op.create_table(
        "jobs",
        sql.Column("id", Id, nullable=False),
        sql.Column("created_at", Time, nullable=False),
        sql.Column("kind", sql.String, nullable=False),
        sql.Column("label", sql.String),
        sql.Column("status", sql.String, nullable=False),
        sql.Column("progress", sql.Double, nullable=False),
        sql.Column("started_at", Time),
        sql.Column("finished_at", Time),
        sql.Column("idempotency_key", sql.String),
        sql.Column("fingerprint", sql.String),
        sql.Column("part_count", sql.Integer),
        sql.Column("engine_version", sql.String),
        sql.Column("error", sql.Text),
        sql.Column("summary", sql.Text, nullable=False),
        sql.Column("request", sql.Text, nullable=False),
        sql.Column("result", sql.Text),
        sql.PrimaryKeyConstraint("id", name="pk_jobs"),
        sql.UniqueConstraint("kind", "idempotency_key", name="uq_jobs_kind_idempotency_key"),
    )
    for columns in (["kind", "id"], ["status", "id"], ["kind", "status", "id"], ["label", "kind", "id"]):
        op.create_index(f"ix_jobs_{'_'.join(columns)}", "jobs", columns)
    op.create_index("ix_jobs_finished_at", "jobs", ["finished_at"])
    op.create_table(
        "tasks",
        sql.Column("job_id", Id, nullable=False),
        sql.Column("part", sql.Integer, nullable=False),
        sql.Column("status", sql.String, nullable=False),
        sql.Column("progress", sql.Double, nullable=False),
        sql.Column("crashes", sql.Integer, nullable=False),
        sql.Column("attempt", Id),
        sql.Column("leased_until", Time),
        sql.Column("tally", sql.LargeBinary),
        sql.PrimaryKeyConstraint("job_id", "part", name="pk_tasks"),
        sql.ForeignKeyConstraint(["job_id"], ["jobs.id"], name="fk_tasks_job_id", ondelete="CASCADE"),
    )
    op.create_index("ix_tasks_status_part_job_id", "tasks", ["status", "part", "job_id"])
    op.create_table(
        "workers",
        sql.Column("id", Id, nullable=False),
        sql.Column("host", sql.String, nullable=False),
        sql.Column("seen_at", Time, nullable=False),
        sql.PrimaryKeyConstraint("id", name="pk_workers"),
    )
    op.create_table(
        "links",
        sql.Column("owner_id", Id, nullable=False),
        sql.Column("target_id", Id, nullable=False),
        sql.Column("owner_kind", sql.String, nullable=False),
        sql.PrimaryKeyConstraint("owner_id", "target_id", name="pk_links"),
    )
    op.create_index("ix_links_target_id", "links", ["target_id"])
    op.create_table(
        "api_keys",
        sql.Column("id", Id, nullable=False),
        sql.Column("created_at", Time, nullable=False),
        sql.Column("name", sql.String, nullable=False),
        sql.Column("role", sql.String, nullable=False),
        sql.Column("digest", sql.String, nullable=False),
        sql.Column("revoked_at", Time),
        sql.PrimaryKeyConstraint("id", name="pk_api_keys"),
        sql.UniqueConstraint("digest", name="uq_api_keys_digest"),
    )
