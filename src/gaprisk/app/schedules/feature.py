"""Schedules."""

from gaprisk.app.features import Feature, Periodic
from gaprisk.app.schedules import routes, run_routes
from gaprisk.app.schedules.metrics import schedule_metrics
from gaprisk.app.schedules.scheduler import TICK_SECONDS, tick

feature = Feature(
    routers=[routes.router, run_routes.router],
    periodic=[Periodic(tick, TICK_SECONDS)],
    metrics=[schedule_metrics],
)
