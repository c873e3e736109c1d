"""Schedules."""

from gaprisk.app.features import Feature, Periodic
from gaprisk.app.schedules import history, routes, run_routes
from gaprisk.app.schedules.metrics import schedule_metrics
from gaprisk.app.schedules.retention import remove_old_run_jobs
from gaprisk.app.schedules.scheduler import TICK_SECONDS, tick

feature = Feature(
    routers=[routes.router, run_routes.router, history.router],
    periodic=[Periodic(tick, TICK_SECONDS), Periodic(remove_old_run_jobs, 600)],
    metrics=[schedule_metrics],
)
