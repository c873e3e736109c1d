"""Scratch databases. GAPRISK_TEST_POSTGRES_URL names the server, if it is not the local one."""

import os
import secrets
from contextlib import closing

import sqlalchemy as sql

from gaprisk.app.core.database import Database
from gaprisk.app.core.schema import migrate
from gaprisk.app.core.settings import Settings
from tests.support.needs import missing

POSTGRES_URL = os.environ.get("GAPRISK_TEST_POSTGRES_URL", "postgresql://postgres@127.0.0.1:5432/postgres")


def connect(url):
    return closing(Database(Settings(database_url=url).database))


def migrated(url):
    with connect(url) as database:
        migrate(database)
    return url


class ScratchPostgres:
    """A new database on the server, dropped by `close`."""

    def __init__(self):
        self._name = f"gaprisk_test_{secrets.token_hex(6)}"
        self.url = sql.make_url(POSTGRES_URL).set(database=self._name).render_as_string(hide_password=False)
        try:
            self._administer(f"CREATE DATABASE {self._name}")
        except sql.exc.DBAPIError:
            missing("PostgreSQL is not available; set GAPRISK_TEST_POSTGRES_URL to run its tests")
        self._administer(f"ALTER DATABASE {self._name} SET synchronous_commit = off")

    def empty(self):
        with connect(self.url) as database, database.write() as session:
            tables = sql.inspect(session.connection()).get_sorted_table_and_fkc_names()
            for table, _ in reversed(tables):
                if table not in (None, "alembic_version"):
                    session.execute(sql.delete(sql.table(table)))

    def close(self):
        self._administer(f"DROP DATABASE {self._name} WITH (FORCE)")

    def _administer(self, statement):
        with connect(POSTGRES_URL) as database, database.engine.connect() as connection:
            connection.execution_options(isolation_level="AUTOCOMMIT").exec_driver_sql(statement)
