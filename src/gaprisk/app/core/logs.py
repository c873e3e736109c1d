"""Logs: one JSON object a line, or plain text on a terminal, with the ids of the request and the job."""

import json
import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType
from typing import Any

from gaprisk.app.core.settings import Settings

_context: ContextVar[Mapping[str, str]] = ContextVar("log_context", default=MappingProxyType({}))
_EXTRAS = ("request_id", "job_id", "key", "method", "path", "status", "seconds")


@contextmanager
def log_context(**fields: str) -> Iterator[None]:
    """Add these fields to every line that is logged inside the block."""
    token = _context.set({**_context.get(), **fields})
    try:
        yield
    finally:
        _context.reset(token)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return json.dumps(self.fields(record))

    def fields(self, record: logging.LogRecord) -> dict[str, Any]:
        fields = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **_context.get(),
            **{name: getattr(record, name) for name in _EXTRAS if hasattr(record, name)},
        }
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        return fields


class TextFormatter(JsonFormatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = self.fields(record)
        # Users' text must not start a line of its own, or steer the terminal.
        message = "".join(c if c.isprintable() else repr(c)[1:-1] for c in fields["message"])
        job = f" (job {fields['job_id']})" if "job_id" in fields else ""
        key = f" (key {fields['key']})" if "key" in fields else ""
        trace = f"\n{fields['exception']}" if "exception" in fields else ""
        return f"{fields['time'][11:19]} {fields['level']:7} {message}{job}{key}{trace}"


def configure_logs(settings: Settings) -> None:
    """Send this process's logs to standard error."""
    as_text = settings.log_format == "text" if settings.log_format else sys.stderr.isatty()
    handler = logging.StreamHandler()
    handler.setFormatter(TextFormatter() if as_text else JsonFormatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("gaprisk").setLevel(settings.log_level.upper())
