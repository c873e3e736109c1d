import sqlite3
import threading
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

from gaprisk.app.core.database import Base
from gaprisk.app.core.schema import is_current, prepare
from gaprisk.app.core.settings import Settings, SetupError
from gaprisk.app.features import discover
from tests.support.databases import ScratchPostgres, connect
from tests.support.processes import Process, environment, free_port, gaprisk


def test_migrations_match_the_models(database_url):
    discover()
    with connect(database_url) as database, database.read() as session:
        context = MigrationContext.configure(session.connection(), opts={"compare_server_default": True})
        assert compare_metadata(context, Base.metadata) == []


def test_two_migrations_at_once_take_turns():
    with closing(ScratchPostgres()) as scratch:
        command, env = gaprisk("migrate"), environment(database_url=scratch.url)
        with Process(command, env) as first, Process(command, env) as second:
            assert first.handle.wait() == second.handle.wait() == 0
        with connect(scratch.url) as database:
            assert is_current(database)


def test_with_a_broker_nothing_migrates_by_itself(tmp_path):
    with (
        connect(f"sqlite:///{tmp_path}/new.db") as database,
        pytest.raises(SetupError, match="gaprisk migrate"),
    ):
        prepare(database, Settings(broker_url=f"redis://127.0.0.1:{free_port()}"))


def test_a_database_from_a_newer_version_is_left_alone(sqlite_url):
    with connect(sqlite_url) as database:
        with database.write() as session:
            session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
        with pytest.raises(SetupError, match="newer"):
            prepare(database, Settings())


def test_a_new_file_can_be_opened_while_another_process_writes_to_it(tmp_path):
    with closing(sqlite3.connect(tmp_path / "new.db", check_same_thread=False)) as other:
        other.execute("BEGIN IMMEDIATE")
        threading.Timer(0.2, other.rollback).start()
        with connect(f"sqlite:///{tmp_path}/new.db") as database, database.read() as session:
            assert session.scalar(text("PRAGMA journal_mode")) == "wal"
