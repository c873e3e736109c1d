"""What the audit route answers."""

from datetime import datetime
from typing import Any

from gaprisk.app.core.fields import EXAMPLE_ID
from gaprisk.engine.core.results import Result
from gaprisk.engine.core.spec import field


class AuditEntry(Result):
    """One change. One made at the command line has no key and no request."""

    id: str = field("The entry's id.", EXAMPLE_ID)
    created_at: datetime = field("When the change was stored, in UTC.", "2026-01-05T18:00:00Z")
    key: str | None = field("The API key's name. Null while the service is open.", "desk")
    key_id: str | None = field("Its id, since a revoked key's name can be used again.", EXAMPLE_ID)
    action: str = field("What was done.", "replace_schedule")
    record_id: str | None = field("The record in the path, or else the one that was created.", EXAMPLE_ID)
    created_id: str | None = field("The record that was created, such as a run.", None, default=None)
    version: int | None = field("The version of a book or dataset that was added.", None, default=None)
    method: str | None = field("The request's method.", "PUT", default=None)
    path: str | None = field("The request's path.", f"/v1/schedules/{EXAMPLE_ID}", default=None)
    query: dict[str, str] = field("The query parameters that the route used.", {}, default={})
    request_id: str | None = field("As in X-Request-ID and the logs.", "9f2c41d07be3a655", default=None)
    client: str | None = field("The address that the request came from.", "10.0.0.7", default=None)
    before: dict[str, Any] | None = field("A schedule's old terms.", {"cron": "30 2 * * *"}, default=None)
    after: dict[str, Any] | None = field("A schedule's or a key's new terms.", {}, default=None)
