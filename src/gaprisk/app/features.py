"""How a feature plugs in: its folder holds a feature.py that defines `feature`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from fastapi import APIRouter
from prometheus_client import Metric
from sqlalchemy.orm import Session
from starlette.types import ASGIApp

from gaprisk.app.jobs.kinds import JobKind
from gaprisk.app.service import Service


@dataclass(frozen=True)
class Periodic:
    """Something that every worker does every so many seconds. It must be safe to do twice at once."""

    run: Callable[[Service], None]
    seconds: float


@dataclass(frozen=True)
class Feature:
    """What a feature adds to the service. Its tables are known once feature.py has imported them."""

    routers: Sequence[APIRouter] = ()
    """With their full paths."""
    job_kinds: Sequence[JobKind[Any]] = ()
    body_limits: Mapping[str, int] = field(default_factory=dict)
    """Bytes by path pattern, such as "/v1/datasets*", for routes that need more than the usual limit."""
    periodic: Sequence[Periodic] = ()
    metrics: Sequence[Callable[[Session], Iterable[Metric]]] = ()
    """Called at each scrape of /metrics."""
    mounts: Mapping[str, ASGIApp] = field(default_factory=dict)
    """Static files by path, such as "/console". Only /v1 and /metrics ask for a key."""


@cache
def discover() -> tuple[Feature, ...]:
    """Every feature, in the order of the folders' names."""
    files = sorted(Path(__file__).parent.glob("*/feature.py"))
    return tuple(import_module(f"gaprisk.app.{file.parent.name}.feature").feature for file in files)


def job_kinds(features: Sequence[Feature] = ()) -> list[JobKind[Any]]:
    """Those of these features, or of all."""
    return [kind for feature in features or discover() for kind in feature.job_kinds]
