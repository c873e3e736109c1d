"""Schedules, their feeds, and what tests read of them."""

from datetime import timedelta

import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from gaprisk.app.core.database import now
from gaprisk.app.schedules.scheduler import tick
from tests.app.books.samples import CONTRACT, SETTING, upload
from tests.support.service import eventually

RARELY = {"cron": "0 0 29 2 *", "paused": True}
SIMULATION = SETTING | {"contract": CONTRACT | {"maturity": 2}}
UNFITTED = SIMULATION | {"model": None}


def create(client, **fields):
    response = client.post("/v1/schedules", json=RARELY | fields)
    assert response.status_code == 201, response.text
    return response.headers["Location"]


def run_now(client, path, status="succeeded", **query):
    address = client.post(f"{path}/run", params=query).headers["Location"]

    def ended():
        tick(client.service)
        run = client.get(address).json()
        return run["finished_at"] and run

    run = eventually(ended, 200)
    assert run["status"] == status, run["error"]
    return run


def series(client, first_day, days, path="/v1/datasets", level=100, **query):
    """Made-up daily values, from `first_day` days ago."""
    values = level * np.exp(np.random.default_rng(first_day).normal(0, 0.02, days).cumsum())
    lines = [f"{now().date() - timedelta(first_day - i)},{value:.6f}" for i, value in enumerate(values)]
    return upload(client, "\n".join(["date,value", *lines]), path, **query)


def metric(client, name):
    families = {family.name: family for family in text_string_to_metric_families(client.get("/metrics").text)}
    return [sample.value for sample in families[f"gaprisk_schedule_{name}"].samples]


def codes(run):
    return {warning["code"] for warning in run["warnings"]}


def ago(days):
    return now().date() - timedelta(days)


def told(client):
    """The notifications, oldest first."""
    return client.get("/v1/notifications").json()["items"][::-1]


def types_told(client):
    return [notification["type"] for notification in told(client)]
