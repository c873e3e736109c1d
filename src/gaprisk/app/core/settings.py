"""Settings, read from environment variables that start with GAPRISK_."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import parse_qs, urlsplit

from platformdirs import user_data_path
from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict
from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from gaprisk.app.core.destinations import AppriseUrls, WebhookSecret, WebhookUrls

Names = Annotated[tuple[str, ...], NoDecode]
_CERTIFICATE_CHECKS = {"required", "optional", "none", "CERT_REQUIRED", "CERT_OPTIONAL", "CERT_NONE"}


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
    run_retention_days: float | None = Field(default=None, gt=0, le=36_500)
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
        if value and not set(_option(value, "ssl_cert_reqs")) <= _CERTIFICATE_CHECKS:
            raise ValueError("ssl_cert_reqs must be required, optional or none")
        return value

    @property
    def database(self) -> URL:
        """The database to use, with the driver that is installed."""
        if self.database_url is None:
            return URL.create("sqlite", database=str(self.data_dir.expanduser().resolve() / "gaprisk.db"))
        url = make_url(self.database_url)
        return url.set(drivername="sqlite" if url.get_backend_name() == "sqlite" else "postgresql+psycopg")

    @property
    def broker(self) -> str:
        """The broker's URL. Left to itself, kombu would accept any certificate."""
        url = self.broker_url
        if url is None:
            raise SetupError(
                "A worker needs GAPRISK_BROKER_URL. Without a broker, `gaprisk serve` runs its own worker."
            )
        if url.startswith("rediss://") and not _option(url, "ssl_cert_reqs"):
            return f"{url}{'&' if urlsplit(url).query else '?'}ssl_cert_reqs=required"
        return url


def _option(url: str, name: str) -> list[str]:
    return parse_qs(urlsplit(url).query).get(name, [])


def load_settings() -> Settings:
    """The environment's settings, or a `SetupError` that names each variable at fault."""
    try:
        return Settings()
    except ValidationError as error:
        # The values are left out, since a URL can hold a password.
        faults = [(str(e["loc"][0]).upper(), e["msg"].removeprefix("Value error, ")) for e in error.errors()]
        raise SetupError("\n".join(f"GAPRISK_{name}: {message}." for name, message in faults)) from None


def use_one_blas_thread() -> None:
    """Call it before NumPy is imported. BLAS's threads would compete with a job's, and reorder sums."""
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
