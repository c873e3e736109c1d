"""The health and metrics routes."""

from gaprisk.app.features import Feature
from gaprisk.app.monitoring import health, metrics

feature = Feature(routers=[health.router, metrics.router])
