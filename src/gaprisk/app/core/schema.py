"""Bringing the database's tables up to date."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import func, select

from gaprisk.app.core.database import Database
from gaprisk.app.core.settings import Settings, SetupError

MIGRATIONS = Path(__file__).parents[2] / "migrations"
_MIGRATION_LOCK = 0x6761_7072


def is_current(database: Database) -> bool:
    """False if a migration is due."""
    scripts = ScriptDirectory(str(MIGRATIONS))
    with database.read() as session:
        revision = MigrationContext.configure(session.connection()).get_current_revision()
    if revision and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise SetupError(f"A newer gaprisk wrote this database (revision {revision}). Upgrade gaprisk.")
    return revision == scripts.get_current_head()


def migrate(database: Database) -> None:
    """Apply every migration that is due, all or none. Several processes may try at once."""
    if is_current(database):
        return
    with database.write() as session:
        if not database.is_sqlite:
            session.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        config = Config(attributes={"connection": session.connection()})
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        command.upgrade(config, "head")


def prepare(database: Database, settings: Settings) -> None:
    """Embedded mode migrates by itself. With a broker other processes may be running, so an operator does."""
    if settings.broker_url is None:
        migrate(database)
    elif not is_current(database):
        raise SetupError("The database is not up to date. Run `gaprisk migrate` first.")
