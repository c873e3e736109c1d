"""Settings, read from environment variables that start with GAPRISK_."""

from pathlib import Path
from typing import Annotated, Any, Literal

from platformdirs import user_data_path
from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict
from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from gaprisk.app.core.destinations import AppriseUrls, WebhookSecret, WebhookUrls

Names = Annotated[tuple[str, ...], NoDecode]


class SetupError(Exception):
    """The service cannot run as it is set up. The message says what to change."""


class Settings(BaseSettings):
    """docs/operations.md describes each one."""

    model_config = SettingsConfigDict(env_prefix="GAPRISK_", env_ignore_empty=True, frozen=True)

    data_dir: Path = user_data_path("gaprisk")
    database_url: str | None = None
    broker_url: str | None = None
    threads: int | None = Field(default=None, ge=1, le=1024)
    lease_seconds: float = Field(default=20, ge=1, le=3600)
    poll_seconds: float = Field(default=1, ge=0.01, le=3600)
    max_queued_jobs: int = Field(default=10_000, ge=1)
    retention_days: float | None = Field(default=None, gt=0, le=36_500)
    webhook_urls: WebhookUrls = ()
    webhook_secret: WebhookSecret = None
    apprise_urls: AppriseUrls = ()
    allow_anonymous: bool = False
    allowed_hosts: Names = ()
    cors_origins: Names = ()
    log_format: Literal["json", "text"] | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("allowed_hosts", "cors_origins", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        return [name for part in value.lower().split(",") if (name := part.strip().rstrip("/"))]

    @field_validator("log_format", "log_level", mode="before")
    @classmethod
    def _lower(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @field_validator("database_url")
    @classmethod
    def _check_database(cls, value: str | None) -> str | None:
        if value is None:
            return None
        try:
            url = make_url(value)
        except (ArgumentError, ValueError):
            raise ValueError("Give a URL such as postgresql://user:password@host/name") from None
        if url.get_backend_name() not in ("sqlite", "postgres", "postgresql"):
            raise ValueError("The database must be SQLite or PostgreSQL")
        if url.get_backend_name() == "sqlite" and url.database in (None, "", ":memory:"):
            raise ValueError("The API and its worker share the database, so SQLite needs a file")
        return value

    @field_validator("broker_url")
    @classmethod
    def _check_broker(cls, value: str | None) -> str | None:
        if value and not value.startswith(("redis://", "rediss://", "redis+socket://")):
            raise ValueError("Give a Redis URL such as redis://host:6379/0")
        return value

    @property
    def database(self) -> URL:
        """The database to use, with the driver that is installed."""
        if self.database_url is None:
            return URL.create("sqlite", database=str(self.data_dir.expanduser().resolve() / "gaprisk.db"))
        url = make_url(self.database_url)
        return url.set(drivername="sqlite" if url.get_backend_name() == "sqlite" else "postgresql+psycopg")
