"""Connections to SQLite or PostgreSQL, and the base of every table."""

import json
import secrets
import sqlite3
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, ClassVar, Self

import sqlalchemy as sql
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from gaprisk.app.core.settings import SetupError


def now() -> datetime:
    return datetime.now(UTC)


def new_id() -> str:
    """A version 7 UUID. Ids sort by time, to a quarter of a microsecond, so lists need no other key."""
    milliseconds, rest = divmod(time.time_ns(), 1_000_000)
    high = milliseconds << 16 | 7 << 12 | rest * 4096 // 1_000_000
    return str(uuid.UUID(int=high << 64 | 2 << 62 | secrets.randbits(62)))


class UtcTime(sql.TypeDecorator[datetime]):
    """A moment, read back in UTC. In a migration it is `DateTime(timezone=True)`."""

    impl = sql.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sql.Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: sql.Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class Json(str):
    """A value that is already written as JSON. A `JsonText` column takes it as it is."""

    @classmethod
    def of(cls, value: Any) -> Self:
        return cls(json.dumps(value, allow_nan=False, separators=(",", ":")))


class JsonText(sql.TypeDecorator[Any]):
    """JSON kept as written, since JSONB reorders keys and rewrites numbers. In a migration it is `Text`."""

    impl = sql.Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: sql.Dialect) -> str | None:
        return value if value is None or isinstance(value, Json) else Json.of(value)

    def process_result_value(self, value: str | None, dialect: sql.Dialect) -> Any:
        return None if value is None else json.loads(value)


class Base(DeclarativeBase):
    """The base of every table."""

    metadata = sql.MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )
    type_annotation_map: ClassVar = {datetime: UtcTime, dict[str, Any]: JsonText, float: sql.Double}


class Record(Base):
    """The base of a table whose rows users address by id and list."""

    __abstract__ = True

    id: Mapped[str] = mapped_column(sql.String(36), primary_key=True, default=new_id, sort_order=-1)
    created_at: Mapped[datetime] = mapped_column(default=now, sort_order=-1)


class Database:
    """Short transactions. Rows stay readable after theirs has ended."""

    def __init__(self, url: sql.URL) -> None:
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = _sqlite(url) if self.is_sqlite else _postgresql(url)
        self._writer = self.engine.execution_options(writes=True)
        # SQLite makes a second writer sleep and try again. Queueing on a lock is quicker and fair.
        self._turn = threading.RLock() if self.is_sqlite else nullcontext()

    @contextmanager
    def read(self) -> Iterator[Session]:
        with Session(self.engine, expire_on_commit=False) as session:
            yield session

    @contextmanager
    def write(self, idle_seconds: float = 30) -> Iterator[Session]:
        """Commits at the end, or rolls back on an error. On SQLite it excludes every other writer.

        PostgreSQL ends it after `idle_seconds` of silence, so a frozen process does not keep its locks.
        """
        with self._turn, Session(self._writer, expire_on_commit=False) as session, session.begin():
            if not self.is_sqlite:
                limit = round(1000 * idle_seconds)
                session.execute(sql.text(f"SET LOCAL idle_in_transaction_session_timeout = {limit}"))
            yield session
        for action in session.info.get("after_commit", ()):
            action()

    def close(self) -> None:
        self.engine.dispose()


def after_commit(session: Session, action: Callable[[], None]) -> None:
    """Do something once a `Database.write` block has committed."""
    session.info.setdefault("after_commit", []).append(action)


def _sqlite(url: sql.URL) -> sql.Engine:
    folder = Path(url.database or "").parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(
            f"Cannot make the folder {folder}: {error.strerror}. See GAPRISK_DATA_DIR."
        ) from None
    engine = sql.create_engine(url, connect_args={"timeout": 30}, pool_size=8, max_overflow=-1)

    @sql.event.listens_for(engine, "connect")
    def configure(connection: Any, _record: Any) -> None:
        connection.isolation_level = None
        _use_wal(connection)
        for pragma in ("synchronous=FULL", "foreign_keys=ON"):
            connection.execute(f"PRAGMA {pragma}")

    @sql.event.listens_for(engine, "begin")
    def begin(connection: sql.Connection) -> None:
        # A transaction that reads first and writes later would fail at once if another had written.
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine


def _use_wal(connection: sqlite3.Connection) -> None:
    # When two processes open a new file together, SQLite fails one of them at once and does not wait.
    for tries_left in reversed(range(100)):
        try:
            connection.execute("PRAGMA journal_mode=WAL")
            return
        except sqlite3.OperationalError as error:
            if not tries_left or error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            time.sleep(0.02)


def _postgresql(url: sql.URL) -> sql.Engine:
    timeouts = {"connect_timeout": 5, "keepalives_idle": 10, "keepalives_interval": 5, "keepalives_count": 3}
    return sql.create_engine(
        url,
        # Behind PgBouncer each transaction may meet another server, which lacks the statements prepared here.
        connect_args={"prepare_threshold": None} | {k: v for k, v in timeouts.items() if k not in url.query},
        pool_pre_ping=True,
        pool_size=10,
        max_overflow=10,
    )
