"""Fixtures that give a test its own empty database, a client and a worker."""

import shutil
from contextlib import closing

import pytest
from hypothesis import settings

from tests.support import databases
from tests.support.service import running

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def _sqlite_template(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "gaprisk.db"
    databases.migrated(f"sqlite:///{path}")
    return path


@pytest.fixture
def sqlite_url(_sqlite_template, tmp_path_factory):
    """An empty, migrated SQLite database."""
    return f"sqlite:///{shutil.copy(_sqlite_template, tmp_path_factory.mktemp('database'))}"


@pytest.fixture(scope="session")
def _postgres():
    with closing(databases.ScratchPostgres()) as database:
        databases.migrated(database.url)
        yield database


@pytest.fixture
def postgres_url(_postgres):
    """An empty, migrated PostgreSQL database. The test is skipped if there is no server."""
    _postgres.empty()
    return _postgres.url


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request):
    """Each of the two in turn."""
    return request.getfixturevalue(f"{request.param}_url")


@pytest.fixture
def client(sqlite_url):
    """The API and a worker in this process, on SQLite. `client.service` is the service."""
    with running(sqlite_url) as client:
        yield client


@pytest.fixture
def client_on_each_database(database_url):
    """Like `client`, once on SQLite and once on PostgreSQL."""
    with running(database_url) as client:
        yield client
