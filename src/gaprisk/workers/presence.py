"""A worker's sign of life, which the health route and the metrics count."""

from datetime import timedelta

from sqlalchemy import delete

from gaprisk.app.database import new_id, now
from gaprisk.app.jobs.tables import Heartbeat
from gaprisk.app.service import Service


class Presence:
    def __init__(self, service: Service) -> None:
        self._database = service.database
        self._id = new_id()

    def announce(self) -> None:
        with self._database.write() as session:
            session.merge(Heartbeat(id=self._id, seen_at=now()))
            session.execute(delete(Heartbeat).where(Heartbeat.seen_at < now() - timedelta(days=1)))

    def leave(self) -> None:
        with self._database.write() as session:
            session.execute(delete(Heartbeat).where(Heartbeat.id == self._id))
