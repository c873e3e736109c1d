"""API keys. Only a digest is stored; a key has 256 random bits, so a slow hash would add nothing."""

import hashlib
import secrets
from datetime import datetime
from typing import Literal

from sqlalchemy import String, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from gaprisk.app.audit.recording import record_command
from gaprisk.app.core.database import Record, new_id, now

Role = Literal["read_write", "read_only"]


class ApiKey(Record):
    """A revoked key keeps its row, so that revoking the last one does not open the service."""

    __tablename__ = "api_keys"

    name: Mapped[str]
    role: Mapped[Role] = mapped_column(String)
    digest: Mapped[str] = mapped_column(unique=True)
    revoked_at: Mapped[datetime | None]


def create_key(session: Session, name: str, role: Role) -> str:
    """Store a new key, and return its secret, which cannot be read again."""
    secret = f"gaprisk_{secrets.token_hex(32)}"
    key = ApiKey(id=new_id(), name=name, role=role, digest=_digest(secret))
    session.add(key)
    record_command(session, "create_key", key.id, {"name": name, "role": role})
    return secret


def revoke_key(session: Session, key: ApiKey) -> None:
    key.revoked_at = now()
    record_command(session, "revoke_key", key.id, {"name": key.name, "role": None})


def find_key(session: Session, secret: str) -> ApiKey | None:
    """None for a key that is unknown or revoked."""
    return session.scalar(select(ApiKey).filter_by(digest=_digest(secret), revoked_at=None))


def keys_are_required(session: Session) -> bool:
    return session.scalar(select(ApiKey.id).limit(1)) is not None


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
