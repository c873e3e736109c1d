"""Workers' signs of life, which health checks and metrics count."""

import socket
from datetime import timedelta

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from gaprisk.app.core.database import Database, new_id, now
from gaprisk.app.jobs.tables import Heartbeat

SILENCE = timedelta(seconds=15)
"""After which a worker is no longer counted."""


class Presence:
    """One worker's row."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._id = new_id()

    def announce(self) -> None:
        with self._database.write() as session:
            session.merge(Heartbeat(id=self._id, host=socket.gethostname(), seen_at=now()))
            session.execute(delete(Heartbeat).where(Heartbeat.seen_at < now() - timedelta(days=1)))

    def leave(self) -> None:
        with self._database.write() as session:
            session.execute(delete(Heartbeat).where(Heartbeat.id == self._id))


def live_workers(session: Session, *, on_this_host: bool = False) -> int:
    query = select(func.count()).where(Heartbeat.seen_at > now() - SILENCE)
    return session.scalar(query.where(Heartbeat.host == socket.gethostname()) if on_this_host else query) or 0
