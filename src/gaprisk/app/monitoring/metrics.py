"""Prometheus metrics: this process's requests, and what the features read from the database."""

from types import SimpleNamespace

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import REGISTRY, generate_latest
from prometheus_client.core import GaugeMetricFamily

from gaprisk.app.service import CurrentService

router = APIRouter(tags=["monitoring"])


@router.get("/metrics", summary="Read the Prometheus metrics", response_class=PlainTextResponse)
def metrics(service: CurrentService, request: Request) -> PlainTextResponse:
    families = list(REGISTRY.collect())
    if service.settings.broker_url:
        connected = not service.notifier.fault
        families.append(GaugeMetricFamily("gaprisk_broker_up", "1 if the broker answers.", int(connected)))
    with service.database.read() as session:
        for feature in request.app.state.features:
            families += [family for read in feature.metrics for family in read(session)]
    text = generate_latest(SimpleNamespace(collect=lambda: families))
    return PlainTextResponse(text, media_type="text/plain; version=0.0.4")
