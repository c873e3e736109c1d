"""Prometheus metrics: this process's requests, and what the features read from the database."""

from collections.abc import Iterator
from dataclasses import dataclass

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import REGISTRY, Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily

from gaprisk.app.service import CurrentService, Service

router = APIRouter(tags=["monitoring"])


@dataclass(frozen=True)
class _Collector:
    service: Service

    def collect(self) -> Iterator[Metric]:
        yield from REGISTRY.collect()
        if self.service.settings.broker_url:
            connected = self.service.bell.is_connected()
            yield GaugeMetricFamily("gaprisk_broker_up", "1 if the broker answers.", int(connected))
        with self.service.database.read() as session:
            for feature in self.service.features:
                for read in feature.metrics:
                    yield from read(session)


@router.get("/metrics", summary="Read the Prometheus metrics", response_class=PlainTextResponse)
def metrics(service: CurrentService) -> PlainTextResponse:
    return PlainTextResponse(generate_latest(_Collector(service)), media_type="text/plain; version=0.0.4")
